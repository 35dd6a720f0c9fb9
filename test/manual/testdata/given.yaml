# What the commands of the manual expect to be there.
apiVersion: v1
kind: Namespace
metadata: {name: search}
---
apiVersion: v1
kind: Namespace
metadata: {name: argocd}
---
apiVersion: v1
kind: Namespace
metadata: {name: empty}
---
apiVersion: v1
kind: ConfigMap
metadata: {name: argocd-cm, namespace: argocd}
---
apiVersion: v1
kind: Secret
metadata: {name: demo-tokens}
stringData: {read: a-sample-token-for-reading}
---
apiVersion: colonnade.dev/v1alpha1
kind: IndexCluster
metadata: {name: demo}
spec: {columns: 2, rows: 2}
---
apiVersion: colonnade.dev/v1alpha1
kind: IndexCluster
metadata: {name: demo, namespace: search}
spec: {columns: 2, rows: 2}
---
apiVersion: colonnade.dev/v1alpha1
kind: IndexColumn
metadata: {name: demo-0}
spec: {cluster: demo, column: 0}
---
apiVersion: colonnade.dev/v1alpha1
kind: IndexCollection
metadata: {name: books}
spec: {cluster: demo}

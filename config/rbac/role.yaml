---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: colonnade-operator
rules:
- apiGroups:
  - ""
  resources:
  - events
  verbs:
  - list
- apiGroups:
  - ""
  resources:
  - persistentvolumeclaims
  - pods
  verbs:
  - delete
  - get
  - list
  - patch
  - watch
- apiGroups:
  - ""
  resources:
  - secrets
  - services
  verbs:
  - create
  - delete
  - get
  - list
  - patch
  - watch
- apiGroups:
  - apps
  resources:
  - statefulsets
  verbs:
  - create
  - delete
  - get
  - list
  - patch
  - watch
- apiGroups:
  - colonnade.dev
  resources:
  - indexbackups
  - indexcolumns
  - indexrows
  verbs:
  - create
  - delete
  - get
  - list
  - patch
  - watch
- apiGroups:
  - colonnade.dev
  resources:
  - indexbackups/status
  - indexclusters/status
  verbs:
  - patch
  - update
- apiGroups:
  - colonnade.dev
  resources:
  - indexclusters
  verbs:
  - get
  - list
  - watch
- apiGroups:
  - colonnade.dev
  resources:
  - indexclusters/finalizers
  - indexcollections/status
  - indexcolumns/finalizers
  - indexcolumns/status
  - indexoperations/status
  - indexrows/status
  verbs:
  - update
- apiGroups:
  - colonnade.dev
  resources:
  - indexcollections
  - indexoperations
  verbs:
  - get
  - list
  - patch
  - watch
- apiGroups:
  - events.k8s.io
  resources:
  - events
  verbs:
  - create
  - patch
- apiGroups:
  - networking.k8s.io
  resources:
  - networkpolicies
  verbs:
  - create
  - delete
  - get
  - list
  - patch
  - watch
- apiGroups:
  - policy
  resources:
  - poddisruptionbudgets
  verbs:
  - create
  - delete
  - get
  - list
  - patch
  - watch

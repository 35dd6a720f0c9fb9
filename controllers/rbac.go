package controllers

// All that the reconcilers may do. The tests run them with exactly these rights.
// They cannot change an IndexCluster's spec, and list only the Secrets that
// carry our label. They patch collections and operations only for their finalizers.
// They list the events of a pod that is stuck, and of its claim and StatefulSet.
// Where the API server checks owner references, setting one takes the right to
// update the owner's finalizers, and adopting an orphan takes the right to delete it.

// +kubebuilder:rbac:groups=colonnade.dev,resources=indexclusters,verbs=get;list;watch
// +kubebuilder:rbac:groups=colonnade.dev,resources=indexcollections;indexoperations,verbs=get;list;watch;patch
// +kubebuilder:rbac:groups=colonnade.dev,resources=indexcolumns;indexrows;indexbackups,verbs=get;list;watch;create;patch;delete
// +kubebuilder:rbac:groups=colonnade.dev,resources=indexcolumns/status;indexrows/status;indexcollections/status;indexoperations/status,verbs=update
// +kubebuilder:rbac:groups=colonnade.dev,resources=indexclusters/status;indexbackups/status,verbs=update;patch
// +kubebuilder:rbac:groups=colonnade.dev,resources=indexclusters/finalizers;indexcolumns/finalizers,verbs=update
// +kubebuilder:rbac:groups=apps,resources=statefulsets,verbs=get;list;watch;create;patch;delete
// +kubebuilder:rbac:groups="",resources=services;secrets,verbs=get;list;watch;create;patch;delete
// +kubebuilder:rbac:groups=policy,resources=poddisruptionbudgets,verbs=get;list;watch;create;patch;delete
// +kubebuilder:rbac:groups=networking.k8s.io,resources=networkpolicies,verbs=get;list;watch;create;patch;delete
// +kubebuilder:rbac:groups="",resources=pods;persistentvolumeclaims,verbs=get;list;watch;patch;delete
// +kubebuilder:rbac:groups="",resources=events,verbs=list
// +kubebuilder:rbac:groups=events.k8s.io,resources=events,verbs=create;patch

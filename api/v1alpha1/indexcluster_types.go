package v1alpha1

import (
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// The limit on the name comes from the label controller-revision-hash of a
// witness's pod: <name>-255-witness-<10 characters> must fit in 63.

// IndexCluster is a search cluster. Its columns split the documents, and the
// rows of a column each hold a copy of it. By default, deleting it keeps its volumes.
//
// +kubebuilder:object:root=true
// +kubebuilder:resource:categories=colonnade
// +kubebuilder:subresource:status
// +kubebuilder:subresource:scale:specpath=.spec.rows,statuspath=.status.rows
// +kubebuilder:validation:XValidation:rule="size(self.metadata.name) <= 40",message="the name may have at most 40 characters, because the names of pods and labels are made from it"
// +kubebuilder:validation:XValidation:rule="self.metadata.name.matches('^[a-z][-a-z0-9]*$')",message="the name must start with a letter and hold no dot, because it also names a Service"
// +kubebuilder:validation:XValidation:rule="!self.metadata.name.endsWith('-peers')",message="the name must not end in -peers, which names another cluster's headless Service"
// +kubebuilder:validation:XValidation:rule="self.spec.?security.?tls.?disabled.orValue(false) == oldSelf.spec.?security.?tls.?disabled.orValue(false) && (has(self.spec.security) && has(self.spec.security.tls) && has(self.spec.security.tls.secretName) ? self.spec.security.tls.secretName : '-') == (has(oldSelf.spec.security) && has(oldSelf.spec.security.tls) && has(oldSelf.spec.security.tls.secretName) ? oldSelf.spec.security.tls.secretName : '-') || oldSelf.spec.?hibernate.orValue(false) && has(oldSelf.status) && has(oldSelf.status.conditions) && oldSelf.status.conditions.exists(c, c.type == 'Hibernated' && c.status == 'True')",message="spec.security.tls cannot be changed while pods run, because they would not trust each other: set spec.hibernate, and wait for the condition Hibernated"
// +kubebuilder:validation:XValidation:rule="quantity(string(self.spec.storage.size)).compareTo(quantity(string(oldSelf.spec.storage.size))) >= 0 && quantity(string(self.spec.storage.witnessSize)).compareTo(quantity(string(oldSelf.spec.storage.witnessSize))) >= 0 || has(oldSelf.status) && has(oldSelf.status.troubles) && oldSelf.status.troubles.exists(t, t.reason == 'ExpansionRefused')",message="volumes cannot shrink: a size in spec.storage can be lowered only to take back an expansion that was refused"
// +kubebuilder:printcolumn:name="Columns",type=integer,JSONPath=`.spec.columns`
// +kubebuilder:printcolumn:name="Rows",type=integer,JSONPath=`.spec.rows`
// +kubebuilder:printcolumn:name="Masters",type=string,JSONPath=`.status.masters`
// +kubebuilder:printcolumn:name="Documents",type=integer,JSONPath=`.status.documents`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Status",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`
type IndexCluster struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// The cluster that is wanted.
	// +kubebuilder:default={}
	// +optional
	Spec IndexClusterSpec `json:"spec,omitzero"`

	// The cluster as the operator last saw it.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status IndexClusterStatus `json:"status,omitzero"`
}

// IndexClusterSpec is the shape and the settings of a cluster.
//
// +kubebuilder:validation:XValidation:rule="!has(self.settings) || !has(self.settings.witnessLogBytes) || quantity(string(self.settings.witnessLogBytes)).add(quantity(string(self.settings.witnessLogBytes))).compareTo(quantity(string(self.storage.witnessSize))) <= 0",message="settings.witnessLogBytes must not exceed half of storage.witnessSize"
// +kubebuilder:validation:XValidation:rule="!has(self.preferredMaster) || self.preferredMaster < self.rows",message="preferredMaster must be below rows, because rows count from 0"
// +kubebuilder:validation:XValidation:rule="!has(self.restore) || has(oldSelf.restore) && self.restore == oldSelf.restore",message="restore can be removed, but neither added nor changed: make a new cluster"
// +kubebuilder:validation:XValidation:rule="!has(self.restore) || !has(self.restore.source.volume) || !has(self.backups) || !has(self.backups.destination.volume) || self.restore.source.volume.claimName == self.backups.destination.volume.claimName",message="restore and backups must name the same claim, because rows mount only one"
// +kubebuilder:validation:XValidation:rule="has(self.files) && has(self.files.user) || !has(oldSelf.files) || !has(oldSelf.files.user)",message="files.user cannot be removed, because that user owns the rows' data: set it to 65532, the image's user"
// +kubebuilder:validation:XValidation:rule="!has(self.files) || !has(self.files.volumes) || self.files.volumes.all(v, !(has(self.backups) && has(self.backups.destination.volume) && self.backups.destination.volume.claimName == v.claimName) && !(has(self.restore) && has(self.restore.source.volume) && self.restore.source.volume.claimName == v.claimName))",message="the claim of backups cannot be one of files.volumes"
type IndexClusterSpec struct {
	// How many columns split the documents. A change moves slots while feeds and
	// searches go on. A column that is removed loses its volumes, once it owns no slot.
	// +kubebuilder:default=1
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=256
	// +optional
	Columns int32 `json:"columns,omitempty"`

	// How many copies each column has. One is the master and the others are
	// backups. With an even number, each column also gets a witness: a small pod
	// that votes and holds no index. Two rows survive the loss of any one pod.
	// +kubebuilder:default=2
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=9
	// +optional
	Rows int32 `json:"rows,omitempty"`

	// The indexers' image. The default is the operator's own, so that upgrading
	// the operator upgrades the cluster. A change restarts one pod at a time in each column.
	// +kubebuilder:validation:MaxLength=512
	// +kubebuilder:validation:Pattern=`^[A-Za-z0-9._:/@\[\]-]*$`
	// +optional
	Image string `json:"image,omitempty"`

	// Secrets in the cluster's namespace with which to pull the image.
	// +kubebuilder:validation:MaxItems=16
	// +listType=map
	// +listMapKey=name
	// +optional
	ImagePullSecrets []corev1.LocalObjectReference `json:"imagePullSecrets,omitempty"`

	// The volumes.
	// +kubebuilder:default={size: "10Gi", witnessSize: "2Gi"}
	// +optional
	Storage Storage `json:"storage,omitzero"`

	// The processor time and memory of each row. Without it, a row requests 50m
	// and 384Mi and has no limit. A witness has the same limits and requests at
	// most 10m and 64Mi. A change restarts one pod at a time in each column.
	// +optional
	Resources Resources `json:"resources,omitzero"`

	// What else the pods of rows and witnesses should have. A change restarts one pod at a time in each column.
	// +optional
	PodTemplate PodTemplate `json:"podTemplate,omitzero"`

	// Any new text here, such as the time, restarts one pod at a time in each column.
	// +kubebuilder:validation:MaxLength=64
	// +optional
	RestartedAt string `json:"restartedAt,omitempty"`

	// How long a row or witness may be lost with its node before it starts anew on another, with an empty volume: a duration such as 10m,
	// which is the default, or Never. That happens only while its column has a master with a majority without it.
	// +kubebuilder:validation:MaxLength=18
	// +kubebuilder:validation:XValidation:rule="self == 'Never' || self.matches('^([0-9]{1,5}[hms]){1,3}$') && duration(self) >= duration('1s')",message="must be Never, or at least 1s in whole hours, minutes and seconds, as in 10m"
	// +optional
	ReplaceLostRowsAfter string `json:"replaceLostRowsAfter,omitempty"`

	// The PodDisruptionBudget that keeps a majority of each column running. A column of one row has none.
	// +optional
	DisruptionBudget DisruptionBudget `json:"disruptionBudget,omitzero"`

	// TLS, tokens and a NetworkPolicy. The first two are on by default.
	// +optional
	Security Security `json:"security,omitzero"`

	// The volumes whose files IndexCollections may index, and as whom rows read them. A change restarts one pod at a time in each column.
	// +optional
	Files Files `json:"files,omitzero"`

	// Where backups go, and when to take them.
	// +optional
	Backups *Backups `json:"backups,omitempty"`

	// The backup with which the cluster starts. It can be removed, but neither added nor changed.
	// +optional
	Restore *Restore `json:"restore,omitempty"`

	// Stop all pods and keep the volumes.
	// +optional
	Hibernate bool `json:"hibernate,omitempty"`

	// Make the operator leave the cluster as it is. It still writes status and keeps up the Secrets.
	// +optional
	Paused bool `json:"paused,omitempty"`

	// Merge and queue settings. A change restarts nothing.
	// +optional
	Settings Settings `json:"settings,omitzero"`

	// Take writes, but index and merge nothing. While this is true, resume_indexing
	// is refused. While it is false, suspend_indexing can suspend a column, until
	// another call or a change of this field. A change restarts nothing.
	// +optional
	SuspendIndexing bool `json:"suspendIndexing,omitempty"`

	// Log each document's way through the indexers. A direct call can turn this
	// on for a row, but not off. A change restarts nothing.
	// +optional
	TraceMode bool `json:"traceMode,omitempty"`

	// Log at the debug level. A direct call can turn this on for a row, but not
	// off. A change restarts nothing.
	// +optional
	DebugLogging bool `json:"debugLogging,omitempty"`

	// The number of the row that takes over as master of its column whenever it
	// has caught up. Without it, a master stays until it fails. A change restarts nothing.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=8
	// +optional
	PreferredMaster *int32 `json:"preferredMaster,omitempty"`
}

// IndexClusterList is a list of IndexClusters.
//
// +kubebuilder:object:root=true
type IndexClusterList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []IndexCluster `json:"items"`
}

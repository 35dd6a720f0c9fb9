package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// IndexBackup is one backup of a cluster, in the destination that the cluster's
// spec.backups names. It holds every write that was acknowledged before it was made.
//
// +kubebuilder:object:root=true
// +kubebuilder:resource:categories=colonnade
// +kubebuilder:subresource:status
// +kubebuilder:validation:XValidation:rule="size(self.metadata.name) <= 128",message="the name may have at most 128 characters, because it also names a file"
// +kubebuilder:printcolumn:name="Cluster",type=string,JSONPath=`.spec.cluster`
// +kubebuilder:printcolumn:name="Phase",type=string,JSONPath=`.status.phase`
// +kubebuilder:printcolumn:name="Progress",type=integer,JSONPath=`.status.progress`
// +kubebuilder:printcolumn:name="Documents",type=integer,JSONPath=`.status.documents`
// +kubebuilder:printcolumn:name="Bytes",type=integer,JSONPath=`.status.bytes`
// +kubebuilder:printcolumn:name="Uploaded",type=integer,JSONPath=`.status.uploadedBytes`,priority=1
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Status",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`
type IndexBackup struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// What to back up.
	Spec IndexBackupSpec `json:"spec"`

	// How far the backup has come, and where it is.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status IndexBackupStatus `json:"status,omitzero"`
}

// IndexBackupSpec names the cluster to back up.
type IndexBackupSpec struct {
	// The name of an IndexCluster in the same namespace. It cannot be changed.
	// +kubebuilder:validation:MaxLength=40
	// +kubebuilder:validation:Pattern=`^[a-z][-a-z0-9]*$`
	// +kubebuilder:validation:XValidation:rule="self == oldSelf",message="cluster cannot be changed: make another backup"
	Cluster string `json:"cluster"`

	// Upload everything, and share nothing with earlier backups. It cannot be changed.
	// +kubebuilder:default=false
	// +kubebuilder:validation:XValidation:rule="self == oldSelf",message="full cannot be changed: make another backup"
	// +optional
	Full bool `json:"full,omitempty"`

	// What deleting this resource does to the backup's data: Delete or Retain.
	// The data stays in any case when the cluster is gone or the namespace is being deleted.
	// +kubebuilder:default=Delete
	// +kubebuilder:validation:Enum=Delete;Retain
	// +optional
	DeletionPolicy DeletionPolicy `json:"deletionPolicy,omitempty"`
}

// IndexBackupStatus is the record of a backup. It is Ready once the backup is complete.
type IndexBackupStatus struct {
	Health `json:",inline"`

	// Pending, Running, Succeeded or Failed. A backup fails only if its cluster is
	// replaced by another. It waits out any other trouble.
	// +optional
	Phase Phase `json:"phase,omitempty"`

	// Percent done, as the mean of the columns.
	// +optional
	Progress int32 `json:"progress"`

	// When the backup started. It holds every write that was acknowledged before.
	// +optional
	StartTime *metav1.Time `json:"startTime,omitempty"`

	// When it succeeded or failed.
	// +optional
	CompletionTime *metav1.Time `json:"completionTime,omitempty"`

	// Tells the backup from others of its name in the destination.
	// +optional
	ID string `json:"id,omitempty"`

	// The id of the cluster that it is taken of.
	// +optional
	ClusterID string `json:"clusterID,omitempty"`

	// Where it is.
	// +optional
	Destination *BackupDestination `json:"destination,omitempty"`

	// The documents that it holds.
	// +optional
	Documents int64 `json:"documents,omitempty"`

	// The size of all that it needs in the destination.
	// +optional
	Bytes int64 `json:"bytes,omitempty"`

	// The part of bytes that the destination did not have yet.
	// +optional
	UploadedBytes int64 `json:"uploadedBytes,omitempty"`
}

// IndexBackupList is a list of IndexBackups.
//
// +kubebuilder:object:root=true
type IndexBackupList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []IndexBackup `json:"items"`
}

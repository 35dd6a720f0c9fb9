package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// IndexColumn is one column of an IndexCluster: a share of the documents and
// the rows that hold it. The operator writes it.
//
// +kubebuilder:object:root=true
// +kubebuilder:resource:categories=colonnade
// +kubebuilder:subresource:status
// +kubebuilder:printcolumn:name="Slots",type=string,JSONPath=`.status.slots`
// +kubebuilder:printcolumn:name="Master",type=string,JSONPath=`.status.master`
// +kubebuilder:printcolumn:name="Backups",type=integer,JSONPath=`.status.backupsInStep`
// +kubebuilder:printcolumn:name="Documents",type=integer,JSONPath=`.status.documents`
// +kubebuilder:printcolumn:name="Term",type=integer,JSONPath=`.status.term`,priority=1
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Status",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`
type IndexColumn struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// Which column this is.
	// +kubebuilder:validation:XValidation:rule="self == oldSelf",message="the operator writes this: change the IndexCluster"
	Spec IndexColumnSpec `json:"spec"`

	// The column as the operator last saw it.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status IndexColumnStatus `json:"status,omitzero"`
}

// IndexColumnSpec names a column. Its shape and settings are its cluster's.
type IndexColumnSpec struct {
	// The name of the IndexCluster.
	Cluster string `json:"cluster"`

	// The column's number, from 0.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=255
	Column int32 `json:"column"`
}

// ColumnState is what a person first asks of a column.
type ColumnState struct {
	// The row that indexes. Absent while no row answers as master.
	// +optional
	Master string `json:"master,omitempty"`

	// How many backups answer the master and follow its log.
	// +optional
	BackupsInStep int32 `json:"backupsInStep"`

	// The documents in the column, over all collections.
	// +optional
	Documents int64 `json:"documents"`

	// The hash slots that the column owns, out of 0-1023.
	// +optional
	Slots string `json:"slots,omitempty"`

	// The move of slots that the column takes part in.
	// +optional
	Move string `json:"move,omitempty"`

	// The cluster version that the column's volumes have. It is the last that was seen while no row answers.
	// +optional
	ClusterVersion int32 `json:"clusterVersion,omitempty"`

	// How many of its pods have yet to restart from the present template.
	// +optional
	OutdatedPods int32 `json:"outdatedPods,omitempty"`

	// The rule that holds up the next restart, and why.
	// +optional
	RestartBlockedBy string `json:"restartBlockedBy,omitempty"`

	// True while indexing is suspended, by the spec or by a call.
	// +optional
	Suspended bool `json:"suspended,omitempty"`

	// True when no row answers, so that documents and slots are the last that were seen.
	// +optional
	Stale bool `json:"stale,omitempty"`
}

// IndexColumnStatus is what the members of a column report, and the record of its founding.
type IndexColumnStatus struct {
	Health      `json:",inline"`
	ColumnState `json:",inline"`

	// The generation of the IndexCluster that this status describes.
	// +optional
	ClusterGeneration int64 `json:"clusterGeneration,omitempty"`

	// The cluster id that the column's volumes report. Absent while they disagree.
	// +optional
	ClusterID string `json:"clusterID,omitempty"`

	// How far the column has come with its cluster's layout.
	// +optional
	Layout ColumnLayout `json:"layout,omitzero"`

	// True while every member answers and has an empty volume.
	// +optional
	Empty bool `json:"empty,omitempty"`

	// The founding that the operator has decided on. Absent if the column was adopted from kept volumes.
	// +optional
	Founding *Founding `json:"founding,omitempty"`

	// True once the column has been seen with all its members. From then on it
	// may hold documents, and the operator never founds it again.
	// +optional
	Formed bool `json:"formed,omitempty"`

	// The Raft term of the last master. It grows with each election.
	// +optional
	Term int64 `json:"term,omitempty"`

	// The column's Raft group, as its last master listed it.
	// +listType=atomic
	// +optional
	Members []Member `json:"members,omitempty"`

	// The last event of each indexer that has become a Kubernetes event.
	// +listType=map
	// +listMapKey=name
	// +optional
	LastEvents []EventMark `json:"lastEvents,omitempty"`
}

// EventMark identifies one event of an indexer.
type EventMark struct {
	// The indexer's pod.
	Name string `json:"name"`
	// The random id of the indexer's process.
	Run string `json:"run"`
	// The event's number in that run.
	Number int64 `json:"number"`
}

// Founding records which volume starts a column, before that volume is told.
type Founding struct {
	// The member id of row 0's empty volume.
	MemberID string `json:"memberID"`
	// The id of the cluster that the column is founded in.
	ClusterID string `json:"clusterID"`
}

// Member is one member of a column's Raft group.
type Member struct {
	// The member's pod.
	Name string `json:"name"`
	// The random id of its volume. A wiped volume comes back with another.
	MemberID string `json:"memberID"`
	// True for the witness.
	// +optional
	Witness bool `json:"witness,omitempty"`
	// False while the member is catching up for the first time.
	Voter bool `json:"voter"`
	// True while the member answers the master and follows its log.
	InStep bool `json:"inStep"`
}

// IndexColumnList is a list of IndexColumns.
//
// +kubebuilder:object:root=true
type IndexColumnList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []IndexColumn `json:"items"`
}

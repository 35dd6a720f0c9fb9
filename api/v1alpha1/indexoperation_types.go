package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// IndexOperation runs one administrative act once, and keeps its result. A
// cluster runs one operation at a time, oldest first. A Recover does not wait its turn.
//
// +kubebuilder:object:root=true
// +kubebuilder:resource:categories=colonnade
// +kubebuilder:subresource:status
// +kubebuilder:printcolumn:name="Cluster",type=string,JSONPath=`.spec.cluster`
// +kubebuilder:printcolumn:name="Type",type=string,JSONPath=`.spec.type`
// +kubebuilder:printcolumn:name="Column",type=integer,JSONPath=`.spec.column`,priority=1
// +kubebuilder:printcolumn:name="Row",type=integer,JSONPath=`.spec.row`,priority=1
// +kubebuilder:printcolumn:name="Phase",type=string,JSONPath=`.status.phase`
// +kubebuilder:printcolumn:name="Progress",type=integer,JSONPath=`.status.progress`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Status",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`
type IndexOperation struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// What to do, and where. It cannot be changed.
	// +kubebuilder:validation:XValidation:rule="self == oldSelf",message="an operation cannot be changed: make another"
	Spec IndexOperationSpec `json:"spec"`

	// How far the operation has come.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status IndexOperationStatus `json:"status,omitzero"`
}

// IndexOperationSpec is an act and its place.
//
// +kubebuilder:validation:XValidation:rule="!has(self.row) || has(self.column)",message="row needs a column"
// +kubebuilder:validation:XValidation:rule="has(self.partition) == (self.type == 'Reindex')",message="a Reindex needs a partition, and no other type takes one"
// +kubebuilder:validation:XValidation:rule="!has(self.collection) || self.type == 'Merge'",message="only a Merge takes a collection"
// +kubebuilder:validation:XValidation:rule="has(self.column) || self.type != 'Recover'",message="a Recover needs a column"
// +kubebuilder:validation:XValidation:rule="!has(self.startEmpty) || self.type == 'Recover'",message="only a Recover takes startEmpty"
type IndexOperationSpec struct {
	// The name of an IndexCluster in the same namespace.
	// +kubebuilder:validation:MaxLength=40
	// +kubebuilder:validation:Pattern=`^[a-z][-a-z0-9]*$`
	Cluster string `json:"cluster"`

	// Reset builds the whole index anew from the stored documents, and Reindex one
	// partition of it. SelfCheck compares each row's index with its store, and
	// suspends indexing meanwhile. Merge forces a master merge. Recover restarts a
	// column that has lost its majority from its best row, and empties its other volumes.
	Type OperationType `json:"type"`

	// The number of the column to act on. The default is all.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=255
	// +optional
	Column *int32 `json:"column,omitempty"`

	// The number of the row to check. The default is all. For a Recover, the row to
	// recover from, in place of the best. The other types act on the row's whole
	// column, because its rows share the index that the master builds.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=8
	// +optional
	Row *int32 `json:"row,omitempty"`

	// For a Reindex: 0 for the word lists, 1 for the shadow indexes, 2 for the master indexes.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=2
	// +optional
	Partition *int32 `json:"partition,omitempty"`

	// For a Merge: the collection's name in the cluster. The default is all that are not stopped.
	// +kubebuilder:validation:MaxLength=63
	// +kubebuilder:validation:Pattern=`^[A-Za-z0-9][A-Za-z0-9._-]*$`
	// +optional
	Collection string `json:"collection,omitempty"`

	// For a Recover: if every row's volume is empty, start the column again without its documents.
	// +optional
	StartEmpty bool `json:"startEmpty,omitempty"`
}

// OperationType is what an operation does.
//
// +kubebuilder:validation:Enum=Reset;Reindex;SelfCheck;Merge;Recover
type OperationType string

// The types of operations.
const (
	OperationReset     OperationType = "Reset"
	OperationReindex   OperationType = "Reindex"
	OperationSelfCheck OperationType = "SelfCheck"
	OperationMerge     OperationType = "Merge"
	OperationRecover   OperationType = "Recover"
)

// IndexOperationStatus is the record of an operation. It is Ready once it has succeeded, and Stalled once it has failed.
type IndexOperationStatus struct {
	Health `json:",inline"`

	// Pending, Running, Succeeded or Failed. A self-check that finds a fault has failed.
	// +optional
	Phase Phase `json:"phase,omitempty"`

	// Percent done, as the mean of the targets.
	// +optional
	Progress int32 `json:"progress"`

	// When the operation's turn came.
	// +optional
	StartTime *metav1.Time `json:"startTime,omitempty"`

	// When it succeeded or failed.
	// +optional
	CompletionTime *metav1.Time `json:"completionTime,omitempty"`

	// The id of the cluster on which it started.
	// +optional
	ClusterID string `json:"clusterID,omitempty"`

	// The columns acted on, or the rows that are checked.
	// +listType=atomic
	// +optional
	Targets []OperationTarget `json:"targets,omitempty"`

	// The columns whose suspension this operation caused, and has yet to lift.
	// +listType=set
	// +optional
	SuspendedColumns []int32 `json:"suspendedColumns,omitempty"`

	// What a self-check found, summed over its rows.
	// +optional
	Findings *CheckFindings `json:"findings,omitempty"`

	// What a Recover chose, and what came of it.
	// +optional
	Recovery *Recovery `json:"recovery,omitempty"`
}

// Recovery records the survivor of a column before it is told, and then the result.
type Recovery struct {
	// The row that the column starts again from.
	Survivor string `json:"survivor"`
	// The id of that row's volume.
	MemberID string `json:"memberID"`
	// The column's generation before the recovery, which raises it.
	Generation int64 `json:"generation"`
	// True if no row was left, so that the column starts without documents.
	// +optional
	Empty bool `json:"empty,omitempty"`
	// The members that had, or may have had, writes that the survivor lacks.
	// +listType=atomic
	// +optional
	Losses []string `json:"losses,omitempty"`
	// The documents that the column has after the recovery.
	// +optional
	Documents *int64 `json:"documents,omitempty"`
	// When the last write that survived was taken. Any later one is lost.
	// +optional
	LastWrite *metav1.Time `json:"lastWrite,omitempty"`
}

// OperationTarget is an operation's part in one column or row.
type OperationTarget struct {
	// The name of the IndexColumn or IndexRow.
	Name string `json:"name"`
	// The column's number.
	Column int32 `json:"column"`
	// The row's number, in a self-check.
	// +optional
	Row *int32 `json:"row,omitempty"`
	// Pending until the indexer has been asked, then Running, then Succeeded or Failed.
	Phase Phase `json:"phase"`
	// Percent done. A row's check goes from 0 straight to 100.
	Progress int32 `json:"progress"`
	// What holds it up, or how it ended.
	// +optional
	Message string `json:"message,omitempty"`
	// How often the row's check has broken off. The third time is the last.
	// +optional
	Interruptions int32 `json:"interruptions,omitempty"`
}

// CheckFindings is the result of a self-check. A document counts once for each row that holds it.
type CheckFindings struct {
	// Documents that were checked.
	Checked int64 `json:"checked"`
	// Documents that are stored and in no index.
	Unindexed int64 `json:"unindexed"`
	// Documents that are indexed more than once.
	Duplicates int64 `json:"duplicates"`
	// Documents that only wait to be indexed, as those fed after the suspension do. They are no fault.
	Waiting int64 `json:"waiting"`
	// The first 100 unindexed and duplicate documents.
	// +listType=atomic
	// +optional
	Documents []FaultyDocument `json:"documents,omitempty"`
}

// FaultyDocument is one document that a self-check reported.
type FaultyDocument struct {
	// The name of the IndexRow.
	Row string `json:"row"`
	// Unindexed or Duplicate.
	Fault string `json:"fault"`
	// The collection, a slash, and the document's id.
	ID string `json:"id"`
}

// IndexOperationList is a list of IndexOperations.
//
// +kubebuilder:object:root=true
type IndexOperationList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []IndexOperation `json:"items"`
}

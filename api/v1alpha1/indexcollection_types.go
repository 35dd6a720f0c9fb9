package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// IndexCollection declares a collection of an IndexCluster. Deleting it keeps
// the documents, unless its deletionPolicy says otherwise.
//
// +kubebuilder:object:root=true
// +kubebuilder:resource:categories=colonnade
// +kubebuilder:subresource:status
// +kubebuilder:validation:XValidation:rule="has(self.spec.name) || size(self.metadata.name) <= 63",message="a collection's name may have at most 63 characters: shorten the name, or set spec.name"
// +kubebuilder:printcolumn:name="Cluster",type=string,JSONPath=`.spec.cluster`
// +kubebuilder:printcolumn:name="State",type=string,JSONPath=`.status.state`
// +kubebuilder:printcolumn:name="Documents",type=integer,JSONPath=`.status.documents`
// +kubebuilder:printcolumn:name="On deletion",type=string,JSONPath=`.spec.deletionPolicy`,priority=1
// +kubebuilder:printcolumn:name="Flags",type=string,JSONPath=`.status.contentIndex.states`,priority=1
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Status",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`
type IndexCollection struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// The collection that is wanted.
	Spec IndexCollectionSpec `json:"spec"`

	// The collection as the operator last saw it.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status IndexCollectionStatus `json:"status,omitzero"`
}

// IndexCollectionSpec is the fields, the locations and the state of a collection.
//
// +kubebuilder:validation:XValidation:rule="has(self.name) ? has(oldSelf.name) && self.name == oldSelf.name : !has(oldSelf.name)",message="name cannot be changed"
type IndexCollectionSpec struct {
	// The name of an IndexCluster in the same namespace. It cannot be changed.
	// +kubebuilder:validation:MaxLength=40
	// +kubebuilder:validation:Pattern=`^[a-z][-a-z0-9]*$`
	// +kubebuilder:validation:XValidation:rule="self == oldSelf",message="cluster cannot be changed"
	Cluster string `json:"cluster"`

	// The collection's name in the cluster. The default is this resource's name. It cannot be changed.
	// +kubebuilder:validation:MaxLength=63
	// +kubebuilder:validation:Pattern=`^[A-Za-z0-9][A-Za-z0-9._-]*$`
	// +optional
	Name string `json:"name,omitempty"`

	// Fields whose types are not to be inferred from documents. A change to a field
	// rebuilds the index in the background. A field stays in the collection when it is taken off this list.
	// +kubebuilder:validation:MaxItems=1000
	// +listType=map
	// +listMapKey=name
	// +optional
	Fields []Field `json:"fields,omitempty"`

	// Directories whose files are indexed and kept up to date. They must not
	// overlap. One that is taken off this list loses its files' documents.
	// +kubebuilder:validation:MaxItems=64
	// +listType=atomic
	// +optional
	Locations []Location `json:"locations,omitempty"`

	// What the collection allows. ReadOnly refuses feeds and deletions, NoQuery
	// refuses searches, and Stopped refuses all these, reads by id and forced merges.
	// +kubebuilder:default=Writable
	// +kubebuilder:validation:Enum=Writable;ReadOnly;NoQuery;Stopped
	// +optional
	State string `json:"state,omitempty"`

	// What deleting this resource does: Retain keeps the collection as it is, and
	// Delete deletes it with all its documents.
	// +kubebuilder:default=Retain
	// +kubebuilder:validation:Enum=Retain;Delete
	// +optional
	DeletionPolicy DeletionPolicy `json:"deletionPolicy,omitempty"`
}

// Field is one field or sub-field of a collection.
type Field struct {
	// The field's name. Nested fields are named with dots.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=255
	// +kubebuilder:validation:XValidation:rule="self != 'id'",message="id names the document, and cannot be declared"
	Name string `json:"name"`

	// Text is split into words, and a keyword is one term, kept as it is.
	// +kubebuilder:validation:Enum=text;keyword;integer;float;boolean;date;path
	Type string `json:"type"`

	// Makes this a sub-field, which indexes the values of that field in a second way.
	// Its name is the parent's, a dot and one more part, as in title.keyword.
	// +kubebuilder:validation:MaxLength=255
	// +optional
	Parent string `json:"parent,omitempty"`

	// How a text is split into words. The default is the language's analyzer, or else standard.
	// +kubebuilder:validation:Enum=standard;simple;whitespace;keyword;arabic;danish;dutch;english;finnish;french;german;hungarian;irish;italian;norwegian;portuguese;romanian;russian;spanish;swedish;tamil;turkish
	// +optional
	Analyzer string `json:"analyzer,omitempty"`

	// The language of a text.
	// +kubebuilder:validation:Enum=ar;da;de;en;es;fi;fr;ga;hu;it;nl;"no";pt;ro;ru;sv;ta;tr
	// +optional
	Language string `json:"language,omitempty"`

	// The formats of a date: names such as epoch_millis and patterns such as
	// dd/MM/yyyy, with two bars between them. The default is ISO 8601.
	// +kubebuilder:validation:MaxLength=512
	// +optional
	Format string `json:"format,omitempty"`
}

// FieldStatus is a field that a collection has, whether declared or inferred.
type FieldStatus struct {
	// The field's name.
	Name string `json:"name"`
	// The field's type.
	Type string `json:"type"`
	// The field whose values a sub-field indexes.
	// +optional
	Parent string `json:"parent,omitempty"`
	// The analyzer of a text. Absent for the standard one.
	// +optional
	Analyzer string `json:"analyzer,omitempty"`
	// The language of a text.
	// +optional
	Language string `json:"language,omitempty"`
	// The formats of a date.
	// +optional
	Format string `json:"format,omitempty"`
}

// RebuildStatus is how far the rebuild of a collection's index has come.
type RebuildStatus struct {
	// The definitions that searches will use once it is done.
	// +listType=atomic
	// +optional
	Fields []FieldStatus `json:"fields,omitempty"`
	// In percent, of the slowest column.
	Progress int32 `json:"progress"`
	// Why it cannot go on.
	// +optional
	Waiting string `json:"waiting,omitempty"`
}

// Misfit counts the stored values that do not fit a field. They are left out of that field only.
type Misfit struct {
	// The field's name.
	Field string `json:"field"`
	// How many values do not fit it.
	Values int64 `json:"values"`
	// A document with such a value.
	ID string `json:"id"`
	// What is wrong with its value.
	// +optional
	Reason string `json:"reason,omitempty"`
}

// IndexCollectionStatus is a collection as its cluster has it.
type IndexCollectionStatus struct {
	Health `json:",inline"`

	// The id of the cluster that took this declaration. Without it, deleting the resource deletes no documents.
	// +optional
	ClusterID string `json:"clusterID,omitempty"`

	// The state that is in force.
	// +optional
	State string `json:"state,omitempty"`

	// All fields, the inferred ones too.
	// +listType=atomic
	// +optional
	Fields []FieldStatus `json:"fields,omitempty"`

	// The rebuild that a changed field, or an upgrade, has started. Absent if none runs.
	// +optional
	Rebuild *RebuildStatus `json:"rebuild,omitempty"`

	// The first 20 fields with stored values that do not fit them.
	// +listType=atomic
	// +optional
	Misfits []Misfit `json:"misfits,omitempty"`

	// The documents in all columns.
	// +optional
	Documents int64 `json:"documents"`

	// How the locations fare. Absent if there are none.
	// +optional
	Files *FilesStatus `json:"files,omitempty"`

	// The collection's CI state (MS-MCIS 2.2.3.1), over all columns.
	// +optional
	ContentIndex *ContentIndexState `json:"contentIndex,omitempty"`

	// True when the cluster does not answer, so that the other fields are the last that were seen.
	// +optional
	Stale bool `json:"stale,omitempty"`
}

// IndexCollectionList is a list of IndexCollections.
//
// +kubebuilder:object:root=true
type IndexCollectionList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []IndexCollection `json:"items"`
}

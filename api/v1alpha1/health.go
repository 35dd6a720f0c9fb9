package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// The types of conditions. The first three follow kstatus: Reconciling and
// Stalled are present only while they are true, and never together.
const (
	// ConditionReady is true when all is as the spec says and nothing is wrong.
	ConditionReady = "Ready"
	// ConditionReconciling is true while the object may become ready by itself.
	ConditionReconciling = "Reconciling"
	// ConditionStalled is true when a person has to act.
	ConditionStalled = "Stalled"
	// ConditionAvailable is true while every column concerned is formed and has a master.
	ConditionAvailable = "Available"
	// ConditionSuspended is true while indexing is suspended in a column concerned. It does not bear on Ready.
	ConditionSuspended = "Suspended"
	// ConditionHibernated is present, and true, once spec.hibernate has stopped all pods concerned.
	ConditionHibernated = "Hibernated"
)

// Health is the part of a status that every kind has.
type Health struct {
	// The generation of the spec that this status describes.
	// +optional
	ObservedGeneration int64 `json:"observedGeneration,omitempty"`

	// Ready: all is as the spec says and nothing is wrong. Reconciling: it may
	// become so by itself. Stalled: a person has to act. Available, on clusters
	// and columns: every column concerned is formed and has a master. Suspended, on
	// clusters, columns and rows: indexing is suspended in a column concerned.
	// Hibernated, on clusters and columns: spec.hibernate has stopped all pods.
	// +kubebuilder:validation:MaxItems=16
	// +listType=map
	// +listMapKey=type
	// +optional
	Conditions []metav1.Condition `json:"conditions,omitempty"`

	// What is wrong, worst first. At most 16 troubles are listed.
	// +kubebuilder:validation:MaxItems=16
	// +listType=atomic
	// +optional
	Troubles []Trouble `json:"troubles,omitempty"`
}

// Trouble is one thing that is wrong.
type Trouble struct {
	// The kind of trouble, as one word in CamelCase.
	Reason string `json:"reason"`
	// What is wrong and where, and the remedy if there is one.
	Message string `json:"message"`
}

// Phase is how far an operation, a backup or a restore has come.
type Phase string

// The phases. The last two are final.
const (
	PhasePending   Phase = "Pending"
	PhaseRunning   Phase = "Running"
	PhaseSucceeded Phase = "Succeeded"
	PhaseFailed    Phase = "Failed"
)

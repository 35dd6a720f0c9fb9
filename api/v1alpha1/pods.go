package v1alpha1

import (
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/runtime"
)

// The pod's spec has no schema here, because that of Kubernetes alone would make the CRD too large for `kubectl apply`.

// PodTemplate is laid over the operator's own template as a strategic merge patch.
type PodTemplate struct {
	// Labels and annotations for the pods.
	// +optional
	Metadata PodMetadata `json:"metadata,omitzero"`

	// Part of a pod's spec, such as nodeSelector, tolerations or containers. The indexer's container
	// is named indexer, and its image, command and args cannot be set here. A mistake shows in status.
	// +kubebuilder:pruning:PreserveUnknownFields
	// +optional
	Spec *runtime.RawExtension `json:"spec,omitempty"`
}

// PodMetadata is added to that of each pod.
type PodMetadata struct {
	// Further labels. The operator's own cannot be changed.
	// +kubebuilder:validation:MaxProperties=64
	// +optional
	Labels map[string]string `json:"labels,omitempty"`

	// Further annotations.
	// +kubebuilder:validation:MaxProperties=64
	// +optional
	Annotations map[string]string `json:"annotations,omitempty"`
}

// Resources holds a container's requests and limits.
//
// +kubebuilder:validation:XValidation:rule="!has(self.requests) || !has(self.limits) || !has(self.requests.cpu) || !has(self.limits.cpu) || quantity(string(self.requests.cpu)).compareTo(quantity(string(self.limits.cpu))) <= 0",message="requests.cpu must not exceed limits.cpu"
// +kubebuilder:validation:XValidation:rule="!has(self.requests) || !has(self.limits) || !has(self.requests.memory) || !has(self.limits.memory) || quantity(string(self.requests.memory)).compareTo(quantity(string(self.limits.memory))) <= 0",message="requests.memory must not exceed limits.memory"
type Resources struct {
	// What the scheduler sets aside.
	// +optional
	Requests Amounts `json:"requests,omitzero"`

	// What may not be exceeded. Near the memory limit, an indexer pauses
	// indexing and merging, and pushes feeds back.
	// +optional
	Limits Amounts `json:"limits,omitzero"`
}

// Amounts is an amount of processor time and of memory.
type Amounts struct {
	// Cores, as in 2 or 500m.
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$') && quantity(string(self)).compareTo(quantity('1m')) >= 0 && quantity(string(self)).compareTo(quantity('4096')) <= 0",message="must be from 1m to 4096"
	// +optional
	CPU *resource.Quantity `json:"cpu,omitempty"`

	// Bytes, as in 512Mi.
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$') && quantity(string(self)).compareTo(quantity('16Mi')) >= 0 && quantity(string(self)).compareTo(quantity('1Pi')) <= 0",message="must be from 16Mi to 1Pi"
	// +optional
	Memory *resource.Quantity `json:"memory,omitempty"`
}

// DisruptionBudget says whether evictions are held back.
type DisruptionBudget struct {
	// Make no budgets, so that a drain never waits and may take a column's majority.
	// +optional
	Disabled bool `json:"disabled,omitempty"`
}

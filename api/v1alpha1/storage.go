package v1alpha1

import "k8s.io/apimachinery/pkg/api/resource"

// Each rule on a quantity starts with a pattern, because the schema's own lets
// exponents through that the operator could not decode, or only very slowly.

// Storage describes the volumes of a cluster.
//
// +kubebuilder:validation:XValidation:rule="has(self.storageClassName) ? has(oldSelf.storageClassName) && self.storageClassName == oldSelf.storageClassName : !has(oldSelf.storageClassName)",message="storageClassName cannot be changed"
type Storage struct {
	// The size of each row's volume. Raising it expands the volumes, if their class allows that.
	// +kubebuilder:default="10Gi"
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$') && quantity(string(self)).compareTo(quantity('64Mi')) >= 0 && quantity(string(self)).compareTo(quantity('1Pi')) <= 0",message="must be from 64Mi to 1Pi"
	// +optional
	Size *resource.Quantity `json:"size,omitempty"`

	// The size of each witness's volume. It can be raised likewise.
	// +kubebuilder:default="2Gi"
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$') && quantity(string(self)).compareTo(quantity('1Gi')) >= 0 && quantity(string(self)).compareTo(quantity('1Pi')) <= 0",message="must be from 1Gi to 1Pi"
	// +optional
	WitnessSize *resource.Quantity `json:"witnessSize,omitempty"`

	// The class of all volumes. Without it, Kubernetes takes its default class. It cannot be changed.
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^([a-z0-9]([-.a-z0-9]*[a-z0-9])?)?$`
	// +optional
	StorageClassName *string `json:"storageClassName,omitempty"`

	// What becomes of the volumes when the IndexCluster is deleted: Retain, the default, or Delete.
	// +kubebuilder:validation:Enum=Retain;Delete
	// +optional
	DeletionPolicy DeletionPolicy `json:"deletionPolicy,omitempty"`
}

// DeletionPolicy says what becomes of data when its resource is deleted.
type DeletionPolicy string

// The deletion policies.
const (
	DeletionPolicyRetain DeletionPolicy = "Retain"
	DeletionPolicyDelete DeletionPolicy = "Delete"
)

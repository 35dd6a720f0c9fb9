package v1alpha1

import (
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
)

// Settings tune every indexer of a cluster.
type Settings struct {
	// More word lists than this start a shadow merge. Default 20.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=200
	// +optional
	MaxWordLists int32 `json:"maxWordLists,omitempty"`

	// Bytes of documents that go into one word list. Default 2Mi.
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$') && quantity(string(self)).compareTo(quantity('1Ki')) >= 0 && quantity(string(self)).compareTo(quantity('256Mi')) <= 0",message="must be from 1Ki to 256Mi"
	// +optional
	MaxWordlistSize *resource.Quantity `json:"maxWordlistSize,omitempty"`

	// Word lists larger than this together start a shadow merge. Default 6Mi.
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$') && quantity(string(self)).compareTo(quantity('1Ki')) >= 0 && quantity(string(self)).compareTo(quantity('1Gi')) <= 0",message="must be from 1Ki to 1Gi"
	// +optional
	MinSizeMergeWordlists *resource.Quantity `json:"minSizeMergeWordlists,omitempty"`

	// More shadow indexes than this are merged with each other. Default 16.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=200
	// +optional
	MaxIndexes int32 `json:"maxIndexes,omitempty"`

	// More persistent indexes than this start an annealing merge on an idle master. Default 5.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=200
	// +optional
	MaxIdealIndexes int32 `json:"maxIdealIndexes,omitempty"`

	// Percent of its CPU time that an indexer must leave unused for a
	// maxMergeInterval to count as idle. Default 90.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=100
	// +optional
	MinMergeIdleTime int32 `json:"minMergeIdleTime,omitempty"`

	// The time over which idleness is measured, and between two looks at it, as in 90s or 1h30m. Default 10m.
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=18
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}[hms]){1,3}$') && duration(self) >= duration('1s') && duration(self) <= duration('24h')",message="must be from 1s to 24h, in whole hours, minutes and seconds"
	// +optional
	MaxMergeInterval *metav1.Duration `json:"maxMergeInterval,omitempty"`

	// When the nightly master merge starts, in UTC: a time such as "03:30", a
	// number of minutes after midnight, or Never. Default: midnight.
	// +kubebuilder:validation:XValidation:rule="type(self) == int ? self >= 0 && self <= 1439 : self.matches('^(Never|([01]?[0-9]|2[0-3]):[0-5][0-9])$')",message="must be a time from 00:00 to 23:59, a number of minutes from 0 to 1439, or Never"
	// +optional
	MasterMergeTime *intstr.IntOrString `json:"masterMergeTime,omitempty"`

	// More changed documents than this since the last master merge start the
	// next. Default: as many as the master index holds, and at least 500,000.
	// +kubebuilder:validation:Minimum=1
	// +optional
	MaxFreshCount int64 `json:"maxFreshCount,omitempty"`

	// With less free disk than this, maxShadowFreeForceMerge applies. Default: 15% of the volume.
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$') && quantity(string(self)).compareTo(quantity('1Ki')) >= 0 && quantity(string(self)).compareTo(quantity('1Pi')) <= 0",message="must be from 1Ki to 1Pi"
	// +optional
	MinDiskFreeForceMerge *resource.Quantity `json:"minDiskFreeForceMerge,omitempty"`

	// Shadow indexes larger than this together start a master merge when free
	// disk is short. Default: 5% of the volume.
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$') && quantity(string(self)).compareTo(quantity('1Ki')) >= 0 && quantity(string(self)).compareTo(quantity('1Pi')) <= 0",message="must be from 1Ki to 1Pi"
	// +optional
	MaxShadowFreeForceMerge *resource.Quantity `json:"maxShadowFreeForceMerge,omitempty"`

	// Shadow indexes larger than this together start a master merge. Default: 15% of the volume.
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$') && quantity(string(self)).compareTo(quantity('1Ki')) >= 0 && quantity(string(self)).compareTo(quantity('1Pi')) <= 0",message="must be from 1Ki to 1Pi"
	// +optional
	MaxShadowIndexSize *resource.Quantity `json:"maxShadowIndexSize,omitempty"`

	// Bytes of property cache that a row keeps in memory while no query reads them. Default 16Mi.
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$') && quantity(string(self)).compareTo(quantity('1Ki')) >= 0 && quantity(string(self)).compareTo(quantity('16Gi')) <= 0",message="must be from 1Ki to 16Gi"
	// +optional
	PropertyStoreMappedCache *resource.Quantity `json:"propertyStoreMappedCache,omitempty"`

	// More searches a second than this on a row raise USER_ACTIVE, which pauses optional merges. Default 500.
	// +kubebuilder:validation:Minimum=1
	// +optional
	UserActiveQueries int32 `json:"userActiveQueries,omitempty"`

	// HIGH_IO is raised when tasks stall on I/O for more than this percent of the time. Default 60.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=100
	// +optional
	HighIOPressure int32 `json:"highIOPressure,omitempty"`

	// Bytes of batches that may wait for a column's log. Default 64Mi.
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$') && quantity(string(self)).compareTo(quantity('1Ki')) >= 0 && quantity(string(self)).compareTo(quantity('1Gi')) <= 0",message="must be from 1Ki to 1Gi"
	// +optional
	APIQueueBytes *resource.Quantity `json:"apiQueueBytes,omitempty"`

	// Bytes of one feed's early batches that may wait for their turn. All feeds together get twice that. Default 32Mi.
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$') && quantity(string(self)).compareTo(quantity('1Ki')) >= 0 && quantity(string(self)).compareTo(quantity('1Gi')) <= 0",message="must be from 1Ki to 1Gi"
	// +optional
	SpareQueueBytes *resource.Quantity `json:"spareQueueBytes,omitempty"`

	// Bytes of log that a witness may hold for an absent row before feeds are refused. Default 768Mi.
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$') && quantity(string(self)).compareTo(quantity('1Mi')) >= 0 && quantity(string(self)).compareTo(quantity('1Pi')) <= 0",message="must be from 1Mi to 1Pi"
	// +optional
	WitnessLogBytes *resource.Quantity `json:"witnessLogBytes,omitempty"`
}

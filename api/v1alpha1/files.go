package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// Files says which volumes the rows of a cluster may index, and as whom they read them.
type Files struct {
	// Each is mounted read-only at /files/<name> in every row.
	// +kubebuilder:validation:MaxItems=32
	// +kubebuilder:validation:XValidation:rule="self.all(a, self.exists_one(b, b.claimName == a.claimName))",message="a claim can be named only once: choose its directories with the locations of IndexCollections"
	// +listType=map
	// +listMapKey=name
	// +optional
	Volumes []FileVolume `json:"volumes,omitempty"`

	// The user id that rows run as. The default is the image's, 65532. With 0 they get the
	// capability DAC_READ_SEARCH and can read all files, which needs a privileged namespace.
	// It can be changed, but not removed.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=2147483647
	// +optional
	User *int64 `json:"user,omitempty"`

	// Further group ids that rows have.
	// +kubebuilder:validation:MaxItems=64
	// +kubebuilder:validation:items:Minimum=0
	// +kubebuilder:validation:items:Maximum=2147483647
	// +listType=set
	// +optional
	Groups []int64 `json:"groups,omitempty"`
}

// FileVolume is a volume that holds files to index.
type FileVolume struct {
	// The name by which locations refer to it. It is part of every file's id.
	// +kubebuilder:validation:MaxLength=40
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?$`
	Name string `json:"name"`

	// A PersistentVolumeClaim in the cluster's namespace. It must be ReadOnlyMany or ReadWriteMany, unless all rows run on one node.
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$`
	ClaimName string `json:"claimName"`
}

// Location is a directory whose files are the documents of a collection.
type Location struct {
	// The name of one of the IndexCluster's spec.files.volumes.
	// +kubebuilder:validation:MaxLength=40
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?$`
	Volume string `json:"volume"`

	// A directory within the volume. The default is all of it.
	// +kubebuilder:validation:MaxLength=400
	// +kubebuilder:validation:XValidation:rule="!('/' + self + '/').contains('/../')",message="must stay within the volume, and so cannot hold .."
	// +optional
	Path string `json:"path,omitempty"`

	// Patterns such as *.pdf or reports/**/*.docx. The default is all files.
	// +kubebuilder:validation:MaxItems=64
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=256
	// +listType=atomic
	// +optional
	Include []string `json:"include,omitempty"`

	// Patterns of files and directories to leave out.
	// +kubebuilder:validation:MaxItems=64
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=256
	// +listType=atomic
	// +optional
	Exclude []string `json:"exclude,omitempty"`

	// The pause between scans, as in 90s or 1h30m. The default is an hour where changes are notified, and else a minute.
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=18
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}[hms]){1,3}$') && duration(self) >= duration('1s') && duration(self) <= duration('8760h')",message="must be from 1s to 8760h, in whole hours, minutes and seconds"
	// +optional
	RescanInterval *metav1.Duration `json:"rescanInterval,omitempty"`
}

// FilesStatus is how the indexing of a collection's locations fares, over all columns.
type FilesStatus struct {
	// The locations that are in force.
	// +listType=atomic
	// +optional
	Locations []LocationStatus `json:"locations,omitempty"`

	// The documents that were made from files.
	// +optional
	Indexed int64 `json:"indexed"`

	// The files that wait to be read or removed.
	// +optional
	Waiting int64 `json:"waiting"`

	// True while a scan is due or under way.
	// +optional
	Scanning bool `json:"scanning,omitempty"`

	// The files whose content is missing or cut short.
	// +optional
	Bad int64 `json:"bad"`

	// The first 20 files and directories that could not be read, by path.
	// +listType=atomic
	// +optional
	Problems []PathProblem `json:"problems,omitempty"`
}

// LocationStatus is how a location fares in the column where it fares worst.
type LocationStatus struct {
	// Where rows see the directory.
	Path string `json:"path"`

	// Why it cannot be scanned. Its documents are kept meanwhile.
	// +optional
	Problem string `json:"problem,omitempty"`

	// Why some changes are found only by periodic scans.
	// +optional
	Polled string `json:"polled,omitempty"`
}

// PathProblem is a file or directory that could not be read.
type PathProblem struct {
	// Where rows see it.
	Path string `json:"path"`
	// What went wrong.
	Reason string `json:"reason"`
}

package v1alpha1

// IndexClusterStatus sums up the columns of a cluster.
type IndexClusterStatus struct {
	Health `json:",inline"`

	// The id that all of the cluster's volumes carry: random, or that of the kept volumes which were adopted.
	// +optional
	ClusterID string `json:"clusterID,omitempty"`

	// The highest cluster version of any column. It rises by itself once every pod runs a release
	// that has a newer one. From then on, the earlier release can no longer open the volumes.
	// +optional
	ClusterVersion int32 `json:"clusterVersion,omitempty"`

	// What a client needs to reach the cluster.
	// +optional
	Access Access `json:"access,omitzero"`

	// Which columns the cluster has. Absent until it has an id.
	// +optional
	Layout Layout `json:"layout,omitzero"`

	// How many of the 1,024 slots have yet to reach the column that the present plan gives them.
	// +optional
	SlotsToMove int32 `json:"slotsToMove,omitempty"`

	// The number of rows that vote, in the column that has the fewest.
	// +optional
	Rows int32 `json:"rows"`

	// The masters of the first columns, for display. All are in columns.
	// +optional
	Masters string `json:"masters,omitempty"`

	// The documents in all columns.
	// +optional
	Documents int64 `json:"documents"`

	// True when no row of some column answers, so that documents includes an old count.
	// +optional
	Stale bool `json:"stale,omitempty"`

	// The schedule, and the newest backup.
	// +optional
	Backups *BackupsStatus `json:"backups,omitempty"`

	// How far the restore has come.
	// +optional
	Restore *RestoreStatus `json:"restore,omitempty"`

	// Each column in short.
	// +listType=map
	// +listMapKey=name
	// +optional
	Columns []ColumnSummary `json:"columns,omitempty"`
}

// ColumnSummary is one column as its cluster's status shows it.
type ColumnSummary struct {
	// The name of the IndexColumn.
	Name string `json:"name"`

	ColumnState `json:",inline"`
}

package v1alpha1

// The labels of what the operator makes.
const (
	// LabelCluster holds the IndexCluster's name. Every object has it.
	LabelCluster = "colonnade.dev/cluster"
	// LabelColumn holds the column's number.
	LabelColumn = "colonnade.dev/column"
	// LabelRow holds the row's number. A witness does not have it, and a row's pod only once the operator has seen it.
	LabelRow = "colonnade.dev/row"
	// LabelScheduled marks an IndexBackup that a cluster's schedule made. Retention
	// deletes no other, so removing the label keeps a backup.
	LabelScheduled = "colonnade.dev/scheduled"
)

// Package membership owns which volumes are members of a column.
//
// On the master, [Admission] moves the members toward the plan (survey.go decides, admission.go acts), and raises the cluster version.
// On every indexer, [Lifecycle] founds a column, joins one, empties the volume to be replaced, or recovers a column that has lost its majority.
package membership

package cli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

// narrow applies --column and --row.
func narrow(cmd *cobra.Command, whole client.ClusterStatus, column, row int) (client.ClusterStatus, error) {
	status := whole
	if cmd.Flags().Changed("column") {
		status = only(status, func(r client.RowStatus) bool { return r.Column == column })
	}
	if cmd.Flags().Changed("row") {
		status = only(status, func(r client.RowStatus) bool { return r.Row == row && !r.Witness })
	}
	if len(status.Columns) == 0 && len(whole.Columns) > 0 {
		return status, fmt.Errorf("the cluster has no such column or row: it has %s, each counted from 0", shape(whole))
	}
	return status, nil
}

// only keeps the indexers that are wanted, and the columns that have one.
func only(status client.ClusterStatus, wanted func(client.RowStatus) bool) client.ClusterStatus {
	kept := client.ClusterStatus{Cluster: status.Cluster}
	for _, column := range status.Columns {
		column.Rows = slices.DeleteFunc(slices.Clone(column.Rows), func(r client.RowStatus) bool { return !wanted(r) })
		if column.Witness != nil && !wanted(*column.Witness) {
			column.Witness = nil
		}
		if len(column.Rows) > 0 {
			kept.Columns = append(kept.Columns, column)
		}
	}
	return kept
}

// spokesman finds the row that speaks for a column: its master, or else the first backup. It returns -1 if there is neither.
func spokesman(rows []client.RowStatus) int {
	if at := slices.IndexFunc(rows, func(r client.RowStatus) bool { return r.Role == client.RoleMaster }); at >= 0 {
		return at
	}
	return slices.IndexFunc(rows, func(r client.RowStatus) bool { return r.Role == client.RoleBackup })
}

// membersOf returns a column's rows, and then its witness.
func membersOf(column client.ColumnStatus) []client.RowStatus {
	if column.Witness == nil {
		return column.Rows
	}
	return append(slices.Clone(column.Rows), *column.Witness)
}

func shape(status client.ClusterStatus) string {
	rows := 0
	for _, column := range status.Columns {
		rows = max(rows, len(column.Rows))
	}
	return count(len(status.Columns), "column") + " of " + count(rows, "row")
}

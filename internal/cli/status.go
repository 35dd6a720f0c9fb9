package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

func newStatusCommand() *cobra.Command {
	var column, row int
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show the matrix of columns and rows",
		Long: `Show each row of each column, with its role, its documents and what is wrong,
and below that any lost majority, damage, moving slots, suspension, and any merge,
reset or reindex that is not done.

With -o xml, print the status document of MS-FSIADM for each row, one after the other.
The exit code is 0 also for a cluster in trouble, unless --check is given.`,
		Example: `  colonnade status
  colonnade status --watch
  colonnade status --check || echo 'needs a look'
  colonnade status --cluster demo -n search -o json
  colonnade status --cluster demo -o xml --column 1 --row 0`,
		Args: cobra.NoArgs,
	}
	cmd.Flags().IntVar(&column, "column", 0, "show only the column with this number")
	cmd.Flags().IntVar(&row, "row", 0, "show only the rows with this number")
	watch := cmd.Flags().BoolP("watch", "w", false, "keep looking until interrupted, and show each change; with -o json, print a line at each look")
	interval := cmd.Flags().Duration("interval", time.Second, "the pause between the looks of --watch")
	check := cmd.Flags().Bool("check", false, "end with the exit code 3 if a column has no master, or a row or witness is unready or has a trouble")
	cmd.MarkFlagsMutuallyExclusive("watch", "check")
	output := addOutputFlag(cmd, "text", "json", "xml")
	conn := addConnectionFlags(cmd, time.Minute)

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		switch {
		case *watch && output.value == "xml":
			return usageError(cmd, "--watch goes with -o text or -o json")
		case cmd.Flags().Changed("interval") && (!*watch || *interval < leastInterval):
			return usageError(cmd, "--interval needs --watch, and must be at least %s", leastInterval)
		}
		cl, err := conn.open(cmd)
		if err != nil {
			return err
		}
		look := func() (v statusView, err error) {
			if v.whole, err = ask(cmd.Context(), conn, cl.Status); err == nil {
				v.part, err = narrow(cmd, v.whole, column, row)
			}
			return v, err
		}
		v, err := look()
		switch {
		case err != nil:
		case *watch:
			err = watchStatus(cmd, v, look, *interval, output.value == "json")
		case output.value == "xml":
			err = printStatusXML(cmd, conn, cl, v.part)
		default:
			err = output.print(cmd, v.part, v.text())
		}
		if faults := v.faults(); err == nil && *check && len(faults) > 0 {
			return &exitError{code: exitPartial, err: errors.New(strings.Join(faults, "; "))}
		}
		return err
	}
	return cmd
}

// statusView is a cluster's status, and the part of it that was asked for.
type statusView struct{ whole, part client.ClusterStatus }

func (v statusView) text() string {
	return formatTotals(v.whole) + "\n" + formatMatrix(v.part, v.whole)
}

// faults lists what --check objects to.
func (v statusView) faults() (faults []string) {
	for _, column := range v.part.Columns {
		at := slices.IndexFunc(v.whole.Columns, func(c client.ColumnStatus) bool { return c.Column == column.Column })
		if formatMajority(v.whole.Columns[at]) != "" {
			faults = append(faults, fmt.Sprintf("column %d has no master", column.Column))
		}
		for _, m := range membersOf(column) {
			if len(m.Troubles) > 0 {
				faults = append(faults, m.Name+" has the trouble "+m.Troubles[0].Reason)
			} else if !m.Ready {
				faults = append(faults, m.Name+" is not ready")
			}
		}
	}
	return faults
}

// membersOf returns a column's rows, and then its witness.
func membersOf(column client.ColumnStatus) []client.RowStatus {
	if column.Witness == nil {
		return column.Rows
	}
	return append(slices.Clone(column.Rows), *column.Witness)
}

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

// spokesman finds the row that speaks for a column: its master, or else the first backup. It returns -1 if there is neither.
func spokesman(rows []client.RowStatus) int {
	if at := slices.IndexFunc(rows, func(r client.RowStatus) bool { return r.Role == client.RoleMaster }); at >= 0 {
		return at
	}
	return slices.IndexFunc(rows, func(r client.RowStatus) bool { return r.Role == client.RoleBackup })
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

// printStatusXML goes on past a row that does not answer.
func printStatusXML(cmd *cobra.Command, conn *connection, cl *client.Client, status client.ClusterStatus) error {
	var missing []string
	for _, column := range status.Columns {
		for _, row := range column.Rows {
			document, err := "", errors.New("it is unreachable")
			if row.Role != client.RoleUnreachable {
				document, err = ask(cmd.Context(), conn, func(ctx context.Context) (string, error) {
					var text string
					result, err := cl.Call(ctx, client.Call{Interface: client.IndexerInfo, Method: "status", Column: &column.Column, Row: &row.Row})
					if err == nil {
						err = json.Unmarshal(result, &text)
					}
					return text, err
				})
			}
			if err != nil {
				missing = append(missing, fmt.Sprintf("%s (%v)", row.Name, err))
			} else if err := printMarkup(cmd.OutOrStdout(), document, "&#x%X;"); err != nil {
				return err
			}
		}
	}
	if len(missing) > 0 {
		return fmt.Errorf("no status from %s", strings.Join(missing, ", "))
	}
	return nil
}

func shape(status client.ClusterStatus) string {
	rows := 0
	for _, column := range status.Columns {
		rows = max(rows, len(column.Rows))
	}
	return count(len(status.Columns), "column") + " of " + count(rows, "row")
}

// formatTotals counts each column once.
func formatTotals(status client.ClusterStatus) string {
	documents, states := map[string]int64{}, map[string]string{}
	bound := ""
	for _, column := range status.Columns {
		at := spokesman(column.Rows)
		if at < 0 {
			bound = "at least "
			continue
		}
		for _, c := range column.Rows[at].Collections {
			documents[c.Name] += c.Documents
			if c.State != "" && c.State != client.Writable {
				states[c.Name] = ", " + printable(string(c.State))
			}
		}
	}
	out := fmt.Sprintf("Cluster %s: %s\n", printable(status.Cluster), shape(status))
	for _, name := range slices.Sorted(maps.Keys(documents)) {
		out += fmt.Sprintf("Collection %s: %s%s%s\n", printable(name), bound, count(documents[name], "document"), states[name])
	}
	return out
}

// formatMatrix shows a part of the whole.
func formatMatrix(status, whole client.ClusterStatus) string {
	table := [][]string{{"COLUMN", "ROW", "NAME", "ROLE", "READY", "DOCUMENTS", "INDEXED", "SLOTS", "TROUBLES"}}
	var notes strings.Builder
	for _, column := range status.Columns {
		at := slices.IndexFunc(whole.Columns, func(c client.ColumnStatus) bool { return c.Column == column.Column })
		notes.WriteString(formatMajority(whole.Columns[at]) + formatWork(column))
		for _, m := range membersOf(column) {
			row, ready, documents, indexed := strconv.Itoa(m.Row), "no", "-", "-"
			if m.Witness {
				row = "-"
			}
			if m.Ready {
				ready = "yes"
			}
			if m.Indexer != nil {
				documents, indexed = number(m.Indexer.Documents.Total), number(m.Indexer.Documents.Indexed)
			}
			var reasons []string
			for _, trouble := range m.Troubles {
				reasons = append(reasons, trouble.Reason)
				fmt.Fprintf(&notes, "%s: %s\n", printable(m.Name), printable(trouble.Message))
			}
			table = append(table, []string{
				strconv.Itoa(column.Column), row, m.Name, string(m.Role), ready, documents, indexed,
				cmp.Or(m.Slots, "-"), cmp.Or(strings.Join(reasons, ","), "-"),
			})
		}
	}
	if notes.Len() == 0 {
		return formatTable(table)
	}
	return formatTable(table) + "\n" + notes.String()
}

package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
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
			} else if err := printMarkup(cmd.OutOrStdout(), document, xmlEscape); err != nil {
				return err
			}
		}
	}
	if len(missing) > 0 {
		return fmt.Errorf("no status from %s", strings.Join(missing, ", "))
	}
	return nil
}

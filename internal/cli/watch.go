package cli

import (
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

func newWatchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "watch COLLECTION QUERY",
		Short: "Follow the changes in a query's results",
		Long:  `Print each document that comes to match, changes, or no longer matches, until interrupted. After "reset", some may have been missed.`,
		Example: `  colonnade watch files '+invoice +overdue' --fields title
  colonnade watch books whale -o json`,
	}
	about, shape := addSelection(cmd), addShape(cmd)
	output := addOutputFlag(cmd, "text", "json")
	conn := addConnectionFlags(cmd, time.Minute)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cl, err := conn.open(cmd)
		if err != nil {
			return err
		}
		err = cl.Watch(cmd.Context(), args[0], client.WatchRequest{Selection: about.Selection, Shape: shape()}, func(change client.Change) error {
			if output.value == "text" {
				return printChange(cmd.OutOrStdout(), change)
			}
			return printJSONLine(cmd.OutOrStdout(), change)
		})
		return about.explain(conn.explain(err))
	}
	return cmd
}

func printChange(w io.Writer, change client.Change) (err error) {
	if change.Total != nil {
		_, err = fmt.Fprintf(w, "%-8s %s found\n", printable(string(change.Type)), count(*change.Total, "document"))
	} else if change.Hit != nil {
		width, _ := terminalWidth(w)
		line := fmt.Sprintf("%-8s %s", change.Type, change.ID)
		if change.Document != nil {
			line += "   " + shorten(summary(change.Document), max(40, width-textWidth(line)-3))
		}
		_, err = fmt.Fprintf(w, "%s\n%s", printable(line), passages(*change.Hit))
	}
	return err
}

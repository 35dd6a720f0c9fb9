package cli

import (
	"bufio"
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

func newExportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export COLLECTION QUERY",
		Short: "Print all documents that match, as JSON Lines",
		Long:  "Print all documents that match, as they were at one moment, in a form that feed reads.",
		Example: `  colonnade export books '*' > books.jsonl
  colonnade export books whale --sort -year --fields id,title`,
	}
	var open client.CursorRequest
	about := addSelection(cmd)
	addSort(cmd, &open.Sort)
	fields := cmd.Flags().StringSlice("fields", nil, "print only these `FIELDS`, or with -FIELD all but that")
	cmd.Flags().IntVar(&open.Limit, "limit", 0, "the most documents to print (default: all)")
	addOutputFlag(cmd, "json")
	conn := addConnectionFlags(cmd, time.Minute)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cl, err := conn.open(cmd)
		if err != nil {
			return err
		}
		cursor, err := openCursor(cmd, conn, cl, args[0], about, open)
		if err != nil {
			return err
		}
		defer func() { _ = tell(context.WithoutCancel(cmd.Context()), conn, cursor.Close) }() // It expires anyway.
		out := bufio.NewWriter(cmd.OutOrStdout())
		for row, err := range cursor.All(cmd.Context(), 0, client.Shape{Fields: *fields}) {
			if err != nil {
				_ = out.Flush() // The other error says more.
				return conn.explain(err)
			}
			if err := printMarkup(out, string(row.Document), jsonEscape); err != nil {
				return err
			}
		}
		return out.Flush()
	}
	return cmd
}

package cli

import (
	"bufio"
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

// exportPage is how many documents one request asks for.
const exportPage = 2000

func newExportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export COLLECTION QUERY",
		Short: "Print all documents that match, as JSON Lines",
		Long:  "Print all documents that match, as they were at one moment, in a form that feed reads.\nA document that does not hold its id is given it, unless --fields leaves \"id\" out.",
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
		for read := (client.RowsRequest{Shape: client.Shape{Fields: *fields}, Seek: client.SeekFirst, Limit: exportPage}); ; {
			page, err := ask(cmd.Context(), conn, func(ctx context.Context) (client.RowsReply, error) { return cursor.Rows(ctx, read) })
			if err != nil {
				_ = out.Flush() // The other error says more.
				return err
			}
			for _, row := range page.Rows {
				line, err := exportLine(row.ID, row.Document, choosesID(*fields))
				if err == nil {
					err = printMarkup(out, string(line), jsonEscape)
				}
				if err != nil {
					_ = out.Flush() // The other error says more.
					return err
				}
			}
			if read.Skip += len(page.Rows); page.End {
				return out.Flush()
			}
		}
	}
	return cmd
}

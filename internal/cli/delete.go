package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

func newDeleteCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "delete COLLECTION QUERY",
		Short: "Delete the documents that match, or one by its id",
		Long:  "Delete the documents that match, and return when they can no longer be found. One that is replaced meanwhile is left alone.",
		Example: `  colonnade delete books 'year:<1800' --dry-run
  colonnade delete books id:moby-dick
  colonnade delete books --id moby-dick --if-version 220838400123457`,
	}
	about := addSelection(cmd)
	dryRun := cmd.Flags().Bool("dry-run", false, "only count the documents")
	id := cmd.Flags().String("id", "", "delete the document with this `ID`, in place of a query")
	ifVersion := addIfVersion(cmd)
	for _, other := range []string{"dry-run", "tree", "language", "readable-by"} {
		cmd.MarkFlagsMutuallyExclusive("id", other)
	}
	checkQuery := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("id") {
			return needsArguments(1, 1, "a collection, and with --id takes no query")(cmd, args)
		}
		if ifVersion() != nil {
			return errors.New("--if-version needs --id")
		}
		return checkQuery(cmd, args)
	}
	output := addOutputFlag(cmd, "text", "json")
	conn := addConnectionFlags(cmd, time.Minute)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("id") {
			return deleteByID(cmd, conn, output, args[0], *id, ifVersion())
		}
		cl, err := conn.open(cmd)
		if err != nil {
			return err
		}
		var reply client.DeleteMatchesReply
		outcome := "Deleted %s.\n"
		err = await(cmd, conn, func(ctx context.Context) (err error) {
			if !*dryRun {
				reply, err = cl.DeleteMatches(ctx, args[0], about.Selection, client.DeleteOptions{WaitVisible: true})
				return err
			}
			found, err := cl.Query(ctx, args[0], client.SearchRequest{Selection: about.Selection, Limit: new(0)})
			if outcome = "Would delete %s.\n"; err == nil && found.Total != nil {
				reply.Deleted = *found.Total
			}
			return err
		})
		if err != nil {
			return about.explain(err)
		}
		err = output.print(cmd, reply, fmt.Sprintf(outcome, count(reply.Deleted, "document")))
		if reply.Spared > 0 {
			fmt.Fprintf(cmd.ErrOrStderr(), "warning: left %s that changed meanwhile\n", count(reply.Spared, "document"))
		}
		if reply.NotVisible != "" {
			return &exitError{code: exitNotVisible, err: fmt.Errorf("the documents can still be found: %s", reply.NotVisible)}
		}
		return err
	}
	return cmd
}

package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

func newMergeCommand() *cobra.Command {
	var opts client.MergeOptions
	var column int
	cmd := &cobra.Command{
		Use:   "merge COLLECTION",
		Short: "Force a master merge",
		Long: `Merge all indexes of a collection into one in each column, and drop dead documents from the store.
Searches and feeds go on. The merge goes on too if this command is interrupted.`,
		Example: `  colonnade merge books --wait
  colonnade merge books --column 1 --cluster demo`,
		Args: oneCollection, ValidArgsFunction: cobra.NoFileCompletions,
	}
	cmd.Flags().BoolVar(&opts.Wait, "wait", false, "return when the merge is done")
	cmd.Flags().IntVar(&column, "column", 0, "merge only in the column with this number")
	output := addOutputFlag(cmd, "text", "json")
	conn := addConnectionFlags(cmd, time.Minute)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("column") {
			opts.Column = &column
		}
		cl, err := conn.open(cmd)
		if err != nil {
			return err
		}
		merge := func(ctx context.Context) error { return cl.Merge(ctx, args[0], opts) }
		outcome := "Asked for a merge of %s. The status command shows its progress.\n"
		if opts.Wait {
			outcome, err = "Merged %s.\n", await(cmd, conn, merge)
		} else {
			err = tell(cmd.Context(), conn, merge)
		}
		if err != nil {
			return err
		}
		return output.print(cmd, map[string]any{"collection": args[0], "done": opts.Wait}, fmt.Sprintf(outcome, printable(args[0])))
	}
	return cmd
}

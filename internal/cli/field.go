package cli

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

// rebuildPollInterval is how often --wait asks for the progress of a rebuild.
const rebuildPollInterval = 250 * time.Millisecond

func newFieldCommand() *cobra.Command {
	var (
		field         client.Field
		rebuild, wait bool
	)
	cmd := &cobra.Command{
		Use:   "field COLLECTION NAME --type TYPE",
		Short: "Declare a field or a sub-field, or change one",
		Long: `Declare a field of a collection, which is created if need be.

A field that exists changes only with --rebuild, and then gets exactly the options that are given.
The index is rebuilt in the background, as it is for a new sub-field. Searches use the old definition
until that is done, and the collection command shows the progress.

If an IndexCollection declares the field, change that: the operator puts back what it says.`,
		Example: `  colonnade field books title --type text --language sv
  colonnade field books title.keyword --type keyword --parent title --wait
  colonnade field orders placed --type date --format 'dd/MM/yyyy HH:mm||epoch_millis' --rebuild`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) != 2 {
				return fmt.Errorf("%s needs the name of a collection and that of a field", cmd.Name())
			}
			return nil
		},
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	flags := cmd.Flags()
	flags.StringVar(&field.Type, "type", "", "its `TYPE`: text, keyword, integer, float, boolean, date or path")
	flags.StringVar(&field.Parent, "parent", "", "make it a sub-field, which indexes the values of this `FIELD`")
	flags.StringVar(&field.Analyzer, "analyzer", "", "the `ANALYZER` of a text: standard, simple, whitespace, keyword, or a language's English name")
	flags.StringVar(&field.Language, "language", "", "the two-letter `CODE` of a text's language")
	flags.StringVar(&field.Format, "format", "", "the `FORMATS` of a date, with two bars between them")
	flags.BoolVar(&rebuild, "rebuild", false, "replace the field's definition, and rebuild the index")
	flags.BoolVar(&wait, "wait", false, "return when searches use the definition")
	_ = cmd.MarkFlagRequired("type") // The flag exists.
	output := addOutputFlag(cmd, "text", "json")
	conn := addConnectionFlags(cmd, time.Minute)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		name, ctx := args[0], cmd.Context()
		field.Name = args[1]
		cl, err := conn.open(cmd)
		if err != nil {
			return err
		}
		declare := cl.Declare
		if rebuild {
			declare = cl.ChangeFields
		}
		collection, err := ask(ctx, conn, func(ctx context.Context) (client.Collection, error) {
			return declare(ctx, client.Collection{Name: name, Fields: []client.Field{field}})
		})
		if statusOf(err) == http.StatusConflict && strings.Contains(err.Error(), "rebuild=true") {
			return errors.New(strings.Replace(err.Error(), "rebuild=true", "--rebuild", 1))
		}
		if err == nil && wait {
			collection, err = awaitFields(cmd, conn, cl, name)
		}
		if err != nil {
			return err
		}
		status, err := rebuildStatus(ctx, conn, cl, name)
		if err != nil {
			return err
		}
		return output.print(cmd, struct {
			client.Collection
			Rebuild client.RebuildStatus `json:"rebuild"`
		}{collection, status}, strings.TrimSuffix(formatFields(collection, status), "\n"))
	}
	return cmd
}

// awaitFields returns the collection once none of its fields is pending. It prints each reason why the rebuild waits.
func awaitFields(cmd *cobra.Command, conn *connection, cl *client.Client, name string) (client.Collection, error) {
	ctx, told := cmd.Context(), ""
	for {
		collection, err := ask(ctx, conn, func(ctx context.Context) (client.Collection, error) { return cl.Collection(ctx, name) })
		if err != nil || len(collection.Pending) == 0 {
			return collection, err
		}
		status, err := rebuildStatus(ctx, conn, cl, name)
		if err != nil {
			return collection, err
		}
		if status.Waiting != "" && status.Waiting != told {
			cmd.PrintErrf("The rebuild waits: %s.\n", printable(status.Waiting))
		}
		told = status.Waiting
		select {
		case <-ctx.Done():
			return collection, ctx.Err()
		case <-time.After(rebuildPollInterval):
		}
	}
}

// rebuildStatus takes a missing route, as in the first release, for no rebuild.
func rebuildStatus(ctx context.Context, conn *connection, cl *client.Client, name string) (client.RebuildStatus, error) {
	status, err := ask(ctx, conn, func(ctx context.Context) (client.RebuildStatus, error) { return cl.RebuildStatus(ctx, name) })
	if statusOf(err) == http.StatusNotFound {
		return client.RebuildStatus{Progress: 100}, nil
	}
	return status, err
}

// formatFields returns paragraphs on the fields, the rebuild and the misfits, each with an empty line after it.
func formatFields(collection client.Collection, status client.RebuildStatus) (out string) {
	if len(collection.Fields) > 0 {
		out += formatDefinitions("FIELD", collection.Fields) + "\n"
	}
	if status.Running {
		out += fmt.Sprintf("The index is being rebuilt: %d%%.", status.Progress)
		if status.Waiting != "" {
			out += fmt.Sprintf(" That waits: %s.", printable(status.Waiting))
		}
		out += "\n\n"
	}
	if len(collection.Pending) > 0 {
		out += formatDefinitions("PENDING FIELD", collection.Pending) + "\n"
	}
	for _, m := range status.Misfits {
		out += fmt.Sprintf("Field %s leaves out %s. In document %s: %s.\n\n", printable(m.Field), count(m.Values, "stored value"), printable(m.ID), printable(m.Reason))
	}
	return out
}

func formatDefinitions(heading string, fields []client.Field) string {
	table := [][]string{{heading, "TYPE", "OPTIONS"}}
	for _, field := range fields {
		var options []string
		for _, option := range [][2]string{{"parent", field.Parent}, {"analyzer", field.Analyzer}, {"language", field.Language}, {"format", field.Format}} {
			if option[1] != "" {
				options = append(options, option[0]+" "+option[1])
			}
		}
		table = append(table, []string{field.Name, field.Type, strings.Join(options, ", ")})
	}
	if !slices.ContainsFunc(table[1:], func(row []string) bool { return row[2] != "" }) {
		for i := range table {
			table[i] = table[i][:2]
		}
	}
	return formatTable(table)
}

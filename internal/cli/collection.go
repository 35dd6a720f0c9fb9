package cli

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

var collectionStates = []string{string(client.CollectionWritable), string(client.CollectionReadOnly), string(client.CollectionNoQuery), string(client.CollectionStopped)}

func oneCollection(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("%s needs the name of one collection", cmd.Name())
	}
	return nil
}

func newCollectionCommand() *cobra.Command {
	var state string
	var remove bool
	cmd := &cobra.Command{
		Use:   "collection COLLECTION [--state STATE | --delete]",
		Short: "Show a collection, change its state or delete it",
		Long: `Show a collection's state, its fields, the progress of a rebuild and its CI state, summed over the columns.

  Writable   allows all
  ReadOnly   refuses feeds and deletions
  NoQuery    refuses searches
  Stopped    refuses both, reads by id and forced merges

If an IndexCollection declares the collection, change that: the operator puts back what it says.`,
		Example: `  colonnade collection books
  colonnade collection books --state ReadOnly
  colonnade collection books --delete`,
		Args: oneCollection, ValidArgsFunction: cobra.NoFileCompletions,
	}
	cmd.Flags().StringVar(&state, "state", "", "the `STATE` to put it in: "+strings.Join(collectionStates, ", "))
	cmd.Flags().BoolVar(&remove, "delete", false, "delete it with all its documents, for good")
	cmd.MarkFlagsMutuallyExclusive("state", "delete")
	_ = cmd.RegisterFlagCompletionFunc("state", cobra.FixedCompletions(collectionStates, cobra.ShellCompDirectiveNoFileComp)) // The flag exists.
	output := addOutputFlag(cmd, "text", "json")
	conn := addConnectionFlags(cmd, time.Minute)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		name, ctx := args[0], cmd.Context()
		wanted := slices.IndexFunc(collectionStates, func(s string) bool { return sameName(s, state) })
		if wanted < 0 && cmd.Flags().Changed("state") {
			return usageError(cmd, "--state must be one of %s", strings.Join(collectionStates, ", "))
		}
		cl, err := conn.open(cmd)
		if err != nil {
			return err
		}
		if remove {
			if err := deleteCollection(ctx, conn, cl, name); err != nil {
				return err
			}
			return output.print(cmd, map[string]any{"name": name, "deleted": true}, fmt.Sprintf("Deleted %s.\n", printable(name)))
		}
		// Declare would create a collection of a mistyped name.
		collection, err := ask(ctx, conn, func(ctx context.Context) (client.Collection, error) { return cl.Collection(ctx, name) })
		if err == nil && wanted >= 0 {
			collection, err = ask(ctx, conn, func(ctx context.Context) (client.Collection, error) {
				return cl.Declare(ctx, client.Collection{Name: name, State: client.CollectionState(collectionStates[wanted])})
			})
		}
		if err != nil {
			return err
		}
		index, err := ask(ctx, conn, func(ctx context.Context) (client.ContentIndexState, error) { return cl.State(ctx, name) })
		if err != nil {
			return err
		}
		rebuild, err := rebuildStatus(ctx, conn, cl, name)
		if err != nil {
			return err
		}
		return output.print(cmd, struct {
			client.Collection
			Rebuild      client.RebuildStatus     `json:"rebuild"`
			ContentIndex client.ContentIndexState `json:"contentIndex"`
		}{collection, rebuild, index}, formatCollection(collection, rebuild, index))
	}
	return cmd
}

// deleteCollection also deletes one that is not found, which completes a deletion that reached only some columns.
func deleteCollection(ctx context.Context, conn *connection, cl *client.Client, name string) error {
	return tell(ctx, conn, func(ctx context.Context) error {
		_, unknown := cl.Collection(ctx, name)
		return cmp.Or(cl.DeleteCollection(ctx, name), unknown)
	})
}

// sameName overlooks letter case, hyphens and underscores.
func sameName(a, b string) bool {
	plain := strings.NewReplacer("-", "", "_", "")
	return strings.EqualFold(plain.Replace(a), plain.Replace(b))
}

func jsonName(field reflect.StructField) string {
	name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
	return name
}

func formatCollection(collection client.Collection, rebuild client.RebuildStatus, index client.ContentIndexState) string {
	out := fmt.Sprintf("Collection %s: %s, %s\n\n", printable(collection.Name), printable(string(collection.State)), count(index.CTotalDocuments, "document"))
	out += formatFields(collection, rebuild)
	table := [][]string{{"CI STATE", "VALUE", "MEANING"}}
	for field, value := range reflect.ValueOf(index).Fields() {
		if !value.CanInt() {
			continue
		}
		meaning := field.Tag.Get("doc")
		if field.Name == "EState" {
			meaning = "Flags: " + cmp.Or(strings.Join(index.States, ", "), "none") + "."
		}
		table = append(table, []string{jsonName(field), number(value.Int()), meaning})
	}
	return out + formatTable(table)
}

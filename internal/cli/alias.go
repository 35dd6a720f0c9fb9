package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

func newCollectionsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "collections",
		Short:   "List the collections",
		Long:    "List the collections that your token may read, with their states and aliases.",
		Example: "  colonnade collections",
		Args:    cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
	}
	output := addOutputFlag(cmd, "text", "json")
	conn := addConnectionFlags(cmd, time.Minute)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cl, err := conn.open(cmd)
		if err != nil {
			return err
		}
		collections, err := ask(cmd.Context(), conn, cl.Collections)
		if err != nil {
			return err
		}
		table := [][]string{{"COLLECTION", "STATE", "ALIASES"}}
		for _, c := range collections {
			table = append(table, []string{c.Name, string(c.State), cmp.Or(strings.Join(c.Aliases, ","), "-")})
		}
		return output.print(cmd, client.CollectionList{Collections: collections}, tableOr(table, "There is no collection. Feeding documents creates one.\n"))
	}
	return cmd
}

func newAliasCommand() *cobra.Command {
	var write string
	var remove bool
	cmd := &cobra.Command{
		Use:   "alias [ALIAS [COLLECTION... [--write COLLECTION] | --delete]]",
		Short: "List aliases, or point one at collections",
		Long: `An alias is a name that stands for one or more collections. With no name, list all aliases.
With collections, make the alias stand for exactly those. It switches in one step: no request sees both or neither.`,
		Example: `  colonnade alias library books
  colonnade alias logs logs-2025 logs-2026 --write logs-2026
  colonnade alias library --delete`,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	cmd.Flags().StringVar(&write, "write", "", "the `COLLECTION`, of several, that takes the alias's writes")
	cmd.Flags().BoolVar(&remove, "delete", false, "remove the alias, and leave its collections")
	cmd.MarkFlagsMutuallyExclusive("write", "delete")
	output := addOutputFlag(cmd, "text", "json")
	conn := addConnectionFlags(cmd, time.Minute)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case remove && len(args) != 1:
			return usageError(cmd, "--delete needs the name of one alias")
		case cmd.Flags().Changed("write") && len(args) < 2:
			return usageError(cmd, "--write needs the name of an alias, and its collections")
		}
		cl, err := conn.open(cmd)
		if err != nil {
			return err
		}
		request := cl.Aliases
		if len(args) > 1 {
			request = func(ctx context.Context) ([]client.Alias, error) {
				return cl.ChangeAliases(ctx, client.AliasChange{Set: []client.Alias{{Name: args[0], Collections: args[1:], Write: write}}})
			}
		}
		aliases, err := ask(cmd.Context(), conn, request)
		if err != nil {
			return err
		}
		if len(args) > 0 {
			aliases = slices.DeleteFunc(aliases, func(alias client.Alias) bool { return alias.Name != args[0] })
			if len(aliases) == 0 {
				return fmt.Errorf("there is no alias %q; 'colonnade alias' lists them", args[0])
			}
		}
		if !remove {
			return output.print(cmd, client.AliasList{Aliases: aliases}, formatAliases(aliases))
		}
		if _, err := ask(cmd.Context(), conn, func(ctx context.Context) ([]client.Alias, error) {
			return cl.ChangeAliases(ctx, client.AliasChange{Remove: args})
		}); err != nil {
			return err
		}
		return output.print(cmd, map[string]any{"name": args[0], "deleted": true}, fmt.Sprintf("Removed the alias %s.\n", printable(args[0])))
	}
	return cmd
}

func formatAliases(aliases []client.Alias) string {
	table := [][]string{{"ALIAS", "COLLECTIONS", "WRITES TO"}}
	for _, alias := range aliases {
		write := cmp.Or(alias.Write, "-")
		if len(alias.Collections) == 1 {
			write = alias.Collections[0]
		}
		table = append(table, []string{alias.Name, strings.Join(alias.Collections, ","), write})
	}
	return tableOr(table, "There is no alias.\n")
}

// tableOr formats a table, or returns the sentence if the table has only its header.
func tableOr(table [][]string, empty string) string {
	if len(table) == 1 {
		return empty
	}
	return formatTable(table)
}

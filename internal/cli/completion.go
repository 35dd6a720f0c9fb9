package cli

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/internal/tunnel"
)

// completionTime bounds how long a shell hangs on a cluster that does not answer.
const completionTime = 5 * time.Second

func newCompletionCommand() *cobra.Command {
	shells := []string{"bash", "zsh", "fish"}
	return &cobra.Command{
		Use:   "completion " + strings.Join(shells, "|"),
		Short: "Print the script that makes a shell complete commands",
		Long: `Print the script that makes a shell complete commands, flags, and the names of collections and
IndexClusters. Bash needs its package bash-completion, and zsh needs compinit.

For "kubectl colonnade", link this binary onto the PATH as kubectl_complete-colonnade instead.`,
		Example: `  source <(colonnade completion bash)
  colonnade completion fish > ~/.config/fish/completions/colonnade.fish`,
		ValidArgs: shells,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 || !slices.Contains(shells, args[0]) {
				return usageError(cmd, "completion needs one of %s", strings.Join(shells, ", "))
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			switch args[0] {
			case "bash":
				return cmd.Root().GenBashCompletionV2(cmd.OutOrStdout(), true)
			case "zsh":
				return cmd.Root().GenZshCompletion(cmd.OutOrStdout())
			}
			return cmd.Root().GenFishCompletion(cmd.OutOrStdout(), true)
		},
	}
}

// addCompletions has a command offer collections where its usage line names one, and files only where that names those.
func addCompletions(cmd *cobra.Command) {
	words := strings.Fields(strings.NewReplacer("[BATCH_SIZE]", "", "[", "", "]", "").Replace(cmd.Use))[1:]
	conn, at := connectionOf(cmd), slices.Index(words, "COLLECTION")
	others := cmd.ValidArgsFunction
	switch {
	case others != nil || cmd.ValidArgs != nil:
	case slices.Contains(words, "FILE..."):
		others = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
	case slices.Contains(words, "PATH..."):
		others = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	default:
		others = cobra.NoFileCompletions
	}
	if cmd.ValidArgsFunction = others; conn == nil || at < 0 {
		return
	}
	cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, start string) ([]cobra.Completion, cobra.ShellCompDirective) {
		if len(args) != at {
			return others(cmd, args, start)
		}
		return offer(cmd, start, func(ctx context.Context) ([]string, error) { return conn.collections(ctx, cmd) })
	}
}

// offer says nothing of a failure, which would garble the line being typed. A name that a shell would have to quote is left out.
func offer(cmd *cobra.Command, start string, list func(context.Context) ([]string, error)) ([]cobra.Completion, cobra.ShellCompDirective) {
	ctx, cancel := context.WithTimeout(cmd.Context(), completionTime)
	defer cancel()
	names, _ := list(ctx)
	unfit := func(name string) bool { return !strings.HasPrefix(name, start) || !plainWord.MatchString(name) }
	return slices.DeleteFunc(names, unfit), cobra.ShellCompDirectiveNoFileComp
}

func (c *connection) completeClusters(cmd *cobra.Command, _ []string, start string) ([]cobra.Completion, cobra.ShellCompDirective) {
	return offer(cmd, start, func(ctx context.Context) ([]string, error) {
		config, namespace, err := c.kubeconfig()
		if err != nil {
			return nil, err
		}
		return tunnel.Clusters(ctx, config, namespace)
	})
}

func (c *connection) collections(ctx context.Context, cmd *cobra.Command) (names []string, err error) {
	cl, err := c.open(cmd)
	if err != nil {
		return nil, err
	}
	status, err := cl.Status(ctx)
	for _, column := range status.Columns {
		for _, row := range column.Rows {
			for _, collection := range row.Collections {
				names = append(names, collection.Name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names), err
}

// Package cli owns the command line: flags, help, output and exit codes. Each
// command has a file. The user's commands reach indexers through client alone.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
)

// The exit codes. docs/cli.md promises them.
const (
	exitFailed      = 1
	exitUsage       = 2
	exitPartial     = 3
	exitNotVisible  = 4
	exitNoAnswer    = 5
	exitCondition   = 6
	exitInterrupted = 130
)

// exitError is an error with an exit code of its own.
type exitError struct {
	code int
	err  error
	// hint follows the message on lines of its own. It is safe for the terminal already.
	hint string
}

func (e *exitError) Error() string { return e.err.Error() }
func (e *exitError) Unwrap() error { return e.err }

// usageError is for a command line that is wrong whatever the state of the cluster.
func usageError(cmd *cobra.Command, format string, args ...any) error {
	return &exitError{code: exitUsage, err: fmt.Errorf(format, args...), hint: fmt.Sprintf("See '%s --help'.", cmd.CommandPath())}
}

// Main runs the command that the process was started for, and returns its exit code.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// The first signal asks for an orderly end. A second one ends the process.
	context.AfterFunc(ctx, stop)
	return run(ctx, os.Args, os.Stdin, os.Stdout, os.Stderr)
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRootCommand(args[0])
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	// kubectl runs a program of this name to complete the words of a plugin.
	if strings.HasPrefix(filepath.Base(args[0]), "kubectl_complete-") {
		args = slices.Insert(slices.Clone(args), 1, cobra.ShellCompRequestCmd)
	}
	args = args[1:]
	if found, _, err := root.Find(args); err == nil && found.Annotations[takesQuery] != "" {
		args = shieldQuery(args)
	}
	root.SetArgs(args)

	// Whatever cobra refuses before a command starts is a fault of the command line.
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	exit, known := errors.AsType[*exitError](err)
	switch {
	case known:
	case !started:
		// Cobra's suggestions for a mistyped command take several lines.
		exit, _ = errors.AsType[*exitError](usageError(cmd, "%s", strings.Join(strings.Fields(err.Error()), " ")))
	case ctx.Err() != nil && (errors.Is(err, context.Canceled) || errors.Is(err, context.Cause(ctx))):
		exit = &exitError{code: exitInterrupted, err: errors.New("interrupted")}
	default:
		exit = &exitError{code: exitFailed, err: err, hint: advise(cmd, err)}
	}
	fmt.Fprintf(stderr, "error: %s\n", printable(exit.Error()))
	if exit.hint != "" {
		fmt.Fprintln(stderr, exit.hint)
	}
	return exit.code
}

// Commands returns the tree of commands, from which their reference is written.
func Commands() *cobra.Command { return newRootCommand("colonnade") }

func newRootCommand(program string) *cobra.Command {
	root := &cobra.Command{
		Use:   "colonnade",
		Short: "Run, feed and search Colonnade, a full-text search cluster",
		Example: `  # On this machine, with no Kubernetes
  colonnade serve --data ./data &
  colonnade feed books books.jsonl
  colonnade search books 'whale +captain'

  # Against the IndexCluster "demo", through your kubeconfig
  colonnade status --cluster demo`,
		Version:       buildVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	addGroup(root, "Use a cluster:", newFeedCommand(), newSearchCommand(), newExportCommand(), newWatchCommand(), newCursorCommand(), newGetCommand(), newPutCommand(), newUpdateCommand(), newDeleteCommand(), newBulkCommand(), newStatusCommand(), newConsoleCommand())
	addGroup(root, "Look after one:", newAdminCommand(), newInfoCommand(), newCollectionsCommand(), newCollectionCommand(), newAliasCommand(), newFieldCommand(), newFilesCommand(), newMergeCommand(), newSettingsCommand(), newRepairCommand())
	addGroup(root, "Run a part of one:", newServeCommand(), newGatewayCommand(), newIndexerCommand(), newOperatorCommand())
	root.AddCommand(newVersionCommand(), newFilterCommand(), newCompletionCommand())
	root.SetHelpCommand(newHelpCommand())
	root.InitDefaultHelpCmd()
	walk(root, addCompletions)
	if strings.HasPrefix(filepath.Base(program), "kubectl-") {
		root.Annotations = map[string]string{cobra.CommandDisplayNameAnnotation: "kubectl colonnade"}
		walk(root, func(cmd *cobra.Command) {
			cmd.Example = commandWord.ReplaceAllString(cmd.Example, "${1}kubectl colonnade ")
		})
	}
	return root
}

// commandWord finds the program's name in an example.
var commandWord = regexp.MustCompile(`([ (])colonnade `)

// walk visits a command and all below it.
func walk(cmd *cobra.Command, visit func(*cobra.Command)) {
	visit(cmd)
	for _, sub := range cmd.Commands() {
		walk(sub, visit)
	}
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, cmd := range commands {
		cmd.GroupID = title
	}
	root.AddCommand(commands...)
}

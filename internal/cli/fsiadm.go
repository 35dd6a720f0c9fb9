package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

// interfaceCommand holds the flags that the methods of one interface share.
type interfaceCommand struct {
	name        string
	column, row int
	output      *outputFlag
	conn        *connection
}

func newAdminCommand() *cobra.Command {
	return newInterfaceCommand(client.IndexerAdmin, adminMethods, &cobra.Command{
		Use:   "admin METHOD [ARG...]",
		Short: "Suspend, reset, check or trace indexers",
		Long: `Call a method of MS-FSIADM's indexer_admin. It acts on the whole cluster, unless --column or --row narrows it.
A method's name may have hyphens for underscores.`,
		Example: `  colonnade admin suspend_indexing
  colonnade admin self_check --column 1 --cluster demo
  colonnade admin enable_tracemode --column 0 --row 1`,
	})
}

func newInfoCommand() *cobra.Command {
	return newInterfaceCommand(client.IndexerInfo, infoMethods, &cobra.Command{
		Use:   "info METHOD [ARG...]",
		Short: "Ask indexers about their documents, queues and roles",
		Long: `Call a method of MS-FSIADM's indexer_info. It asks the whole cluster, unless --column or --row narrows it.
A method's name may have hyphens for underscores.`,
		Example: `  colonnade info get_column_role --cluster demo
  colonnade info report_collection_contents books > ids.txt
  colonnade info has_document books/42 --row 0 -o json`,
	})
}

func newInterfaceCommand(name string, methods []method, parent *cobra.Command) *cobra.Command {
	f := &interfaceCommand{name: name, output: addOutputFlag(parent, "text", "json"), conn: addConnectionFlags(parent, time.Minute)}
	parent.Flags().IntVar(&f.column, "column", 0, "only the column with this number (default: every column)")
	parent.Flags().IntVar(&f.row, "row", 0, "only the row with this number, in each column")
	parent.PersistentFlags().AddFlagSet(parent.Flags())
	parent.SuggestionsMinimumDistance = 2
	parent.ValidArgsFunction = cobra.NoFileCompletions
	parent.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return usageError(cmd, "%s needs a method", cmd.Name())
		}
		if like := cmd.SuggestionsFor(args[0]); len(like) > 0 {
			return usageError(cmd, "%s has no method %q; did you mean %s?", cmd.Name(), args[0], strings.Join(like, " or "))
		}
		return usageError(cmd, "%s has no method %q", cmd.Name(), args[0])
	}
	for _, m := range methods {
		cmd := &cobra.Command{
			Use: m.usage(), Short: m.short, Long: m.help(), Example: m.example(parent.Name()), ValidArgsFunction: cobra.NoFileCompletions,
			RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, m, args) },
		}
		if strings.Contains(m.name, "_") {
			cmd.Aliases = []string{strings.ReplaceAll(m.name, "_", "-")}
		}
		parent.AddCommand(cmd)
	}
	return parent
}

// answer is what one row made of a call.
type answer struct {
	Column    int             `json:"column"`
	Row       int             `json:"row"`
	Result    json.RawMessage `json:"result,omitempty"`
	Error     string          `json:"error,omitempty"`
	Exception string          `json:"exception,omitempty"`
}

// place names a column alone if the method is about all of it.
func (a answer) place(m method) string {
	if m.perColumn {
		return fmt.Sprintf("column %d", a.Column)
	}
	return fmt.Sprintf("column %d, row %d", a.Column, a.Row)
}

func (f *interfaceCommand) run(cmd *cobra.Command, m method, args []string) error {
	arguments, err := m.bind(args)
	if err != nil {
		return usageError(cmd, "%w", err)
	}
	if f.column < 0 || f.row < 0 {
		return usageError(cmd, "columns and rows are counted from 0")
	}
	cl, err := f.conn.open(cmd)
	if err != nil {
		return err
	}
	answers, err := f.choose(cmd, cl, m)
	if err != nil {
		return err
	}
	asJSON, findings := f.output.value == "json", 0
	if m.name == "self_check" {
		defer func() {
			fmt.Fprintf(cmd.ErrOrStderr(), "A self-check leaves indexing suspended. To resume it:\n  %s resume_indexing%s\n", cmd.Parent().CommandPath(), repeatFlags(cmd, "column"))
		}()
	}
	var failures []string
	for i := range answers {
		a := &answers[i]
		// The row is always named, so it does not matter which one takes the request.
		call := client.Call{Interface: f.name, Method: m.name, Column: &a.Column, Row: &a.Row, Arguments: arguments}
		switch {
		case a.Error != "":
			err = errors.New(a.Error)
		case m.form == formCallbacks:
			printer := &callbackPrinter{cmd: cmd, method: m, json: asJSON}
			err = await(cmd, f.conn, func(ctx context.Context) error { return cl.Callbacks(ctx, call, printer.print) })
			findings += printer.findings
		default:
			a.Result, err = ask(cmd.Context(), f.conn, func(ctx context.Context) (json.RawMessage, error) { return cl.Call(ctx, call) })
		}
		if err == nil {
			continue
		}
		if _, unanswered := errors.AsType[*exitError](err); cmd.Context().Err() != nil || (unanswered && len(answers) == 1) {
			return err
		}
		a.Error = err.Error()
		failure := a.Error
		if problem, ok := errors.AsType[*client.Problem](err); ok && problem.Exception != "" {
			a.Exception, failure = problem.Exception, problem.Exception+": "+failure
		}
		if len(answers) > 1 {
			failure = a.place(m) + ": " + failure
		}
		failures = append(failures, failure)
	}
	if m.form != formCallbacks {
		if err := printAnswers(cmd, m, answers, asJSON); err != nil {
			return err
		}
	}
	switch {
	case len(failures) > 0:
		return errors.New(strings.Join(failures, "; "))
	case findings > 0:
		return &exitError{code: exitPartial, err: fmt.Errorf("the self-check has %s; reset_index builds the indexes again", count(findings, "finding"))}
	case m.name == "request_reindex" && slices.ContainsFunc(answers, func(a answer) bool { return string(a.Result) == "false" }):
		return &exitError{code: exitPartial, err: errors.New("declined: the partition is not 0, 1 or 2, or indexing is suspended, or a reset is in progress")}
	}
	return nil
}

// choose returns an answer to fill in for each row to call. That of a row which is known to be down has its error.
func (f *interfaceCommand) choose(cmd *cobra.Command, cl *client.Client, m method) ([]answer, error) {
	oneRow := cmd.Flags().Changed("row")
	if oneRow && cmd.Flags().Changed("column") {
		return []answer{{Column: f.column, Row: f.row}}, nil
	}
	whole, err := ask(cmd.Context(), f.conn, cl.Status)
	if err != nil {
		return nil, err
	}
	status, err := narrow(cmd, whole, f.column, f.row)
	if err != nil {
		return nil, err
	}
	var answers []answer
	for _, column := range status.Columns {
		rows := column.Rows
		if m.perColumn && len(rows) > 0 {
			rows = rows[max(0, spokesman(rows)):][:1]
		}
		for _, row := range rows {
			a := answer{Column: column.Column, Row: row.Row}
			if row.Role == client.RoleUnreachable {
				a.Error = row.Name + " is unreachable"
			}
			answers = append(answers, a)
		}
	}
	if len(answers) == 0 {
		return nil, errors.New("the cluster has no rows yet")
	}
	return answers, nil
}

package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

func newGetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "get COLLECTION ID",
		Short: "Print one document",
		Long:  "Print one document as it was written. With -o json, print its id and its version around it.",
		Example: `  colonnade get books moby-dick
  colonnade get books moby-dick -o json | jq .version`,
		Args: needsArguments(2, 2, "a collection and an id"),
	}
	output := addOutputFlag(cmd, "text", "json")
	conn := addConnectionFlags(cmd, time.Minute)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cl, err := conn.open(cmd)
		if err != nil {
			return err
		}
		document, err := ask(cmd.Context(), conn, func(ctx context.Context) (client.Document, error) { return cl.GetDocument(ctx, args[0], args[1]) })
		if err != nil {
			return err
		}
		if output.value == "json" {
			return printJSON(cmd.OutOrStdout(), document)
		}
		return printDocument(cmd.OutOrStdout(), document.Source)
	}
	return cmd
}

func needsArguments(least, most int, what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return fmt.Errorf("%s needs %s", cmd.Name(), what)
		}
		return nil
	}
}

// writeCommand is what put and update share.
type writeCommand struct {
	conn      *connection
	output    *outputFlag
	data      string
	ifVersion func() *uint64
}

func addWriteFlags(cmd *cobra.Command) *writeCommand {
	w := &writeCommand{ifVersion: addIfVersion(cmd), output: addOutputFlag(cmd, "text", "json")}
	cmd.Flags().StringVarP(&w.data, "data", "d", "", "the object as `JSON`, or @FILE for one in a file (default: standard input)")
	w.conn = addConnectionFlags(cmd, time.Minute)
	return w
}

// addIfVersion adds the flag of a conditional write, and returns a function that reads it.
func addIfVersion(cmd *cobra.Command) func() *uint64 {
	version := cmd.Flags().Uint64("if-version", 0, "go on only if the document has this `VERSION`; otherwise the exit code is 6")
	return func() *uint64 {
		if cmd.Flags().Changed("if-version") {
			return version
		}
		return nil
	}
}

// object reads the JSON to write.
func (w *writeCommand) object(cmd *cobra.Command) ([]byte, error) {
	in := cmd.InOrStdin()
	if path, isFile := strings.CutPrefix(w.data, "@"); isFile {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer func() { _ = file.Close() }()
		in = file
	} else if cmd.Flags().Changed("data") {
		return []byte(w.data), nil
	}
	object, err := untilDone(cmd.Context(), func() ([]byte, error) { return io.ReadAll(io.LimitReader(in, client.MaxDocumentBytes+1)) })
	if len(object) > client.MaxDocumentBytes {
		return nil, fmt.Errorf("the document is larger than %d MiB", client.MaxDocumentBytes>>20)
	}
	return object, err
}

// untilDone leaves a read behind when the context ends, since nothing interrupts a read of a pipe.
func untilDone[T any](ctx context.Context, read func() (T, error)) (T, error) {
	var (
		value, none T
		done        = make(chan error, 1)
	)
	go func() {
		var err error
		value, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

// run reads the object, writes it, and prints the result.
func (w *writeCommand) run(cmd *cobra.Command, write func(context.Context, *client.Client, []byte) (client.WriteReply, error)) error {
	cl, err := w.conn.open(cmd)
	if err != nil {
		return err
	}
	object, err := w.object(cmd)
	if err != nil {
		return err
	}
	var reply client.WriteReply
	err = await(cmd, w.conn, func(ctx context.Context) (err error) {
		reply, err = write(ctx, cl, object)
		return err
	})
	if err != nil {
		return explainWrite(err)
	}
	text := fmt.Sprintf("%s: %s, version %d\n", printable(reply.ID), printable(string(reply.Result)), reply.Version)
	return errors.Join(w.output.print(cmd, reply, text), notVisible(reply.NotVisible))
}

// explainWrite gives a failed condition its exit code, and warns of a write that may have been applied.
func explainWrite(err error) error {
	switch _, hasCode := errors.AsType[*exitError](err); {
	case client.ConditionFailed(err):
		return &exitError{code: exitCondition, err: err}
	case client.OutcomeUnknown(err) && !hasCode:
		return fmt.Errorf("%w; the write may have been applied, so read before you repeat it", err)
	}
	return err
}

func notVisible(reason string) error {
	if reason == "" {
		return nil
	}
	return &exitError{code: exitNotVisible, err: fmt.Errorf("the change is safe, but searches do not see it yet: %s", reason)}
}

func newPutCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "put COLLECTION [ID]",
		Short: "Write one document",
		Long: `Write one JSON object under an id, and return when it can be found. It replaces any document with that id.

With no ID, the document is new: it takes the id that it holds, or else the server makes one.`,
		Example: `  colonnade put books moby-dick -d '{"title": "Moby-Dick"}'
  colonnade put books moby-dick -d @book.json --if-version 220838400123457
  echo '{"text": "started"}' | colonnade put events`,
		Args: needsArguments(1, 2, "a collection, and takes an id; give the document with --data or on standard input"),
	}
	ifAbsent := cmd.Flags().Bool("if-absent", false, "go on only if the id has no document; otherwise the exit code is 6")
	w := addWriteFlags(cmd)
	cmd.MarkFlagsMutuallyExclusive("if-absent", "if-version")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 1 && (*ifAbsent || w.ifVersion() != nil) {
			return usageError(cmd, "a condition needs an id")
		}
		return w.run(cmd, func(ctx context.Context, cl *client.Client, document []byte) (client.WriteReply, error) {
			if len(args) == 1 {
				return cl.Create(ctx, args[0], document, client.CreateOptions{WaitVisible: true})
			}
			return cl.Put(ctx, args[0], args[1], document, client.PutOptions{IfVersion: w.ifVersion(), IfAbsent: *ifAbsent, WaitVisible: true})
		})
	}
	return cmd
}

func newUpdateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "update COLLECTION ID",
		Short: "Change some fields of one document",
		Long: `Merge a JSON object into a document, and return when the change can be found.
Objects merge, null removes a field, and any other value replaces the old one.`,
		Example: `  colonnade update books moby-dick -d '{"year": 1851, "draft": null}'
  colonnade update visits home -d '{"last": "2024-01-31"}' --upsert`,
		Args: needsArguments(2, 2, "a collection and an id; give the changes with --data or on standard input"),
	}
	upsert := cmd.Flags().Bool("upsert", false, "start from an empty document if the id has none")
	w := addWriteFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return w.run(cmd, func(ctx context.Context, cl *client.Client, patch []byte) (client.WriteReply, error) {
			return cl.Update(ctx, args[0], args[1], patch, client.UpdateOptions{IfVersion: w.ifVersion(), Upsert: *upsert, WaitVisible: true})
		})
	}
	return cmd
}

// deleteByID is the command delete with --id.
func deleteByID(cmd *cobra.Command, conn *connection, output *outputFlag, collection, id string, ifVersion *uint64) error {
	cl, err := conn.open(cmd)
	if err != nil {
		return err
	}
	var reply client.DeleteReply
	err = await(cmd, conn, func(ctx context.Context) (err error) {
		options := client.DeleteOptions{WaitVisible: true}
		if ifVersion == nil {
			reply, err = cl.Delete(ctx, collection, id, options)
		} else {
			reply, err = cl.DeleteVersion(ctx, collection, id, *ifVersion, options)
		}
		return err
	})
	if err != nil {
		return explainWrite(err)
	}
	text := "Deleted 0 documents.\n"
	if reply.Deleted {
		text = "Deleted 1 document.\n"
	}
	return errors.Join(output.print(cmd, reply, text), notVisible(reply.NotVisible))
}

// printDocument keeps a document's lines. A carriage return can only be white space there, and is dropped.
func printDocument(w io.Writer, source []byte) error {
	return printMarkup(w, strings.ReplaceAll(string(source), "\r", ""), jsonEscape)
}

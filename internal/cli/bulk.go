package cli

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/extract"
)

// A request of bulk ends at so many lines or bytes.
const (
	bulkLines = 1000
	bulkBytes = 2 << 20
)

func newBulkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bulk COLLECTION FILE",
		Short: "Index, create, update and delete documents",
		Long: `Apply a file of operations, one JSON object on each line, and return when the changes can be found. "-" is standard input.

  {"action": "index", "id": "1", "document": {"title": "Emma"}}
  {"action": "create", "document": {"title": "Kim"}}
  {"action": "update", "id": "1", "document": {"year": 1815}, "upsert": true}
  {"action": "delete", "id": "2", "ifVersion": 220838400123457}

Operations on one id apply in order. One that fails is reported as FILE:LINE and the rest go on; the exit code is then 3.
If the cluster has trouble, the command stops and repeats nothing. With -o json it prints each operation's result on a line.`,
		Example: `  colonnade bulk books changes.jsonl
  colonnade bulk books changes.jsonl -o json > results.jsonl`,
		Args:              needsArguments(2, 2, `a collection and a file, or "-" for standard input`),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault),
	}
	output := addOutputFlag(cmd, "text", "json")
	conn := addConnectionFlags(cmd, time.Minute)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cl, err := conn.open(cmd)
		if err != nil {
			return err
		}
		in := cmd.InOrStdin()
		if args[1] != "-" {
			file, err := os.Open(args[1])
			if err != nil {
				return err
			}
			defer func() { _ = file.Close() }()
			in = file
		}
		b := &bulk{cmd: cmd, conn: conn, client: cl, collection: args[0], file: args[1], asJSON: output.value == "json", counts: map[client.WriteResult]int{}}
		return b.run(in)
	}
	return cmd
}

// bulk is one run of the command.
type bulk struct {
	cmd              *cobra.Command
	conn             *connection
	client           *client.Client
	collection, file string
	asJSON           bool

	// sent counts the lines of the requests that have been answered.
	sent, failed int
	counts       map[client.WriteResult]int
	notVisible   string
}

func (b *bulk) run(in io.Reader) error {
	text, err := untilDone(b.cmd.Context(), func() (io.Reader, error) { return extract.JSONText(in) })
	if err != nil {
		return fmt.Errorf("%s: %w", b.file, err)
	}
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, client.MaxOperationsBytes-bulkBytes)
	for err == nil {
		var batch []byte
		batch, err = untilDone(b.cmd.Context(), func() ([]byte, error) { return nextLines(lines), nil })
		if len(batch) == 0 {
			break
		}
		err = b.send(batch)
	}
	if err == nil && lines.Err() != nil {
		err = fmt.Errorf("%s:%d cannot be read, and neither it nor any later line was applied: %w", b.file, b.sent+1, lines.Err())
	}
	if !b.asJSON {
		fmt.Fprintf(b.cmd.OutOrStdout(), "%s created, %s updated, %s unchanged, %s deleted, %s missing, %s failed.\n",
			number(b.counts[client.WriteCreated]), number(b.counts[client.WriteUpdated]), number(b.counts[client.WriteUnchanged]),
			number(b.counts[client.WriteDeleted]), number(b.counts[client.WriteMissing]), number(b.failed))
	}
	switch {
	case err != nil:
		return err
	case b.failed > 0:
		return &exitError{code: exitPartial, err: fmt.Errorf("%s failed", count(b.failed, "operation"))}
	}
	return notVisible(b.notVisible)
}

// nextLines returns the lines of one request, with the blank ones, so that they keep their numbers.
func nextLines(lines *bufio.Scanner) (batch []byte) {
	for n := 0; n < bulkLines && len(batch) < bulkBytes && lines.Scan(); n++ {
		batch = append(append(batch, lines.Bytes()...), '\n')
	}
	return batch
}

// send applies and reports one request. It returns an error if no further one may follow.
func (b *bulk) send(batch []byte) error {
	var reply client.OperationsReply
	err := await(b.cmd, b.conn, func(ctx context.Context) (err error) {
		reply, err = b.client.ApplyLines(ctx, b.collection, batch, client.ApplyOptions{WaitVisible: true})
		return err
	})
	last := b.sent + bytes.Count(batch, []byte("\n"))
	if client.OutcomeUnknown(err) {
		return fmt.Errorf("the lines from %d to %d may have been applied, and no later one was sent: %w", b.sent+1, last, err)
	} else if err != nil {
		return fmt.Errorf("no line from %d on was applied: %w", b.sent+1, err)
	}
	troubled := false
	for _, result := range reply.Results {
		result.Line += b.sent
		b.counts[result.Result]++
		if result.Error != "" {
			b.failed++
			troubled = troubled || result.Status >= http.StatusInternalServerError || result.Status == http.StatusTooManyRequests || result.Status == http.StatusFailedDependency
		}
		if b.asJSON {
			err = errors.Join(err, printJSONLine(b.cmd.OutOrStdout(), result))
		} else if result.Error != "" {
			fmt.Fprintf(b.cmd.ErrOrStderr(), "%s:%d: %s\n", printable(b.file), result.Line, printable(result.Error))
		}
	}
	b.sent, b.notVisible = last, reply.NotVisible
	if troubled {
		return fmt.Errorf("the cluster has trouble, so no line after %d was sent; an operation that failed for that reason may have been applied", last)
	}
	return err
}

package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/extract"
)

// startGrace is how long a command waits for an indexer that has never answered.
// It covers one that is just starting, and is short enough for a wrong address.
const startGrace = 3 * time.Second

type feedCommand struct {
	conn     *connection
	input    inputFlags
	output   *outputFlag
	retryFor time.Duration
}

func newFeedCommand() *cobra.Command {
	f := &feedCommand{}
	cmd := &cobra.Command{
		Use:   "feed COLLECTION FILE...",
		Short: "Send documents to a collection",
		Long: `Send documents to a collection, which is created if need be, and return when they can be found.

A file holds JSON objects (one on each line, in an array, or spread over lines), or is a table
of CSV or TSV with a header. It may be gzipped. "-" is standard input. A document replaces any
other with its id. A file with no field "id" gets ids that are made from its content.

The format, the separator, the header and each column's type are found from the file. Where it
can be read in two ways, as with 01/02/2024 or 1,234, the message names the flag that settles it.

A bad document is reported as FILE:LINE and the rest go in; the exit code is then 3.
The feed carries on through a failover, and applies each document once. It waits out a full disk.
If indexing is suspended, the documents are stored but cannot be found yet; the exit code is then 4.`,
		Example: `  colonnade feed books books.jsonl more.jsonl.gz
  colonnade feed books export.json --id-field isbn --encoding windows-1252
  colonnade feed orders orders.csv --type zip=keyword --date-order dmy
  tail -f events.jsonl | colonnade feed events - --cluster demo`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) < 2 {
				return errors.New(`feed needs a collection and at least one file, or "-" for standard input`)
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0], args[1:]) },
	}
	f.input.add(cmd)
	cmd.Flags().DurationVar(&f.retryFor, "retry-for", 5*time.Minute, "how long to keep trying while the cluster takes nothing")
	f.output = addOutputFlag(cmd, "text", "json")
	f.conn = addConnectionFlags(cmd, 15*time.Second)
	return cmd
}

func (f *feedCommand) run(cmd *cobra.Command, collection string, files []string) error {
	if f.retryFor <= 0 {
		return usageError(cmd, "--retry-for must be more than 0")
	}
	opts, err := f.input.options(cmd)
	if err != nil {
		return err
	}
	cl, err := f.conn.open(cmd)
	if err != nil {
		return err
	}
	size, err := totalSize(files)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	if err := f.reach(ctx, cl); err != nil {
		return err
	}

	report := newFeedReport(cmd.ErrOrStderr(), size)
	feeder := cl.NewFeeder(ctx, collection, client.FeederOptions{
		RetryFor: f.retryFor, AttemptTimeout: f.conn.timeout,
		OnBatch: report.batch,
		OnRetry: func(cause error) { report.retry(f.conn.explain(cause)) },
	})
	opts.Warn = report.warning
	target := &feedTarget{feedCommand: f, client: cl, collection: collection, report: report}
	opts.Fields = sync.OnceValues(func() (map[string]string, error) { return target.fields(ctx) })
	opts.Declare = func(fields []client.Field) error { return target.declare(ctx, fields) }
	// Nothing interrupts a read of a pipe, so the reader is left behind if the feed fails.
	read := make(chan bool, 1)
	go func() { read <- readAll(extract.NewReader(opts), cmd.InOrStdin(), files, feeder, report) }()
	select {
	case worthwhile := <-read:
		if !worthwhile {
			cancel() // A feed of unreadable files must not create the collection.
			report.removeBar()
			return errors.New("nothing was fed")
		}
	case <-feeder.Done():
	}
	return report.end(cmd, f.output, collection, f.conn.explain(feeder.Close()))
}

// totalSize finds a mistyped name before anything is sent. It returns -1 if a file is a stream.
func totalSize(files []string) (int64, error) {
	var total int64
	known := true
	for _, name := range files {
		if name == "-" {
			known = false
			continue
		}
		info, err := os.Stat(name)
		if err != nil {
			return 0, fmt.Errorf("%s: %w", name, errors.Unwrap(err))
		}
		if info.IsDir() {
			return 0, fmt.Errorf("%s is a directory; name the files in it", name)
		}
		known = known && info.Mode().IsRegular()
		total += info.Size()
	}
	if !known || total == 0 {
		return -1, nil
	}
	return total, nil
}

// reach tells a wrong address, which retries would not mend, from a cluster that is in trouble.
func (f *feedCommand) reach(ctx context.Context, cl *client.Client) error {
	for deadline := time.Now().Add(startGrace); ; time.Sleep(startGrace / 30) {
		_, err := ask(ctx, f.conn, cl.Settings)
		switch status := statusOf(err); {
		// A token that is limited to collections may feed, though it may not read the settings.
		case status == http.StatusForbidden, mayPass(status):
			return nil
		case err == nil, status != 0, ctx.Err() != nil, time.Now().After(deadline):
			return err
		}
	}
}

// mayPass reports whether a refusal with this status is worth waiting out.
func mayPass(status int) bool {
	return status == http.StatusTooManyRequests || status >= http.StatusInternalServerError
}

// readAll reports false if it met nothing but files that cannot be read.
func readAll(reader *extract.Reader, stdin io.Reader, files []string, feeder *client.Feeder, report *feedReport) bool {
	for _, name := range files {
		surveyFile(reader, name)
	}
	worthwhile := false
	for _, name := range files {
		label := fileLabel(name)
		err := withFile(name, stdin, func(r io.Reader) error {
			return reader.Read(name, io.TeeReader(r, report), func(doc extract.Document) error {
				worthwhile = true
				origin := client.Origin{File: label, Line: doc.Line}
				if doc.Fault != "" {
					return feeder.Reject(origin, doc.Fault)
				}
				return feeder.Add(doc.JSON, origin)
			})
		})
		if bad, ok := errors.AsType[*extract.FileError](err); ok {
			report.badFile(client.Origin{File: label, Line: bad.Line}, bad.Err)
			continue
		}
		worthwhile = true
		if err != nil {
			break // The feed has failed, and Close says why.
		}
	}
	return worthwhile
}

// surveyFile passes over streams, and leaves it to the reading to report what is wrong.
func surveyFile(reader *extract.Reader, name string) {
	if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() || name == "-" {
		return
	}
	file, err := os.Open(name)
	if err != nil {
		return
	}
	defer func() { _ = file.Close() }()
	// This leaves the offset alone, which on some systems all who open /dev/stdin share.
	reader.Survey(name, io.NewSectionReader(file, 0, math.MaxInt64))
}

func fileLabel(name string) string {
	if name == "-" {
		return "stdin"
	}
	return name
}

func withFile(name string, stdin io.Reader, use func(io.Reader) error) error {
	if name == "-" {
		return use(stdin)
	}
	file, err := os.Open(name)
	if err != nil {
		return &extract.FileError{Line: 1, Err: errors.Unwrap(err)}
	}
	defer func() { _ = file.Close() }()
	return use(file)
}

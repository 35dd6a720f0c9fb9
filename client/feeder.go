package client

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

const (
	batchBytes = 1 << 20
	// batchLines keeps every failure of a batch within what a reply lists.
	batchLines      = MaxFailedLines
	batchesInFlight = 4
	// batchLinger is how long a document waits for others to fill its batch.
	batchLinger = 500 * time.Millisecond

	defaultRetryFor       = 5 * time.Minute
	defaultAttemptTimeout = 15 * time.Second
)

// ErrNotVisible is wrapped by the error of a feed whose documents are all safe,
// but wait to be indexed, as under suspension. They need not be sent again.
var ErrNotVisible = errors.New("the documents are stored, but cannot all be found yet")

var errFeederClosed = errors.New("the feeder is closed")

// FeederOptions are the choices of [Client.NewFeeder]. The callbacks never run
// at the same time as each other, and must not call the feeder.
type FeederOptions struct {
	// RetryFor is how long one batch is tried before the feed fails. The default is 5 minutes.
	// It fails sooner if rows that answer probes drop the batch ten times.
	RetryFor time.Duration
	// AttemptTimeout is how long a row that shows no fault may take to answer
	// before the batch is sent again. It doubles each time that a batch runs
	// into it. The default is 15 seconds.
	AttemptTimeout time.Duration
	// OnBatch is told of each acknowledged batch, in order: how many of its
	// documents went in, and which did not.
	OnBatch func(accepted int, failed []FeedFailure)
	// OnRetry is told why a batch is about to be sent again.
	OnRetry func(cause error)
}

// Origin says where a document came from.
type Origin struct {
	File string
	Line int
}

// FeedFailure is one document that did not go in.
type FeedFailure struct {
	Origin Origin
	Reason string
}

// Feeder sends a stream of documents to one collection as an ordered feed, so
// that each applies once and in the order given, whatever is retried. It holds
// a few batches of about 1 MiB. It is safe for concurrent use.
//
// Through an alias it follows a switch. A batch that was being retried at that moment may reach both collections.
type Feeder struct {
	client     *Client
	collection string
	opts       FeederOptions

	// ctx ends, with the cause, when the feed has failed or is closed.
	ctx  context.Context
	stop context.CancelCauseFunc
	// window holds one token for each batch in flight.
	window chan struct{}

	mu   sync.Mutex
	open *batch
	run  *feedRun
	// dispatched is true once there has been a batch.
	dispatched bool
	// last is closed when every batch dispatched so far has ended.
	last chan struct{}
}

// feedRun is the batches that go to one collection as one ordered feed. When an alias is switched, another run begins.
type feedRun struct {
	name string
	// sequence is that of the last batch. It is guarded by Feeder.mu.
	sequence uint64
	// collection is where an alias has led the run's batches, and switched is set once it leads elsewhere.
	collection atomic.Pointer[string]
	switched   atomic.Bool
}

func newFeedRun() *feedRun { return &feedRun{name: rand.Text()} }

// next numbers a batch.
func (r *feedRun) next() FeedOptions {
	r.sequence++
	return FeedOptions{Feed: r.name, Sequence: r.sequence}
}

// batch holds one line of body for each entry. A rejected entry has a Reason
// and an empty line, so a line number in a reply indexes entries.
type batch struct {
	body    []byte
	entries []FeedFailure
	linger  *time.Timer
}

// NewFeeder starts a feed that lasts until [Feeder.Close] or the end of ctx.
func (c *Client) NewFeeder(ctx context.Context, collection string, opts FeederOptions) *Feeder {
	opts.RetryFor = cmp.Or(opts.RetryFor, defaultRetryFor)
	opts.AttemptTimeout = cmp.Or(opts.AttemptTimeout, defaultAttemptTimeout)
	f := &Feeder{
		client: c, collection: collection, run: newFeedRun(), opts: opts,
		window: make(chan struct{}, batchesInFlight), last: make(chan struct{}),
	}
	f.ctx, f.stop = context.WithCancelCause(ctx)
	close(f.last)
	return f
}

// Add queues a copy of one document, a JSON object with an id. It blocks while
// the cluster is behind. A bad document is reported to OnBatch; an error means
// that the whole feed has failed.
func (f *Feeder) Add(document []byte, origin Origin) error {
	if len(document) > MaxDocumentBytes {
		return f.Reject(origin, fmt.Sprintf("the document has %d bytes, and the limit is %d", len(document), MaxDocumentBytes))
	}
	if bytes.IndexByte(document, '\n') >= 0 {
		var line bytes.Buffer
		if err := json.Compact(&line, document); err != nil {
			return f.Reject(origin, "not valid JSON: "+err.Error())
		}
		document = line.Bytes()
	}
	return f.add(document, FeedFailure{Origin: origin})
}

// Reject has OnBatch report a document that the caller could not read, in its place among the others.
func (f *Feeder) Reject(origin Origin, reason string) error {
	return f.add(nil, FeedFailure{Origin: origin, Reason: cmp.Or(reason, "rejected")})
}

// Done is closed when the feed has failed or is closed. [Feeder.Close] gives the cause.
func (f *Feeder) Done() <-chan struct{} { return f.ctx.Done() }

// Close sends what is left, and returns when every accepted document can be found on every row.
// If indexing stands still, it does not wait, and returns [ErrNotVisible] with the reason.
func (f *Feeder) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	defer f.stop(errFeederClosed)
	f.dispatch()
	<-f.last
	if err := context.Cause(f.ctx); err != nil {
		return err
	}
	wait := f.run.next()
	wait.WaitVisible = true
	switch reply, err := f.send(f.run, nil, wait, f.last); {
	case !f.dispatched:
		return err
	case err != nil:
		return fmt.Errorf("the documents are stored, but the wait for their indexing failed: %w", err)
	case reply.NotVisible != "":
		return fmt.Errorf("%w: %s", ErrNotVisible, reply.NotVisible)
	}
	return nil
}

func (f *Feeder) add(line []byte, entry FeedFailure) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := context.Cause(f.ctx); err != nil {
		return err
	}
	if f.open == nil {
		f.open = f.newBatch()
	}
	b := f.open
	b.body = append(append(b.body, line...), '\n')
	b.entries = append(b.entries, entry)
	if len(b.body) >= batchBytes || len(b.entries) >= batchLines {
		f.dispatch()
	}
	return nil
}

func (f *Feeder) newBatch() *batch {
	// The eighth leaves room for the document that crosses the limit.
	b := &batch{body: make([]byte, 0, batchBytes+batchBytes/8)}
	b.linger = time.AfterFunc(batchLinger, func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		if f.open == b {
			f.dispatch()
		}
	})
	return b
}

// dispatch numbers the open batch and sends it, once the window has room. The caller holds mu.
func (f *Feeder) dispatch() {
	b := f.open
	if b == nil {
		return
	}
	f.open = nil
	b.linger.Stop()
	f.window <- struct{}{}
	if f.run.switched.Load() {
		<-f.last
		f.run = newFeedRun()
	}
	f.dispatched = true
	run, opts := f.run, f.run.next()
	earlier, done := f.last, make(chan struct{})
	f.last = done
	go func() {
		defer close(done)
		defer func() { <-f.window }()
		reply, err := f.send(run, b.body, opts, earlier)
		<-earlier
		if err != nil {
			f.stop(err)
		} else if f.opts.OnBatch != nil {
			f.opts.OnBatch(reply.Accepted, b.failures(reply))
		}
	}()
}

// send delivers a batch of a run. If the alias has been switched, the batch goes as a run of its own, after all earlier ones.
func (f *Feeder) send(run *feedRun, body []byte, opts FeedOptions, earlier chan struct{}) (FeedReply, error) {
	reply, err := f.deliver(run, body, opts, earlier)
	if !hasStatus(err, http.StatusPreconditionFailed) {
		return reply, err
	}
	run.switched.Store(true)
	<-earlier
	alone := newFeedRun()
	first := alone.next()
	first.WaitVisible = opts.WaitVisible
	return f.deliver(alone, body, first, earlier)
}

func (b *batch) failures(reply FeedReply) []FeedFailure {
	for _, line := range reply.Failed {
		if line.Line >= 1 && line.Line <= len(b.entries) {
			b.entries[line.Line-1].Reason = cmp.Or(line.Error, "refused")
		}
	}
	var failed []FeedFailure
	for _, entry := range b.entries {
		if entry.Reason != "" {
			failed = append(failed, entry)
		}
	}
	return failed
}

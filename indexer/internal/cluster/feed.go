package cluster

import (
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

const (
	// pageBytes is how much of a request with no order goes into one log entry.
	pageBytes = 2 << 20
	// maxIntakeBytes bounds the requests that one row holds. A request waits intakeWait for its share.
	maxIntakeBytes = 128 << 20
	intakeWait     = 2 * time.Second
	// writeTimeout bounds the wait for one batch; visibleTimeout that for wait=visible.
	writeTimeout   = 30 * time.Second
	visibleTimeout = 5 * time.Minute
)

// intakeBytes is less under a small memory limit, since a batch takes several times its size on
// its way to the log, and sooner than the limit is looked at. The largest batch always fits.
func intakeBytes(memoryLimit int64) int64 {
	if memoryLimit == 0 {
		return maxIntakeBytes
	}
	return min(maxIntakeBytes, max(client.MaxOrderedBatchBytes, memoryLimit/8))
}

// Feed is a request to put documents.
type Feed struct {
	Collection string
	// Body is JSON Lines. If it is nil, the feed consists of Documents.
	Body      io.Reader
	Documents []Document
	// Size is that of the body, or -1 if it is not known.
	Size int64
	// Name is empty for a request that has no order. One that has commits as a unit in each column, exactly once.
	Name        string
	Sequence    uint64
	WaitVisible bool
}

// Feed puts documents, and returns once a majority of every column that they go to has them on disk.
func (r *Router) Feed(ctx context.Context, feed Feed) (client.FeedReply, error) {
	l, err := r.layout()
	if err != nil {
		return client.FeedReply{}, err
	}
	share := int64(client.MaxOrderedBatchBytes)
	if feed.Name == "" {
		share = 2 * pageBytes
	}
	release, err := r.AdmitWrite(ctx, feed.Size, share)
	if err != nil {
		return client.FeedReply{}, err
	}
	reply, err := l.stream(ctx, feed)
	release()
	if err == nil && feed.WaitVisible && !reply.Parked {
		reply.NotVisible, err = r.awaitVisible(ctx, feed.Collection, slot.All())
	}
	return reply, err
}

// AdmitWrite reserves memory for a request to write, before its body is read. size is that of the body, or -1
// if it is not known, and most is how much of it is held at one time, up to client.MaxOrderedBatchBytes.
func (r *Router) AdmitWrite(ctx context.Context, size, most int64) (release func(), err error) {
	if size >= 0 {
		most = min(most, size+64<<10)
	}
	waiting, cancel := context.WithTimeout(ctx, intakeWait)
	defer cancel()
	if r.intake.Acquire(waiting, most) != nil {
		return nil, errcode.Errorf(errcode.Busy, "%s holds as many feed requests as it may; send this one again shortly", r.row.Seat())
	}
	return func() { r.intake.Release(most) }, nil
}

func (f Feed) reader() (pageReader, error) {
	if f.Body == nil {
		return &documentReader{rest: f.Documents}, nil
	}
	return newLineReader(f.Body)
}

// stream reads and packs each page while the one before commits.
func (l *layout) stream(ctx context.Context, feed Feed) (client.FeedReply, error) {
	reply := client.FeedReply{Failed: []client.FailedLine{}}
	lines, err := feed.reader()
	if err != nil {
		return reply, err
	}
	w := workspaces.Get()
	defer workspaces.Put(w)
	limit := pageBytes
	if feed.Name != "" {
		limit = 2 * client.MaxOrderedBatchBytes // Room for the lines' own cost.
	}
	var (
		sending      sync.WaitGroup
		sendErr      error
		acknowledged int
	)
	for more := true; more && err == nil; {
		var p packed
		more, err = lines.fill(&w.page, limit)
		if more && feed.Name != "" {
			err = errcode.Errorf(errcode.TooLarge, "an ordered batch must have under a million lines")
		}
		if err == nil {
			p, err = l.pack(ctx, w, feed.Collection)
		}
		sending.Wait()
		if err != nil || sendErr != nil {
			break
		}
		listed := min(len(p.failed), client.MaxFailedLines-len(reply.Failed))
		reply.Accepted, reply.Failed = reply.Accepted+p.accepted, append(reply.Failed, p.failed[:listed]...)
		reply.Unlisted += p.unlisted + len(p.failed) - listed
		l.row.Refused.Add(int64(p.unlisted + len(p.failed)))
		sending.Go(func() {
			if reply.Parked, sendErr = l.send(ctx, feed, p); sendErr == nil {
				acknowledged = p.lastLine
			}
		})
	}
	sending.Wait()
	if sendErr != nil {
		err = sendErr
	}
	if err != nil && acknowledged > 0 {
		err = fmt.Errorf("%w; the lines up to %d were dealt with, and of those %d failed", err, acknowledged, len(reply.Failed)+reply.Unlisted)
	}
	return reply, err
}

// send reports whether a column has parked its batch. Every slot gets every number of an ordered feed.
func (l *layout) send(ctx context.Context, feed Feed, p packed) (bool, error) {
	d := &delivery{
		request:    column.WriteRequest{Subject: state.Subject{Collection: feed.Collection}, Schema: p.schema, Feed: feed.Name, Sequence: feed.Sequence},
		everywhere: feed.Name != "", batches: p.batches, sorted: p.sorted,
	}
	// A restore must not reach a column that still numbers documents as the first release did.
	if feed.Documents != nil && l.row.ClusterVersion() >= compat.V2 {
		d.request.Needs = compat.V2
	}
	err := l.deliver(ctx, d)
	return d.parked, err
}

package catalog

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// gatherTime is how long changes that nobody waits for may gather, so that word lists are few and large.
const gatherTime = 250 * time.Millisecond

// pendingSegment is a word list that is being built, or a run of a rebuild.
type pendingSegment struct {
	done  chan struct{}
	after uint64
	next  store.Cursor

	// data is nil when the changes were all deletions.
	data  []byte
	stamp mapping.Stamp
	// replaced holds, by id, the sequence number before which its versions are dead.
	replaced map[string]uint64
	took     time.Duration
	err      error
}

func newPendingSegment(from store.Cursor, chunk *store.Chunk) *pendingSegment {
	return &pendingSegment{done: make(chan struct{}), after: from.Index, next: chunk.Next, replaced: map[string]uint64{}}
}

// index turns changes into word lists, several at once, and publishes them in
// order. It moves the cursor past each, and returns when one fails or ctx ends.
func (l *Leader) index(ctx context.Context, cursor *store.Cursor) error {
	jobs, ctx := errgroup.WithContext(ctx)
	pending := make(chan *pendingSegment, cap(l.scheduler.building))
	start := *cursor
	jobs.Go(func() error {
		defer close(pending)
		for next := start; ; {
			chunk, err := l.nextChunk(ctx, next)
			if err != nil {
				return err
			}
			d := newPendingSegment(next, chunk)
			jobs.Go(func() error {
				defer close(d.done)
				defer l.scheduler.building.release()
				defer chunk.Release()
				defer l.begin(WordList)()
				l.build(d, chunk, nil)
				return nil
			})
			select {
			case pending <- d:
				next = chunk.Next
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	})
	jobs.Go(func() error {
		for d := range pending {
			if err := l.publishWordList(d); err != nil {
				return err
			}
			*cursor = d.next
		}
		return nil
	})
	return jobs.Wait()
}

// nextChunk waits until there are changes worth a word list and room to build it. On success it holds the building semaphore.
func (l *Leader) nextChunk(ctx context.Context, cursor store.Cursor) (*store.Chunk, error) {
	if err := l.changed.Until(ctx, func() bool { return l.Store.Last() > cursor.Index }); err != nil {
		return nil, err
	}
	l.changed.Within(ctx, gatherTime, func() bool {
		_, bytes := l.Store.Backlog(cursor.Index)
		full := bytes >= l.scheduler.Settings().MaxWordlistSize
		if full {
			l.lastBulkLoad.Store(new(time.Now()))
		}
		return full || l.wanted.Load() > cursor.Index
	})
	if err := l.await(ctx, WordList, func() (bool, string) {
		_, reason := l.indexingLimit(cursor.Index)
		return reason == "" && !l.shape().crowded(l.scheduler.Settings()), reason
	}); err != nil {
		return nil, err
	}
	if err := l.scheduler.building.acquire(ctx); err != nil {
		return nil, err
	}
	// If indexing has been held back during the wait at the semaphore, the chunk is empty.
	upTo, _ := l.indexingLimit(cursor.Index)
	chunk, err := l.Store.Read(cursor, upTo, l.scheduler.Settings().MaxWordlistSize)
	if err != nil {
		l.scheduler.building.release()
	}
	return chunk, err
}

// indexingLimit returns the log index up to which changes may be indexed now, or why none after position may.
// What a new master must catch up on is never held back, since no row can answer until it has.
func (l *Leader) indexingLimit(position uint64) (upTo uint64, reason string) {
	upTo, conditions := store.Latest, l.scheduler.Conditions()
	if conditions.SuspendedAt > 0 {
		upTo, reason = conditions.SuspendedAt, suspended
	}
	if conditions.LowMemory && l.catchUp < upTo {
		upTo, reason = l.catchUp, cmp.Or(reason, lowMemory)
	}
	if l.Store.Changed(position, upTo) {
		return upTo, ""
	}
	return upTo, reason
}

// build makes the segment of the chunk's documents, or of those that keep chooses.
func (l *Leader) build(d *pendingSegment, chunk *store.Chunk, keep func(store.Change) bool) {
	started := time.Now()
	b := l.scheduler.builders.Get()
	if b.segment == nil {
		b.segment = segment.NewBuilder()
	}
	// The fields are read after the chunk was cut, so they include all that it uses.
	fields, trace := l.orders().Fields, l.scheduler.Conditions().Trace
	d.stamp = fields.Stamp()
	var refused error
	d.err = chunk.Each(func(change store.Change) {
		if change.Replaces {
			d.replaced[string(change.ID)] = change.Sequence
		}
		if trace {
			l.logger.Info("trace: indexing", "id", string(change.ID), "sequence", change.Sequence, "deletion", len(change.Document) == 0)
		}
		if len(change.Document) == 0 || keep != nil && !keep(change) {
			return
		}
		values, err := b.parser.IndexValues(change.ID, change.Document, fields)
		if err != nil {
			refused = fmt.Errorf("document %q: %w", change.ID, err)
		}
		b.segment.Add(change.ID, change.Sequence, values)
	})
	if refused != nil {
		l.logger.Error("a stored document does not fit its fields, and can be found only by its id", "cause", refused)
	}
	if b.segment.Docs() > 0 {
		d.data = b.segment.Seal()
	}
	l.scheduler.builders.Put(b)
	d.took = time.Since(started)
}

// publishWordList publishes a word list together with the exclusion of what it replaces.
func (l *Leader) publishWordList(d *pendingSegment) error {
	<-d.done
	if d.err != nil {
		return d.err
	}
	l.publishing.Lock()
	defer l.publishing.Unlock()
	view := l.peek()
	parts := slices.Clone(view.parts)
	if d.data != nil {
		info := SegmentInfo{Name: l.nextVersion().String(), Kind: WordList, After: d.after, Last: d.next.Index, Stamp: d.stamp, Built: time.Now().Unix()}
		list, err := openWordList(info, d.data)
		if err != nil {
			return err
		}
		defer list.refs.Release()
		parts = append(parts, list)
		l.built(WordList, list.Segment.Docs(), d.took)
	}
	excludeReplaced(parts, d.replaced)
	next := view.Mark
	next.Version, next.Position = l.nextVersion(), d.next.Index
	if d.data != nil || len(d.replaced) > 0 {
		next.Changed = time.Now().Unix()
	}
	l.clearRetry(indexingJob)
	l.publish(newView(next, parts))
	l.logger.Debug("indexed", "position", next.Position, "bytes", len(d.data), "replaced", len(d.replaced), "took", d.took)
	return nil
}

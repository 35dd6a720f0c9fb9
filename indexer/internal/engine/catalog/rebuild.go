package catalog

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// rebuildCopies is how many copies of an index a rebuild needs room for: the runs, and then the result.
const rebuildCopies = 2

// maxRuns is how many files a rebuild gathers before it merges some.
const maxRuns = 32

// rebuild makes one segment from the store, in place of all persistent indexes
// for a reset, or else of those of one kind. Searches use the old ones until it is done.
func (l *Leader) rebuild(ctx context.Context, job rewrite) error {
	defer l.scan()()
	wanted, into, what := []Kind{job.kind}, max(job.kind, Shadow), fmt.Sprintf("partition %d", job.kind)
	if job.reset {
		wanted, what = []Kind{Shadow, Master}, "the index"
	} else if job.kind == WordList {
		l.flushing.Lock()
		defer l.flushing.Unlock()
	}
	view, inputs := l.claim(wanted...)
	defer view.Release()
	defer l.unclaim()
	after, upTo := uint64(0), view.Durable
	if job.kind == WordList {
		after, upTo = view.Durable, view.Position
	}
	keep := func(change store.Change) bool { return job.reset || holds(inputs, change.ID, change.Sequence) }

	if job.outdated == "" {
		l.report("ReindexStarted", "%s is rebuilt from the store", what)
	} else {
		l.report("ReindexStarted", "%s is rebuilt from the store, because %s", what, job.outdated)
	}
	defer l.begin(job.kind)()
	output, err := l.reindexRange(ctx, job.demand, after, upTo, keep, into, func(fraction float64) { l.progress(job.kind, fraction) })
	if err != nil {
		return err
	}
	defer releaseAll(output)
	// Most of what has been replaced meanwhile is excluded before publishing is held up for the rest.
	cursor := store.Cursor{Index: upTo}
	if err := l.excludeSince(&cursor, l.Mark().Position, output); err != nil {
		return errors.Join(err, l.removeFiles(output))
	}
	err = l.replace(inputs, output, func(current *View, next *Mark) error {
		next.Durable = max(next.Durable, upTo)
		if job.reset {
			next.Served.Reset = max(next.Served.Reset, job.request)
		} else {
			next.Served.Reindex[job.kind] = job.request
		}
		return l.excludeSince(&cursor, current.Position, output)
	})
	if err == nil {
		l.damaged.CompareAndSwap(job.reset, false)
		l.report("ReindexFinished", "%s has been rebuilt", what)
	}
	return err
}

// reindexRange indexes a range of the store into at most one segment, by way of files that it removes again.
func (l *Leader) reindexRange(ctx context.Context, needs demand, after, upTo uint64, keep func(store.Change) bool, kind Kind, progress func(float64)) (output []part, err error) {
	// Reading the store takes about this share of the time, and the last merge the rest.
	const reading = 0.8
	var runs []part
	discard := func(parts []part) {
		releaseAll(parts)
		err = errors.Join(err, l.removeFiles(parts))
	}
	defer func() { discard(runs) }()
	total, _ := l.Store.Backlog(after)
	read := 0
	counted := func(change store.Change) bool {
		read++
		return keep(change)
	}
	for cursor := (store.Cursor{Index: after}); l.Store.Changed(cursor.Index, upTo); {
		d, err := l.indexChunk(ctx, needs, cursor, upTo, counted)
		if err != nil {
			return nil, err
		}
		cursor = d.next
		if d.data != nil {
			written, err := l.writeRun(d)
			if err != nil {
				return nil, err
			}
			runs = append(runs, written)
		}
		excludeReplaced(runs, d.replaced)
		progress(reading * min(1, float64(read)/float64(max(1, total))))
		if len(runs) <= maxRuns {
			continue
		}
		var chosen, rest []part
		picked := mostEvenSizes(sizesOf(runs))
		for i, p := range runs {
			if slices.Contains(picked, i) {
				chosen = append(chosen, p)
			} else {
				rest = append(rest, p)
			}
		}
		merged, err := l.mergeToFile(ctx, chosen, Shadow, nil)
		if err != nil {
			return nil, err
		}
		runs = slices.Concat(rest, merged)
		discard(chosen)
	}
	return l.mergeToFile(ctx, runs, kind, func(fraction float64) { progress(reading + (1-reading)*fraction) })
}

func (l *Leader) indexChunk(ctx context.Context, needs demand, cursor store.Cursor, upTo uint64, keep func(store.Change) bool) (*pendingSegment, error) {
	if err := l.await(ctx, Master, func() (bool, string) {
		reason := l.scheduler.Conditions().pauseReason(needs)
		return reason == "", reason
	}); err != nil {
		return nil, err
	}
	if err := l.scheduler.building.acquire(ctx); err != nil {
		return nil, err
	}
	defer l.scheduler.building.release()
	chunk, err := l.Store.Read(cursor, upTo, l.scheduler.Settings().MaxWordlistSize)
	if err != nil {
		return nil, err
	}
	defer chunk.Release()
	d := newPendingSegment(cursor, chunk)
	l.build(d, chunk, keep)
	return d, errors.Join(d.err, ctx.Err())
}

func (l *Leader) writeRun(d *pendingSegment) (part, error) {
	info := SegmentInfo{Name: l.nextVersion().String(), Kind: Shadow, After: d.after, Last: d.next.Index, Stamp: d.stamp}
	if err := l.dir.Write(info.Name+segmentSuffix, func(w io.Writer) error {
		_, err := w.Write(d.data)
		return err
	}); err != nil {
		return part{}, err
	}
	return openPersistent(l.dir, info)
}

// excludeSince excludes from the parts what the changes from the cursor up to a log index have replaced.
func (l *Leader) excludeSince(cursor *store.Cursor, upTo uint64, parts []part) error {
	for l.Store.Changed(cursor.Index, upTo) {
		replaced := map[string]uint64{}
		if err := l.readNextChunk(cursor, upTo, func(change store.Change) {
			if change.Replaces {
				replaced[string(change.ID)] = change.Sequence
			}
		}); err != nil {
			return err
		}
		excludeReplaced(parts, replaced)
	}
	return nil
}

// readNextChunk visits the next chunk of changes, and moves the cursor past it.
func (c *Catalog) readNextChunk(cursor *store.Cursor, upTo uint64, visit func(store.Change)) error {
	const chunkBytes = 4 << 20
	chunk, err := c.Store.Read(*cursor, upTo, chunkBytes)
	if err != nil {
		return err
	}
	defer chunk.Release()
	*cursor = chunk.Next
	return chunk.Each(visit)
}

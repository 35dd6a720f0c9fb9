package catalog

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// The jobs, as the retry queue names them.
const (
	indexingJob  = "indexing"
	flushingJob  = "a shadow merge of word lists"
	mergingJob   = "a merge of shadow indexes"
	rewritingJob = "a master merge or reindex"
)

// Leader builds a catalog's index for one Raft term. Four jobs run side by
// side, so that a long one holds up no short one: indexing, merging word lists,
// merging shadow indexes, and rewrites.
type Leader struct {
	*Catalog
	term    uint64
	counter atomic.Uint64
	// catchUp is the log index up to which an earlier master may have called changes visible.
	catchUp uint64

	// wanted is the log index that someone waits to search, and flushWanted the one that should be on disk.
	wanted, flushWanted atomic.Uint64
	// Each job holds its lock while it replaces segments.
	flushing, merging, rewriting sync.Mutex
	// claimed names the segments that a rewrite will replace.
	claimed atomic.Pointer[[]SegmentInfo]
	// damaged is set when a merge has found an index damaged.
	damaged atomic.Bool
	// lastBulkLoad is when a full word list last had to be built, as happens in a bulk load.
	lastBulkLoad atomic.Pointer[time.Time]
	// flushBlocker is why word lists that are due cannot be merged.
	flushBlocker atomic.Pointer[string]

	// These belong to the job that runs rewrites.
	nights     uint64
	unfinished *mergeRecord
}

// Lead prepares to build the index as the master of a term. The store must hold all that earlier terms committed.
//
// The term 0 is for a row that has no master. It indexes what it has, for its own searches, and merges only its word lists.
func (c *Catalog) Lead(term uint64) *Leader {
	c.dropStaged()
	conditions := c.scheduler.Conditions()
	l := &Leader{Catalog: c, term: term, catchUp: min(c.Store.Last(), cmp.Or(conditions.SuspendedAt, store.Latest)), nights: conditions.Nights}
	// Any number of rows may be in term 0, and one of them may be the next master, whose names must not be another's.
	if term == 0 {
		l.counter.Store(rand.Uint64N(1 << 48))
	}
	l.wanted.Store(l.catchUp)
	l.claimed.Store(new([]SegmentInfo))
	l.lastBulkLoad.Store(&time.Time{})
	l.flushBlocker.Store(new(string))
	l.loadUnfinishedMerge()
	c.publishing.Lock()
	defer c.publishing.Unlock()
	view := c.peek()
	mark := view.Mark
	mark.Version = l.nextVersion()
	c.publish(newView(mark, view.parts))
	return l
}

func (l *Leader) nextVersion() Version { return Version{Term: l.term, Counter: l.counter.Add(1)} }

// Run indexes what lies past the current manifest, and merges, until ctx ends.
func (l *Leader) Run(ctx context.Context) {
	var jobs sync.WaitGroup
	for job, step := range map[string]func(context.Context) error{
		flushingJob: l.flushWhenDue, mergingJob: l.mergeWhenDue, rewritingJob: l.rewriteWhenDue,
	} {
		if l.term > 0 || job == flushingJob {
			jobs.Go(func() { l.repeat(ctx, job, func() error { return step(ctx) }) })
		}
	}
	// A rebuild that stopped inside the store's first file has segments, and no position to go on from.
	cursor := store.Cursor{Index: l.Mark().Position}
	cutShort := cursor.Index == 0 && l.shape().tiers != [kinds]Tier{}
	l.repeat(ctx, indexingJob, func() error {
		var err error
		cause := "an earlier rebuild of the index was cut short"
		if !cutShort {
			err, cause = l.index(ctx, &cursor), "the index is older than the store's last compaction"
		}
		if cutShort || errors.Is(err, store.ErrCompacted) {
			l.warn("IndexOutdated", "%s, so it is rebuilt", cause)
			if err = l.clear(); err == nil {
				cursor, cutShort = store.Cursor{}, false
			}
		}
		return err
	})
	jobs.Wait()
	l.updateActivity(func(a *activity) { a.merges = Merges{} })
}

// clear drops the whole index.
func (l *Leader) clear() error {
	for _, lock := range []*sync.Mutex{&l.rewriting, &l.merging, &l.flushing, &l.publishing} {
		lock.Lock()
		defer lock.Unlock()
	}
	empty := newView(Mark{Version: l.nextVersion(), Served: l.Mark().Served}, nil)
	if err := l.save(empty); err != nil {
		return err
	}
	l.publish(empty)
	return l.sweep(false)
}

// await returns when ready says so. The reason that it gives meanwhile shows in Stats.
func (l *Leader) await(ctx context.Context, kind Kind, ready func() (bool, string)) error {
	shown := ""
	show := func(reason string) {
		if reason != shown {
			shown = reason
			l.updateActivity(func(a *activity) { a.work[kind].Waiting = reason })
			l.Poke()
		}
	}
	defer show("")
	return l.changed.Until(ctx, func() bool {
		ok, reason := ready()
		show(reason)
		return ok
	})
}

func (l *Leader) startBlocker(d demand) string {
	if l.orders().Fields.State == mapping.Stopped && d.optional {
		return stopped
	}
	return l.scheduler.Conditions().startBlocker(d, l.dir.Space())
}

func (l *Leader) raise(mark *atomic.Uint64, to uint64) {
	l.mu.Lock()
	mark.Store(max(to, mark.Load()))
	l.mu.Unlock()
	l.Poke()
}

package catalog

import (
	"context"
	"slices"
	"sync"
	"time"
)

// Dead documents are dropped from the store, and from the indexes, once they are a third of either. That alone bounds
// nothing, since a feed can be faster than the rewrite. So a feed is held back while either has twice its live size, and some slack.
const (
	// minDeadMaster and minDeadShadows keep small indexes from being rewritten for little gain.
	minDeadMaster  = 4 << 20
	minDeadShadows = 1 << 20
	indexSlack     = 8 << 20
	// storeSlack is in bytes before compression. From half of it on, the changes that hold up a compaction go to disk early.
	storeSlack = 32 << 20
)

const byDeadDocuments trigger = "dead documents"

// usage is the size of something, and how much of that is live.
type usage struct{ live, total int64 }

func usageOf(parts ...part) usage {
	u := usage{live: liveBytes(parts)}
	for _, p := range parts {
		u.total += p.info.Size
	}
	return u
}

func (u usage) dead() int64 { return u.total - u.live }

func (u usage) sparse() bool { return u.total > 0 && 3*u.dead() >= u.total }

// sparseShadows picks, from the candidates, the shadow indexes to merge for the sake of their dead documents.
func sparseShadows(view *View, candidates []part) []part {
	if !usageOf(ofKinds(view.parts, Shadow, Master)...).sparse() {
		return nil
	}
	sparse := slices.DeleteFunc(slices.Clone(candidates), func(p part) bool { return !usageOf(p).sparse() })
	if usageOf(sparse...).dead() < minDeadShadows {
		return nil
	}
	return sparse
}

// sparseMaster reports whether a master merge is due for the sake of the master index's dead documents.
func sparseMaster(view *View) bool {
	master := usageOf(ofKinds(view.parts, Master)...)
	return master.dead() >= minDeadMaster && master.sparse() && usageOf(ofKinds(view.parts, Shadow, Master)...).sparse()
}

// growth measures how far something has outgrown its live data. Deleting makes nothing grow,
// so what was live before a deletion goes on counting until its space has been freed.
type growth struct {
	mu       sync.Mutex
	measured bool
	baseline int64
}

// excess returns by how many bytes the size is over twice the live data.
func (g *growth) excess(now usage) int64 {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.measured {
		g.baseline, g.measured = now.total, true
	}
	g.baseline = min(max(g.baseline, now.live), now.total)
	return now.total - 2*g.baseline
}

func (c *Catalog) storeExcess() int64 {
	live, total := c.Store.Usage()
	return c.storeGrowth.excess(usage{live: live, total: total})
}

func (c *Catalog) indexExcess() int64 {
	view := c.View()
	defer view.Release()
	return c.indexGrowth.excess(usageOf(ofKinds(view.parts, Shadow, Master)...))
}

// CompactionUrgent reports whether the store nears its bound. A compaction takes only what
// both a checkpoint and the saved manifest cover, so neither should then wait for its usual time.
func (c *Catalog) CompactionUrgent() bool { return c.storeExcess() >= storeSlack/2 && c.canReclaim() }

// Overgrown reports whether feeds should wait until dead documents have been dropped. It is false while
// something else holds that work up, since waiting would then not help.
func (c *Catalog) Overgrown() bool {
	return max(c.storeExcess()-storeSlack, c.indexExcess()-indexSlack) >= 0 && c.canReclaim()
}

func (c *Catalog) canReclaim() bool {
	if c.scheduler.Conditions().SuspendedAt > 0 || c.compactionHeld() {
		return false
	}
	stuck := false
	c.updateActivity(func(a *activity) {
		stuck = len(a.retries) > 0 || a.work[Shadow].Waiting == diskFull || a.work[Master].Waiting != ""
	})
	return !stuck && c.dir.Space().Room() > 0
}

// AwaitReclaim waits, for a time at most, until the collection is not Overgrown. It reports whether that is so.
func (c *Catalog) AwaitReclaim(ctx context.Context, limit time.Duration) bool {
	return c.changed.Within(ctx, limit, func() bool { return !c.Overgrown() })
}

// takeTurn acquires a semaphore that the row's collections share. An overgrown collection goes
// past it, so that its feed does not wait for the long merge of another.
func (c *Catalog) takeTurn(ctx context.Context, g semaphore) (leave func(), err error) {
	passed, err := c.runUnless(ctx, c.Overgrown, g.acquire)
	if passed || err != nil {
		return func() {}, err
	}
	return g.release, nil
}

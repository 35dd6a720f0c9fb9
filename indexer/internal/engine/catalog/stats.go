package catalog

import (
	"cmp"
	"fmt"
	"time"
)

// Work is the making of segments of one kind: by indexing or merging on a master, by copying on a backup.
type Work struct {
	Running int
	// Progress is from 0 to 1.
	Progress float64
	// Documents and Time sum up what has been built since the process started.
	Documents int64
	Time      time.Duration
	// Waiting is why work that is due cannot go on.
	Waiting string
}

// Merges says which merges a master is at.
type Merges struct {
	// Master stays true while the merge is Paused, and Progress is then where it stopped.
	Annealing, Master, Paused bool
	Progress                  float64
	// estimate is the size of the master merge's output.
	estimate int64
}

// activity is what a catalog has been doing.
type activity struct {
	work [kinds]Work
	// slowest and fastest are in documents per second, over all word lists.
	slowest, fastest int64
	published        time.Time
	// retries is the retry queue, by job.
	retries map[string]Retry
	merges  Merges
}

// Stats is the state of a catalog.
type Stats struct {
	// Generations sums up the names of each kind's segments, so it changes when they do.
	Generations [kinds]Version
	Tiers       [kinds]Tier
	Work        [kinds]Work
	// Documents and Bytes are those of the store. Waiting counts its changes that are not indexed yet.
	Documents, Bytes, Waiting int64
	// Stuck is Waiting while indexing keeps failing, and else 0.
	Stuck int64
	// Terms is that of the largest segment, which holds most terms of the others too.
	Terms              int64
	PropertyCacheBytes int64
	Slowest, Fastest   int64
	// Published is zero if the view is still the one found at the start.
	Published time.Time
	Merges    Merges
	// Retries is the retry queue.
	Retries []Retry
	Pending Requests
	// StoreBytes is the size of the store's files.
	StoreBytes int64
}

// Stats returns the state of the catalog.
func (c *Catalog) Stats() Stats {
	view := c.View()
	defer view.Release()
	stored := c.Store.Stats()
	stats := Stats{Tiers: view.shape().tiers, Documents: stored.Documents, Bytes: stored.Bytes, StoreBytes: stored.DiskBytes, Retries: c.retries(), Pending: c.Pending()}
	stats.Waiting, _ = c.Store.Backlog(view.Position)
	for _, p := range view.parts {
		var name Version
		_, _ = fmt.Sscanf(p.info.Name, "%d-%d", &name.Term, &name.Counter) // Names are checked where they come in.
		stats.Generations[p.info.Kind].add(name)
		stats.Terms = max(stats.Terms, p.Segment.Terms())
		stats.PropertyCacheBytes += p.Segment.PropertyCacheSize()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	stats.Work, stats.Slowest, stats.Fastest, stats.Published = c.activity.work, c.activity.slowest, c.activity.fastest, c.activity.published
	stats.Merges = c.activity.merges
	if c.activity.retries[indexingJob].Cause != nil {
		stats.Stuck = stats.Waiting
	}
	return stats
}

// Add takes in the state of another catalog.
func (s *Stats) Add(other Stats) {
	for kind := range kinds {
		s.Generations[kind].add(other.Generations[kind])
		s.Tiers[kind].Add(other.Tiers[kind])
		sum, work := &s.Work[kind], other.Work[kind]
		if work.Running > 0 && (sum.Running == 0 || work.Progress < sum.Progress) {
			sum.Progress = work.Progress
		}
		sum.Waiting = cmp.Or(sum.Waiting, work.Waiting)
		sum.Running, sum.Documents, sum.Time = sum.Running+work.Running, sum.Documents+work.Documents, sum.Time+work.Time
	}
	s.Documents, s.Bytes, s.Waiting, s.Stuck = s.Documents+other.Documents, s.Bytes+other.Bytes, s.Waiting+other.Waiting, s.Stuck+other.Stuck
	if other.Merges.Master && (!s.Merges.Master || other.Merges.Progress < s.Merges.Progress) {
		s.Merges.Progress = other.Merges.Progress
	}
	s.Merges.Annealing, s.Merges.Master, s.Merges.Paused = s.Merges.Annealing || other.Merges.Annealing, s.Merges.Master || other.Merges.Master, s.Merges.Paused || other.Merges.Paused
	s.Retries, s.Pending.Reset, s.StoreBytes = append(s.Retries, other.Retries...), max(s.Pending.Reset, other.Pending.Reset), s.StoreBytes+other.StoreBytes
	s.Terms, s.PropertyCacheBytes = s.Terms+other.Terms, s.PropertyCacheBytes+other.PropertyCacheBytes
	s.Fastest = max(s.Fastest, other.Fastest)
	if s.Slowest == 0 || other.Slowest != 0 && other.Slowest < s.Slowest {
		s.Slowest = other.Slowest
	}
	if other.Published.After(s.Published) {
		s.Published = other.Published
	}
}

func (v *Version) add(other Version) {
	v.Term, v.Counter = max(v.Term, other.Term), v.Counter+other.Counter
}

// begin notes that a segment is in the making, until the result is called.
func (c *Catalog) begin(kind Kind) (end func()) {
	count := func(change int) {
		c.updateActivity(func(a *activity) { a.work[kind].Running, a.work[kind].Progress = a.work[kind].Running+change, 0 })
	}
	count(+1)
	return func() { count(-1) }
}

func (c *Catalog) progress(kind Kind, fraction float64) {
	c.updateActivity(func(a *activity) { a.work[kind].Progress = fraction })
}

func (c *Catalog) built(kind Kind, documents int, took time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	a := &c.activity
	a.work[kind].Documents += int64(documents)
	a.work[kind].Time += took
	if rate := max(1, int64(float64(documents)/max(took, time.Microsecond).Seconds())); kind == WordList {
		a.fastest = max(a.fastest, rate)
		if a.slowest == 0 || rate < a.slowest {
			a.slowest = rate
		}
	}
}

// updateActivity changes what the catalog says it is doing.
func (c *Catalog) updateActivity(change func(*activity)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change(&c.activity)
}

package column

import (
	"context"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/column/membership"
	"github.com/colonnade-search/colonnade/indexer/internal/column/move"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replication"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

func (m *master) keepLease() {
	for ok := true; ok; ok = notify.Beat(m.Ctx, replica.RenewInterval) {
		_ = m.Confirm(m.Ctx) // With no majority the lease runs out, and Raft ends the term.
		m.queue.Expire()
	}
}

// leaderOf returns the builder of a collection's index, which it starts if need be. It is nil once the term is over.
func (m *master) leaderOf(c *volume.Collection) *catalog.Leader {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.leaders[c] != nil || m.retiring {
		return m.leaders[c]
	}
	c.Use(m.Ctx, func(context.Context) {
		leader := c.Lead(m.Number)
		m.leaders[c] = leader
		m.jobs.Go(func() { c.Use(m.Ctx, leader.Run) })
		m.jobs.Go(func() {
			ctx, cancel := c.While(m.Ctx)
			defer cancel()
			if leader.AwaitCatchUp(ctx) == nil {
				c.Behind.Store(false)
				m.NoteFreshness()
				m.Volume.Scheduler.Published.Broadcast()
			}
		})
	})
	return m.leaders[c]
}

// withLeader returns the builder of a collection's index, and a context that ends with the term or the collection.
func (m *master) withLeader(ctx context.Context, c *volume.Collection) (*catalog.Leader, context.Context, context.CancelFunc, error) {
	leader := m.leaderOf(c)
	if leader == nil {
		return nil, nil, nil, m.Elsewhere("no longer builds this index")
	}
	ctx, endTerm := m.During(ctx)
	ctx, endLife := c.While(ctx)
	return leader, ctx, func() { endLife(); endTerm() }, nil
}

// master is a row's work as master, for one term.
type master struct {
	*replica.Term
	member *member

	queue     *feed.Queue
	leases    *replication.Leases
	admission *membership.Admission
	mover     *move.Mover
	jobs      sync.WaitGroup
	// crawls maps a *volume.Collection to its *runningCrawl.
	crawls   sync.Map
	updating updateLocks
	// switchHindrances says, by collection, why column 0 could not learn that a rebuild is done.
	switchHindrances atomic.Pointer[map[string]string]

	mu       sync.Mutex
	retiring bool
	leaders  map[*volume.Collection]*catalog.Leader
}

func newMaster(ctx context.Context, r *member, number uint64) *master {
	m := &master{
		Term: &replica.Term{Replica: r.Replica, Ctx: ctx, Number: number}, member: r, queue: feed.NewQueue(r.Volume.FeedPosition, time.Now),
		leaders: map[*volume.Collection]*catalog.Leader{},
	}
	m.leases = replication.NewLeases(m.Term)
	m.admission = membership.NewAdmission(m.Term, m.leases)
	m.mover = move.New(m.Term, m)
	return m
}

// run does the master's work until the term ends.
func (m *master) run() {
	for _, c := range m.Volume.Collections() {
		c.Behind.Store(true)
	}
	m.member.master.Store(m)
	m.Freshness.Broadcast()
	for _, job := range []func(){m.keepLease, m.admission.Run, m.admission.RaiseVersion, m.mover.Run, m.keepCrawling, m.switchMappings} {
		m.jobs.Go(job)
	}
	for m.Ctx.Err() == nil {
		changed := m.Volume.Changed.Next()
		for _, c := range m.Volume.Collections() {
			m.leaderOf(c)
		}
		m.mu.Lock()
		maps.DeleteFunc(m.leaders, func(c *volume.Collection, _ *catalog.Leader) bool { return c.Alive.Err() != nil })
		m.mu.Unlock()
		m.NoteFreshness()
		select {
		case <-changed:
		case <-m.Ctx.Done():
		}
	}
	m.member.master.Store(nil)
	m.Freshness.Broadcast()
	m.mu.Lock()
	m.retiring = true
	m.mu.Unlock()
	m.queue.Close()
	m.jobs.Wait()
}

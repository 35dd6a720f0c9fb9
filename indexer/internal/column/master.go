package column

import (
	"context"
	"errors"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

// master is a row's time as master, for one term.
type master struct {
	*replica
	// reign ends with the term.
	reign context.Context
	term  uint64
	since time.Time
	queue *feed.Queue
	jobs  sync.WaitGroup
	// absences is what the last look at the planned seats found wrong.
	absences atomic.Pointer[[]client.Trouble]
	// shifting is held from reading the ownership until its change is applied.
	shifting sync.Mutex
	// agreed is the digest of the last plan whose columns all columns were seen to have.
	agreed atomic.Pointer[string]
	// reached holds an incoming move's places in its source, by the version that created the collection. It belongs to moveSlots.
	reached map[uint64]bookmark
	// moveProgress is in percent, and moveHindrance says why slots that should move do not.
	moveProgress  atomic.Int64
	moveHindrance atomic.Pointer[string]

	mu       sync.Mutex
	retiring bool
	leaders  map[*collection]*catalog.Leader
	holders  map[memberID]holder
	// acknowledged is signalled when a holder reports what it has installed.
	acknowledged notify.Signal
}

func newMaster(ctx context.Context, r *replica, term uint64) *master {
	m := &master{
		replica: r, reign: ctx, term: term, since: time.Now(), queue: feed.NewQueue(r.state.position, time.Now),
		leaders: map[*collection]*catalog.Leader{}, holders: map[memberID]holder{}, reached: map[uint64]bookmark{},
	}
	// The last master's leases may run on. It held none beyond this.
	for _, other := range r.state.group().Members {
		if !other.Witness && other.ID != r.identity.Member {
			m.holders[other.ID] = holder{until: m.since.Add(leaseTime)}
		}
	}
	return m
}

func (m *master) run() {
	for _, c := range m.state.all() {
		c.behind.Store(true)
	}
	m.master.Store(m)
	m.freshness.Broadcast()
	m.jobs.Go(m.keepLease)
	m.jobs.Go(m.admit)
	m.jobs.Go(m.raiseVersion)
	m.jobs.Go(m.moveSlots)
	m.jobs.Go(m.keepCrawling)
	for m.reign.Err() == nil {
		changed := m.state.changed.Next()
		for _, c := range m.state.all() {
			m.leaderOf(c)
		}
		m.mu.Lock()
		maps.DeleteFunc(m.leaders, func(c *collection, _ *catalog.Leader) bool { return c.alive.Err() != nil })
		m.mu.Unlock()
		m.noteFreshness()
		select {
		case <-changed:
		case <-m.reign.Done():
		}
	}
	m.master.Store(nil)
	m.freshness.Broadcast()
	m.mu.Lock()
	m.retiring = true
	m.mu.Unlock()
	m.queue.Close()
	m.jobs.Wait()
}

// leaderOf returns the builder of a collection's index, which it starts if need be. It is nil once the term is over.
func (m *master) leaderOf(c *collection) *catalog.Leader {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.leaders[c] != nil || m.retiring {
		return m.leaders[c]
	}
	c.use(m.reign, func(context.Context) {
		leader := c.Lead(m.term)
		m.leaders[c] = leader
		m.jobs.Go(func() { c.use(m.reign, leader.Run) })
		m.jobs.Go(func() {
			ctx, cancel := c.while(m.reign)
			defer cancel()
			if leader.AwaitCatchUp(ctx) == nil {
				c.behind.Store(false)
				m.noteFreshness()
				m.state.workshop.Published.Broadcast()
			}
		})
	})
	return m.leaders[c]
}

// lead returns the builder of a collection's index, and a context that ends with the term or the collection.
func (m *master) lead(ctx context.Context, c *collection) (*catalog.Leader, context.Context, context.CancelFunc, error) {
	leader := m.leaderOf(c)
	if leader == nil {
		return nil, nil, nil, m.elsewhere("no longer builds this index")
	}
	ctx, endTerm := m.during(ctx)
	ctx, endLife := c.while(ctx)
	return leader, ctx, func() { endLife(); endTerm() }, nil
}

// during returns a context that also ends with the term.
func (m *master) during(ctx context.Context) (context.Context, context.CancelFunc) {
	return endingWith(ctx, m.reign, consensus.ErrNotLeader)
}

// commit puts a command in the log and returns its result.
func (m *master) commit(ctx context.Context, c command) (any, error) {
	return m.outcome(m.node.Propose(m.term, c.encode()).Wait(ctx))
}

// outcome turns a refusal by the state, or by the group, into an error for the caller.
func (m *master) outcome(result any, err error) (any, error) {
	if refusal, refused := result.(error); refused {
		return nil, refusal
	}
	return result, m.explain(err)
}

func (m *master) explain(err error) error {
	switch {
	case errors.Is(err, consensus.ErrNotLeader), errors.Is(err, feed.ErrDropped):
		return m.elsewhere("is no longer the master")
	case errors.Is(err, consensus.ErrUnknown):
		return errcode.Errorf(errcode.Unknown, "%s: %v", m.identity.Seat, err)
	}
	return err
}

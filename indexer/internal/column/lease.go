package column

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

// A row answers searches under a lease. The master takes its own each time a
// majority confirms it, and a backup's never outlasts that. So a master knows
// when a silent backup has stopped answering, and a new master when all of the last one's have.
const (
	leaseTime     = 750 * time.Millisecond
	renewInterval = 200 * time.Millisecond
	// pollTime is how long a master holds a backup's poll when it has no news.
	pollTime = 200 * time.Millisecond
)

// lease is a time on this process's monotonic clock.
type lease struct {
	mu             sync.Mutex
	until, givenUp time.Time
}

func (l *lease) end() time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.until
}

func (l *lease) valid() bool { return time.Until(l.end()) > 0 }

func (l *lease) extend(asked time.Time, valid time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if until := asked.Add(valid); until.After(l.until) && asked.After(l.givenUp) {
		l.until = until
	}
}

// giveUp ends the lease, and any that has been asked for.
func (l *lease) giveUp() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.givenUp = time.Now(); l.until.After(l.givenUp) {
		l.until = l.givenUp
	}
}

// holder is a backup as its master sees it.
type holder struct {
	until     time.Time
	installed map[uint64]catalog.Holding
	// fitSince is from when it has been ready, with every poll soon after the last. It is zero if it is not.
	fitSince, polled time.Time
	applied, epoch   uint64
}

type poll struct {
	sender
	// Holdings is by the log index that created the collection, as are the other calls here: a name can be used again.
	Holdings map[uint64]catalog.Holding `json:"holdings"`
	Ready    bool                       `json:"ready,omitempty"`
	Applied  uint64                     `json:"applied"`
	Epoch    uint64                     `json:"epoch"`
	// Leaving gives up the lease, so that nobody waits for it to end.
	Leaving bool `json:"leaving,omitempty"`
	// Doubt says that a copy of the master's failed its checksum.
	Doubt bool `json:"doubt,omitempty"`
}

// grant is a lease, good only once its manifests are installed and the backup's slots are of its epoch.
type grant struct {
	// Valid counts from when the poll was sent.
	Valid  time.Duration `json:"valid"`
	Offers []offer       `json:"offers"`
	Epoch  uint64        `json:"epoch"`
}

type offer struct {
	Collection uint64 `json:"collection"`
	// Version is zero while the master's own index is behind.
	Version catalog.Version `json:"version"`
	// Manifest is absent if the backup has it.
	Manifest *catalog.Manifest `json:"manifest,omitempty"`
}

type segmentRequest struct {
	Collection uint64 `json:"collection"`
	Name       string `json:"name"`
}

const (
	pollCall    rpc.Method[poll, grant]    = "manifests"
	segmentCall rpc.Stream[segmentRequest] = "segment"
)

func (m *master) keepLease() {
	for ok := true; ok; ok = notify.Beat(m.reign, renewInterval) {
		_ = m.confirm(m.reign) // With no majority the lease runs out, and Raft ends the term.
		m.queue.Expire()
	}
}

// confirm returns once a majority has confirmed this master and it has applied all that was acknowledged before.
func (m *master) confirm(ctx context.Context) error {
	asked := time.Now()
	if err := m.node.Barrier(ctx); err != nil {
		return m.explain(err)
	}
	if m.node.Status().Term != m.term {
		return m.elsewhere("is no longer the master")
	}
	m.lease.extend(asked, leaseTime)
	m.noteFreshness()
	return nil
}

func (m *master) poll(ctx context.Context, request *poll) (*grant, error) {
	received := time.Now()
	if err := m.transport.accept(request.sender); err != nil {
		return nil, err
	}
	if _, known := m.state.group().member(request.From); !known {
		return nil, m.elsewhere("does not count the caller among its members")
	}
	m.updateHolder(request.From, func(h *holder) {
		if !request.Ready {
			h.fitSince = time.Time{}
		} else if h.fitSince.IsZero() || received.Sub(h.polled) > leaseTime {
			h.fitSince = received
		}
		h.installed, h.polled, h.applied, h.epoch = request.Holdings, received, request.Applied, request.Epoch
		if request.Leaving {
			h.until = time.Time{}
		}
	})
	if request.Doubt {
		m.scrubber.hurry()
	}
	m.acknowledged.Broadcast()
	ctx, cancel := m.during(ctx)
	defer cancel()
	m.state.workshop.Published.Within(ctx, pollTime, func() bool {
		for _, c := range m.state.all() {
			if !c.behind.Load() && c.Mark().Version != request.Holdings[c.created].Version {
				return true
			}
		}
		return m.state.group().Epoch > request.Epoch
	})

	// The lease is recorded before the manifests are read. So whoever misses it in awaitHolders has published already.
	var until time.Time
	if !request.Leaving {
		until = m.lease.end()
	}
	m.updateHolder(request.From, func(h *holder) {
		if until.After(h.until) {
			h.until = until
		}
	})
	reply := &grant{Valid: max(0, until.Sub(received)), Epoch: m.state.group().Epoch}
	for _, c := range m.state.all() {
		reply.Offers = append(reply.Offers, offerOf(c, request.Holdings[c.created]))
	}
	// After the term, the lease and the manifests may be the next master's.
	if m.master.Load() != m {
		return nil, m.elsewhere("is no longer the master")
	}
	return reply, nil
}

func offerOf(c *collection, holding catalog.Holding) offer {
	offered := offer{Collection: c.created}
	if c.behind.Load() {
		return offered
	}
	view := c.View()
	defer view.Release()
	if c.alive.Err() != nil {
		return offered
	}
	if offered.Version = view.Version; view.Version != holding.Version {
		offered.Manifest = new(view.Manifest(holding))
	}
	return offered
}

// fit reports whether a backup is ready, and has just polled.
func (m *master) fit(backup member) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	h := m.holders[backup.ID]
	return !h.fitSince.IsZero() && time.Since(h.polled) < leaseTime
}

func (m *master) updateHolder(id memberID, change func(*holder)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	h := m.holders[id]
	change(&h)
	m.holders[id] = h
}

func (row *Row) handleSegment(_ context.Context, request *segmentRequest, _ io.Reader, out io.Writer) error {
	r, err := row.member()
	if err != nil {
		return err
	}
	if c := r.state.createdAt(request.Collection); c != nil {
		view := c.View()
		defer view.Release()
		if data := view.SegmentData(request.Name); data != nil {
			_, _ = out.Write(data) // The caller checks what it gets.
			return nil
		}
	}
	return errcode.Errorf(errcode.NotFound, "the segment has been merged away")
}

package replication

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

// backupLease is a backup as its master sees it.
type backupLease struct {
	until     time.Time
	installed map[uint64]catalog.Holding
	// fitSince is from when it has been ready, with every poll soon after the last. It is zero if it is not.
	fitSince, polled time.Time
	applied, epoch   uint64
}

type poll struct {
	replica.Sender
	// Holdings is by the log index that created the collection, as are the other calls here: a name can be used again.
	Holdings map[uint64]catalog.Holding `json:"holdings"`
	Ready    bool                       `json:"ready,omitempty"`
	Applied  uint64                     `json:"applied"`
	Epoch    uint64                     `json:"epoch"`
	// Copying lists the collections whose last offer the backup is still copying. It takes no other for them yet.
	Copying []uint64 `json:"copying,omitempty"`
	// Leaving gives up the lease, so that nobody waits for it to end.
	Leaving bool `json:"leaving,omitempty"`
	// Doubt says that a copy of the master's failed its checksum.
	Doubt bool `json:"doubt,omitempty"`
}

// grant is a lease. It is good once the backup's slots are of its epoch, and only for the collections that match their offers.
type grant struct {
	// Valid counts from when the poll was sent.
	Valid  time.Duration `json:"valid"`
	Offers []offer       `json:"offers"`
	Epoch  uint64        `json:"epoch"`
	// Aliases is the log index of their last change, which the backup must have applied too.
	Aliases uint64 `json:"aliases,omitempty"`
}

type offer struct {
	Collection uint64 `json:"collection"`
	// Version is zero while the master's own index is behind.
	Version catalog.Version `json:"version"`
	// Manifest is absent if the backup has it. It has only its mark while the backup is copying the collection.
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

func (l *Leases) poll(ctx context.Context, request *poll) (*grant, error) {
	received := time.Now()
	if err := l.Peers.Accept(request.Sender); err != nil {
		return nil, err
	}
	if _, known := l.Group().Member(request.From); !known {
		return nil, l.Elsewhere("does not count the caller among its members")
	}
	l.updateBackup(request.From, func(h *backupLease) {
		if !request.Ready {
			h.fitSince = time.Time{}
		} else if h.fitSince.IsZero() || received.Sub(h.polled) > replica.LeaseTime {
			h.fitSince = received
		}
		h.installed, h.polled, h.applied, h.epoch = request.Holdings, received, request.Applied, request.Epoch
		if request.Leaving {
			h.until = time.Time{}
		}
	})
	if request.Doubt {
		l.Scrubber.CheckNow()
	}
	l.acknowledged.Broadcast()
	ctx, cancel := l.During(ctx)
	defer cancel()
	l.Volume.Scheduler.Published.Within(ctx, pollTime, func() bool {
		for _, c := range l.Volume.Collections() {
			if !c.Behind.Load() && c.Mark().Version != request.Holdings[c.Created].Version && !slices.Contains(request.Copying, c.Created) {
				return true
			}
		}
		return l.Group().Epoch > request.Epoch || l.Volume.Aliases().Changed > request.Applied
	})

	// The lease is recorded before the manifests are read. So whoever misses it in AwaitInstalled has published already.
	var until time.Time
	if !request.Leaving {
		until = l.Lease.End()
	}
	l.updateBackup(request.From, func(h *backupLease) {
		if until.After(h.until) {
			h.until = until
		}
	})
	reply := &grant{Valid: max(0, until.Sub(received)), Epoch: l.Group().Epoch, Aliases: l.Volume.Aliases().Changed}
	for _, c := range l.Volume.Collections() {
		reply.Offers = append(reply.Offers, offerOf(c, request.Holdings[c.Created], slices.Contains(request.Copying, c.Created)))
	}
	// After the term, the lease and the manifests may be the next master's.
	if l.Ctx.Err() != nil {
		return nil, l.Elsewhere("is no longer the master")
	}
	return reply, nil
}

func offerOf(c *volume.Collection, holding catalog.Holding, copying bool) offer {
	offered := offer{Collection: c.Created}
	if c.Behind.Load() {
		return offered
	}
	view := c.View()
	defer view.Release()
	if c.Alive.Err() != nil {
		return offered
	}
	offered.Version = view.Version
	switch {
	case view.Version == holding.Version:
	case copying:
		offered.Manifest = &catalog.Manifest{Mark: view.Mark}
	default:
		offered.Manifest = new(view.Manifest(holding))
	}
	return offered
}

// Fit reports whether a backup is ready, and has just polled.
func (l *Leases) Fit(backup state.Member) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	h := l.backups[backup.ID]
	return !h.fitSince.IsZero() && time.Since(h.polled) < replica.LeaseTime
}

func (l *Leases) updateBackup(id state.MemberID, change func(*backupLease)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	h := l.backups[id]
	change(&h)
	l.backups[id] = h
}

// Leases is a master's side of the backups' leases, for one term.
type Leases struct {
	*replica.Term

	mu      sync.Mutex
	backups map[state.MemberID]backupLease
	// acknowledged is signalled when a backup reports what it has installed.
	acknowledged notify.Signal
}

// NewLeases starts out with a lease for every backup, because those of the last master may still run. It granted none that lasts longer.
func NewLeases(t *replica.Term) *Leases {
	l := &Leases{Term: t, backups: map[state.MemberID]backupLease{}}
	for _, other := range t.Group().Members {
		if !other.Witness && other.ID != t.Identity.Member {
			l.backups[other.ID] = backupLease{until: time.Now().Add(replica.LeaseTime)}
		}
	}
	return l
}

// Proven reports whether a backup has kept up for a while, and has an index of this term for every collection.
func (l *Leases) Proven(backup state.Member) bool {
	const proof = 2 * time.Second
	l.mu.Lock()
	h := l.backups[backup.ID]
	l.mu.Unlock()
	if h.fitSince.IsZero() || h.polled.Sub(h.fitSince) < proof || time.Since(h.polled) > 2*pollTime {
		return false
	}
	return !slices.ContainsFunc(l.Volume.Collections(), func(c *volume.Collection) bool {
		return c.Behind.Load() || h.installed[c.Created].Version.Term != l.Number
	})
}

// AwaitEpoch returns once no backup can answer under an ownership older than the epoch.
func (l *Leases) AwaitEpoch(ctx context.Context, epoch uint64) error {
	return l.awaitBackups(ctx, func(h backupLease) bool { return h.epoch >= epoch })
}

// AwaitAliases returns once no backup can answer with aliases from before the change at a log index.
func (l *Leases) AwaitAliases(ctx context.Context, changed uint64) error {
	l.Volume.Scheduler.Published.Broadcast() // This answers the polls that are being held.
	return l.awaitBackups(ctx, func(h backupLease) bool { return h.applied >= changed })
}

// pollTime is how long a master holds a backup's poll when it has no news.
const pollTime = 200 * time.Millisecond

// AwaitInstalled returns once no backup can answer from an index older than the version, which must have been published.
func (l *Leases) AwaitInstalled(ctx context.Context, c *volume.Collection, version catalog.Version) error {
	return l.awaitBackups(ctx, func(h backupLease) bool { return h.installed[c.Created].Version.Reaches(version) })
}

// awaitBackups waits for each backup until it has caught up with what every later grant brings, or its lease has ended.
func (l *Leases) awaitBackups(ctx context.Context, caughtUp func(backupLease) bool) error {
	l.mu.Lock()
	holders := maps.Clone(l.backups)
	l.mu.Unlock()
	for id, h := range holders {
		l.acknowledged.Within(ctx, time.Until(h.until), func() bool {
			l.mu.Lock()
			defer l.mu.Unlock()
			return l.backups[id].until.IsZero() || caughtUp(l.backups[id])
		})
	}
	return l.Explain(context.Cause(ctx))
}

// AwaitApplied gives the backups that are present a moment to apply all that this master has, so that their status agrees with its answer.
func (l *Leases) AwaitApplied(ctx context.Context) {
	index := l.Volume.Head().Index
	l.acknowledged.Within(ctx, replica.LeaseTime, func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		for _, h := range l.backups {
			if h.applied < index && time.Now().Before(h.until) {
				return false
			}
		}
		return true
	})
}

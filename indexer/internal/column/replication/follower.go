package replication

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

const (
	// leaseMargin is how long before the end of its lease a backup stops waiting for its copies, and takes the next lease without them.
	leaseMargin = 50 * time.Millisecond
	// pollPause spaces out the polls after a failure, and during a long copy if the master answers them at once.
	pollPause = consensus.Tick / 4
)

// Follower is a backup's side of the lease. It polls the master, and has the master's indexes copied.
//
// Copies run beside the polls, one for each collection. A collection whose copy takes long is marked as
// behind and answers no search, while the lease goes on for all others.
type Follower struct {
	*replica.Replica
	copies *copies
}

// NewFollower returns the follower of a replica.
func NewFollower(r *replica.Replica) *Follower {
	return &Follower{Replica: r, copies: newCopies(r)}
}

// Failure returns why an index of the master cannot be copied at the moment, or nil.
func (f *Follower) Failure() error { return f.copies.failure() }

// Run keeps this row's indexes the same as the master's, and its lease alive, until ctx ends. No copy outlasts it.
func (f *Follower) Run(ctx context.Context, leader state.MemberID) {
	defer f.copies.wait()
	for ctx.Err() == nil {
		if err := f.renew(ctx, leader); err != nil {
			notify.Pause(ctx, pollPause)
		}
	}
}

// renew polls once, and takes the lease that the master grants.
func (f *Follower) renew(ctx context.Context, leader state.MemberID) error {
	request := f.newPoll(leader)
	if request.Leaving {
		f.Lease.GiveUp()
	}
	master, sent := f.Peers.Target(leader), time.Now()
	reply, err := pollCall.Call(ctx, f.Endpoint, master, request)
	if err != nil {
		return err
	}
	collections, err := f.collectionsOf(ctx, reply.Offers)
	if err != nil {
		return err
	}
	var started []*volume.Collection
	for c, offered := range collections {
		if offered.Manifest != nil && !slices.Contains(request.Copying, c.Created) {
			f.copies.start(ctx, master, c, *offered.Manifest)
			started = append(started, c)
		}
	}
	// Most copies are quick. While the last lease lasts, their collections answer from the old index.
	f.copies.await(ctx, started, max(leaseMargin, time.Until(f.Lease.End())-leaseMargin))
	// The new lease speaks for every collection that is not marked, so the marks must come first.
	for c, offered := range collections {
		c.Behind.Store(!offered.matches(c.Mark()))
	}
	if err := f.Node.Changed.Until(ctx, func() bool { return f.Group().Epoch >= reply.Epoch && f.Node.Status().Applied >= reply.Aliases }); err != nil {
		return err
	}
	if reply.Valid > 0 {
		f.Lease.Extend(sent, reply.Valid)
	}
	f.NoteFreshness()
	if len(request.Copying) > 0 && len(started) == 0 {
		notify.Pause(ctx, pollPause)
	}
	return nil
}

func (f *Follower) newPoll(leader state.MemberID) *poll {
	request := &poll{
		Sender: f.Peers.Sender(leader), Holdings: map[uint64]catalog.Holding{}, Copying: f.copies.running(),
		Applied: f.Node.Status().Applied, Epoch: f.Group().Epoch, Leaving: f.Leaving.Load(), Doubt: errors.Is(f.Failure(), disk.ErrDamaged),
	}
	request.Ready = f.Ready() && len(request.Copying) == 0 && !f.MachineState.Load().RefusesFeeds() && f.Damage() == nil
	for _, c := range f.Volume.Collections() {
		view := c.View()
		request.Holdings[c.Created] = view.Holding()
		view.Release()
	}
	return request
}

// collectionsOf pairs offers with their collections, once this row has applied the creation of each. It leaves out those that have been deleted since.
func (f *Follower) collectionsOf(ctx context.Context, offers []offer) (map[*volume.Collection]offer, error) {
	collections := map[*volume.Collection]offer{}
	for _, offered := range offers {
		if err := f.Node.Changed.Until(ctx, func() bool { return f.Node.Status().Applied >= offered.Collection }); err != nil {
			return nil, err
		}
		if c := f.Volume.CreatedAt(offered.Collection); c != nil {
			collections[c] = offered
		}
	}
	return collections, nil
}

// matches reports whether an index at the mark finds what the offered one does. That is also so if only merges lie between them.
func (o offer) matches(held catalog.Mark) bool {
	if o.Version == (catalog.Version{}) || held.Version.Term != o.Version.Term {
		return false
	}
	if held.Version == o.Version || o.Manifest == nil {
		return held.Version == o.Version
	}
	offered := o.Manifest.Mark
	held.Version, held.Durable, held.Served.Merge = offered.Version, offered.Durable, offered.Served.Merge
	return reflect.DeepEqual(held, offered)
}

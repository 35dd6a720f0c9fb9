package replication

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

// Run keeps this row's indexes the same as the master's, and its lease alive, until ctx ends.
func (f *Follower) Run(ctx context.Context, leader state.MemberID) {
	defer f.copyFailure.Store(nil)
	for ctx.Err() == nil {
		switch err := f.renew(ctx, leader); {
		case err == nil:
			f.copyFailure.Store(nil)
		case ctx.Err() != nil, errcode.Is(err, errcode.NotFound): // The next manifest names what replaced the segment.
		case errcode.Is(err, errcode.Internal):
			if f.copyFailure.Swap(&err) == nil {
				f.Journal.Record(true, "WorkFailed", "copying the master's index failed, and will be tried again: %v", err)
			}
			notify.Pause(ctx, 2*time.Second)
		default:
			notify.Pause(ctx, consensus.Tick/4)
		}
	}
}

func (f *Follower) renew(ctx context.Context, leader state.MemberID) error {
	request := &poll{
		Sender: f.Peers.Sender(leader), Holdings: map[uint64]catalog.Holding{}, Ready: f.Ready() && !f.MachineState.Load().RefusesFeeds() && f.Damage() == nil,
		Applied: f.Node.Status().Applied, Epoch: f.Group().Epoch, Leaving: f.Leaving.Load(),
	}
	if failure := f.copyFailure.Load(); failure != nil {
		request.Doubt = errors.Is(*failure, disk.ErrDamaged)
	}
	if request.Leaving {
		f.Lease.GiveUp()
	}
	for _, c := range f.Volume.Collections() {
		view := c.View()
		request.Holdings[c.Created] = view.Holding()
		view.Release()
	}
	target, sent := f.Peers.Target(leader), time.Now()
	reply, err := pollCall.Call(ctx, f.Endpoint, target, request)
	if err != nil {
		return err
	}
	for _, offered := range reply.Offers {
		if err := f.install(ctx, target, offered); err != nil {
			return err
		}
	}
	if err := f.Volume.Changed.Until(ctx, func() bool { return f.Group().Epoch >= reply.Epoch }); err != nil {
		return err
	}
	if reply.Valid > 0 {
		f.Lease.Extend(sent, reply.Valid)
	}
	f.NoteFreshness()
	return nil
}

// install switches to an offered manifest, once the store holds every version that it names.
func (f *Follower) install(ctx context.Context, master rpc.Target, offered offer) error {
	var c *volume.Collection
	err := f.Node.Changed.Until(ctx, func() bool {
		created := f.Node.Status().Applied >= offered.Collection
		if c = f.Volume.CreatedAt(offered.Collection); c == nil {
			return created // And so deleted since.
		}
		return offered.Manifest == nil || c.Store.Last() >= offered.Manifest.Position
	})
	if err != nil || c == nil {
		return err
	}
	c.Use(ctx, func(ctx context.Context) {
		if offered.Manifest != nil {
			err = c.Install(ctx, *offered.Manifest, func(ctx context.Context, name string, w io.Writer) error {
				return segmentCall.Call(ctx, f.Endpoint, master, &segmentRequest{Collection: c.Created, Name: name}, &bytes.Reader{}, w)
			})
		}
		if version := c.Mark().Version; err == nil {
			c.Behind.Store(version != offered.Version || version == catalog.Version{})
		} else {
			err = fmt.Errorf("collection %q: %w", c.Name, err)
		}
	})
	if c.Alive.Err() != nil {
		return errcode.Errorf(errcode.Elsewhere, "the collection has been deleted, or replaced by a snapshot")
	}
	return err
}

// Follower is a backup's side of the lease. It copies the master's indexes.
type Follower struct {
	*replica.Replica
	// copyFailure is set while it fails to follow its master's index.
	copyFailure atomic.Pointer[error]
}

// NewFollower returns the follower of a replica.
func NewFollower(r *replica.Replica) *Follower { return &Follower{Replica: r} }

// Failure returns why the master's index cannot be copied at the moment, or nil.
func (f *Follower) Failure() error {
	if failure := f.copyFailure.Load(); failure != nil {
		return *failure
	}
	return nil
}

package column

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

// follow keeps this row's indexes the same as the master's, and its lease alive, until ctx ends.
func (r *replica) follow(ctx context.Context, leader memberID) {
	defer r.copyFailure.Store(nil)
	for ctx.Err() == nil {
		switch err := r.renew(ctx, leader); {
		case err == nil:
			r.copyFailure.Store(nil)
		case ctx.Err() != nil, errcode.Is(err, errcode.NotFound): // The next manifest names what replaced the segment.
		case errcode.Is(err, errcode.Internal):
			if r.copyFailure.Swap(&err) == nil {
				r.journal.note(true, "WorkFailed", "copying the master's index failed, and will be tried again: %v", err)
			}
			notify.Pause(ctx, 2*time.Second)
		default:
			notify.Pause(ctx, consensus.Tick/4)
		}
	}
}

func (r *replica) renew(ctx context.Context, leader memberID) error {
	request := &poll{
		sender: r.transport.sender(leader), Holdings: map[uint64]catalog.Holding{}, Ready: r.ready() && !r.sensed.Load().strained() && r.damage() == nil,
		Applied: r.node.Status().Applied, Epoch: r.state.group().Epoch, Leaving: r.leaving.Load(),
	}
	if failure := r.copyFailure.Load(); failure != nil {
		request.Doubt = errors.Is(*failure, disk.ErrDamaged)
	}
	if request.Leaving {
		r.lease.giveUp()
	}
	for _, c := range r.state.all() {
		view := c.View()
		request.Holdings[c.created] = view.Holding()
		view.Release()
	}
	target, sent := r.transport.target(leader), time.Now()
	reply, err := pollCall.Call(ctx, r.endpoint, target, request)
	if err != nil {
		return err
	}
	for _, offered := range reply.Offers {
		if err := r.install(ctx, target, offered); err != nil {
			return err
		}
	}
	if err := r.state.changed.Until(ctx, func() bool { return r.state.group().Epoch >= reply.Epoch }); err != nil {
		return err
	}
	if reply.Valid > 0 {
		r.lease.extend(sent, reply.Valid)
	}
	r.noteFreshness()
	return nil
}

// install switches to an offered manifest, once the store holds every version that it names.
func (r *replica) install(ctx context.Context, master rpc.Target, offered offer) error {
	var c *collection
	err := r.node.Changed.Until(ctx, func() bool {
		created := r.node.Status().Applied >= offered.Collection
		if c = r.state.createdAt(offered.Collection); c == nil {
			return created // And so deleted since.
		}
		return offered.Manifest == nil || c.Store.Last() >= offered.Manifest.Position
	})
	if err != nil || c == nil {
		return err
	}
	c.use(ctx, func(ctx context.Context) {
		if offered.Manifest != nil {
			err = c.Install(ctx, *offered.Manifest, func(ctx context.Context, name string, w io.Writer) error {
				return segmentCall.Call(ctx, r.endpoint, master, &segmentRequest{Collection: c.created, Name: name}, &bytes.Reader{}, w)
			})
		}
		if version := c.Mark().Version; err == nil {
			c.behind.Store(version != offered.Version || version == catalog.Version{})
		} else {
			err = fmt.Errorf("collection %q: %w", c.name, err)
		}
	})
	if c.alive.Err() != nil {
		return errcode.Errorf(errcode.Elsewhere, "the collection has been deleted, or replaced by a snapshot")
	}
	return err
}

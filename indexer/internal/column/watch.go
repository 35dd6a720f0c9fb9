package column

import (
	"context"
	"errors"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

func (r *replica) keepWatch(ctx context.Context, request *SearchRequest, reply *SearchReply) error {
	if reply.Stale {
		return r.elsewhere("has no lease from a master, and a watch needs one")
	}
	node, err := request.node()
	if err != nil {
		return err
	}
	reply.Kept, err = r.rowsets.KeepWatch(ctx, *request.Keep, rowset.Subject{
		Node: node, Options: request.Options, Published: &r.state.workshop.Published, Look: func() (rowset.Sight, error) { return r.look(request) },
	})
	if errcode.Is(err, errcode.Gone) {
		return r.elsewhere("has changed under the watch")
	}
	return err
}

// look returns the collection of a watch as it is now.
func (r *replica) look(request *SearchRequest) (sight rowset.Sight, err error) {
	gone := func() error {
		return errcode.Errorf(errcode.Gone, "%s can no longer follow the collection", r.identity.Seat)
	}
	before, c := r.state.group(), r.state.collection(request.Collection)
	if sight.Schema = r.state.schemaOf(request.Collection); sight.Schema.Version < request.Schema.Version {
		sight.Schema = request.Schema
	}
	switch {
	case r.ctx.Err() != nil, time.Since(r.lease.end()) > LeaseGap, !sight.Schema.Exists(), sight.Schema.Born != request.Schema.Born, !takesSearches(sight.Schema):
		return sight, gone()
	case c != nil && c.fields().Born == request.Schema.Born:
		if sight.Snapshot, err = c.Snapshot(); errors.Is(err, store.ErrClosed) {
			return sight, gone()
		}
	}
	after := r.state.group()
	if r.readable(request.Slots, before, after).Moved != nil || c != nil && c.alive.Err() != nil {
		if sight.Snapshot != nil {
			sight.Snapshot.Release()
		}
		return rowset.Sight{}, gone()
	}
	if sight.Snapshot != nil {
		sight.Sources = sight.Snapshot.Without(c.foreign(sight.Snapshot.View, after, request.Slots))
		// Documents that were indexed meanwhile may have brought fields.
		if fields := c.fields(); fields.Version > sight.Schema.Version {
			sight.Schema = fields
		}
	}
	return sight, err
}

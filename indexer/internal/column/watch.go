package column

import (
	"context"
	"errors"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

func (r *member) keepWatch(ctx context.Context, request *SearchRequest, reply *SearchReply) (err error) {
	if reply.Stale {
		return r.Elsewhere("has no lease from a master, and a watch needs one")
	}
	reply.Kept, err = r.rowsets.KeepWatch(ctx, *request.Keep, rowset.Subject{
		Node: request.Node, Reader: request.Reader, Published: &r.Volume.Scheduler.Published, Look: func() (rowset.Sight, error) { return r.look(request) },
	})
	if errcode.Is(err, errcode.Gone) {
		return r.Elsewhere("has changed under the watch")
	}
	return err
}

// look returns the collection of a watch as it is now.
func (r *member) look(request *SearchRequest) (sight rowset.Sight, err error) {
	gone := func() error {
		return errcode.Errorf(errcode.Gone, "%s can no longer follow the collection", r.Identity.Seat)
	}
	before, c := r.Group(), r.Volume.Collection(request.Collection)
	sight.Schema = r.Volume.MappingOf(request.Collection)
	if sight.Schema.Version < request.Schema.Version {
		sight.Schema = request.Schema
	}
	switch {
	case r.Alive.Err() != nil, time.Since(r.Lease.End()) > LeaseGap, !sight.Schema.Exists(), sight.Schema.Born != request.Schema.Born, !TakesSearches(sight.Schema):
		return sight, gone()
	case c != nil && c.Mapping().Born == request.Schema.Born:
		if sight.Snapshot, err = c.Snapshot(); errors.Is(err, store.ErrClosed) {
			return sight, gone()
		}
	}
	after := r.Group()
	if r.Readable(request.Slots, before, after).Moved != nil || c != nil && c.Alive.Err() != nil {
		if sight.Snapshot != nil {
			sight.Snapshot.Release()
		}
		return rowset.Sight{}, gone()
	}
	if sight.Snapshot != nil {
		sight.Sources = sight.Snapshot.Without(foreignSlots(c, sight.Snapshot.View, after, request.Slots))
		// Documents that were indexed meanwhile may have brought fields.
		if fields := c.Mapping(); fields.Version > sight.Schema.Version {
			sight.Schema = fields
		}
		// After a switch of the fields, the matches that the watch has kept no longer hold.
		if sight.Schema.Switched != request.Schema.Switched || !sight.Snapshot.Serves(sight.Schema) {
			sight.Snapshot.Release()
			return rowset.Sight{}, gone()
		}
	}
	return sight, err
}

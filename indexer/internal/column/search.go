package column

import (
	"context"
	"errors"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/present"
)

// catchUpWait is how long a search waits for a new master to index what its manifest lacks.
const catchUpWait = 10 * time.Second

// LeaseGap is how long after its lease a row still expects the next. It covers an election.
const LeaseGap = 2500 * time.Millisecond

// fresh reports whether this row's index has every write to the collection that was reported as visible.
// A master that is catching up waits for that, unless a stale answer will do.
func (r *member) fresh(ctx context.Context, name string, impatient bool) bool {
	isFresh := func() bool {
		// The lease comes first: it is extended only after the manifests that it depends on are in.
		if !r.Lease.Valid() {
			return false
		}
		if c := r.Volume.Collection(name); c != nil {
			return !c.Behind.Load()
		}
		// A backup may not have applied the collection's creation yet.
		return r.master.Load() != nil
	}
	if isFresh() {
		return true
	}
	m := r.master.Load()
	return m != nil && !impatient && r.Freshness.Within(ctx, catchUpWait, func() bool { return isFresh() || r.master.Load() != m }) && isFresh()
}

// TakesSearches reports whether a collection's state allows searches.
func TakesSearches(s mapping.Mapping) bool {
	return s.State != mapping.NoQuery && s.State != mapping.Stopped
}

func (r *member) search(ctx context.Context, request *SearchRequest) (*SearchReply, error) {
	if err := r.Superseded(request.Expectation); err != nil {
		return nil, err
	}
	fresh := r.fresh(ctx, request.Collection, request.AllowStale)
	// A row that has never been in step may hold next to nothing. That is no answer, unless nobody can have a better one.
	if !fresh && (!request.AllowStale || !r.CaughtUp.Load() && r.master.Load() == nil) {
		refusal := r.Elsewhere("has no lease from a master")
		refusal.Soon = time.Since(r.Lease.End()) < LeaseGap || r.Lease.Valid()
		return nil, refusal
	}
	before := r.Group()
	reply := &SearchReply{Redirect: r.Readable(request.Slots, before, before), Stale: !fresh}
	c, fields := r.Volume.Collection(request.Collection), r.Volume.MappingOf(request.Collection)
	switch {
	case fields.Version > request.Schema.Version:
		return &SearchReply{Newer: &fields}, nil
	case !request.Schema.Exists() || reply.Moved != nil:
		return reply, nil
	case !TakesSearches(request.Schema) && r.master.Load() == nil && !request.AllowStale: // It may know of a later state.
		return nil, r.Elsewhere("leaves it to the master to refuse")
	case !TakesSearches(request.Schema):
		return nil, state.RefusedBy(request.Collection, request.Schema.State, "searches")
	case request.Keep != nil && request.Keep.Watch != nil:
		return reply, rowset.BadQuery(r.keepWatch(ctx, request, reply))
	case c == nil || fields.Born != request.Schema.Born:
		return reply, nil
	case !request.AllowStale && c.Store.Damage() != nil && r.HasOtherRow():
		return nil, r.Elsewhere("has a damaged store")
	}
	return reply, rowset.BadQuery(r.searchIn(ctx, c, before, request, reply))
}

// searchIn fills in the reply. The column had the request's slots under the group before.
func (r *member) searchIn(ctx context.Context, c *volume.Collection, before *state.Group, request *SearchRequest, reply *SearchReply) (err error) {
	var (
		view     *catalog.View
		snapshot *catalog.Snapshot
	)
	if request.Keep == nil {
		view = c.View()
		defer view.Release()
	} else if snapshot, err = c.Snapshot(); err != nil {
		return r.redirectUnreadable(err)
	} else {
		view = snapshot.View
		defer snapshot.Release()
	}
	if c.Alive.Err() != nil || !reply.Stale && c.Behind.Load() {
		return r.Elsewhere("is replacing its index")
	}
	after := r.Group()
	reply.Redirect = r.Readable(request.Slots, before, after)
	if reply.Moved != nil {
		return nil
	}
	if err := r.checkServes(view, request.Schema); err != nil {
		return err
	}
	c.Queries.Add(1)
	defer c.Queries.Add(-1)

	prepared, err := request.prepare(false)
	if err != nil {
		return err
	} else if request.Gather {
		reply.Statistics = prepared.Statistics(ctx, view.Sources)
		return nil
	}
	plan, err := collect.NewPlan(request.Schema, request.Collect)
	if err != nil {
		return err
	}
	r.Searches.Add(1)
	sources := view.Without(foreignSlots(c, view, after, request.Slots))
	if request.Keep == nil {
		reply.Result, err = plan.Run(ctx, prepared, sources, request.Global)
		return err
	}
	reply.Kept, err = r.rowsets.KeepPart(ctx, *request.Keep, rowset.Origin{
		Snapshot: snapshot.Retain(), Sources: sources, Schema: request.Schema, Node: request.Node, Query: prepared, Plan: plan, Global: request.Global, Alive: c.Alive,
		Allowed: func() error {
			if fields := c.Mapping(); !TakesSearches(fields) && fields.Version >= request.Schema.Version {
				return state.RefusedBy(c.Name, fields.State, "searches")
			}
			return nil
		},
	})
	return err
}

func (f *FetchRequest) presenter() (*present.Presenter, error) {
	if f.Presenter != nil {
		return f.Presenter, nil
	}
	return present.New(f.Schema, f.Node, f.Shape)
}

func (r *member) fetch(ctx context.Context, request *FetchRequest) (*rowset.Shown, error) {
	c := r.Volume.Collection(request.Collection)
	if c == nil {
		return nil, r.Elsewhere("does not have the collection")
	}
	presenter, err := request.presenter()
	if err != nil {
		return nil, rowset.BadQuery(err)
	}
	documents, err := c.Store.Pin()
	if err != nil {
		return nil, r.redirectUnreadable(err)
	}
	defer documents.Release()
	shown, err := rowset.Show(ctx, documents, presenter, request.Hits, request.Limit)
	switch {
	case errors.Is(err, rowset.ErrNoDocument):
		return nil, r.Elsewhere("has dropped a version that was replaced")
	case err != nil:
		return nil, r.redirectUnreadable(err)
	case len(shown.Hits) < len(request.Hits):
		return nil, errcode.Errorf(errcode.TooLarge, "the documents are too large")
	}
	return shown, nil
}

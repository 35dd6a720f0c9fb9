package cluster

import (
	"context"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/present"
)

// fetch is the hits of one collection that one column must show.
type fetch struct {
	*scatter
	column  int
	request column.FetchRequest
	// places holds the index of each among all hits.
	places []int
}

// show gives hits their shape, on the rows that found them.
func (all scatters) show(ctx context.Context, room *replyBudget, found []collect.Hit, shape present.Shape) ([]present.Hit, error) {
	hits := make([]present.Hit, len(found))
	for i, hit := range found {
		hits[i] = present.Hit{Collection: all.of(hit.Collection).request.Collection, ID: hit.ID, Score: hit.Score}
	}
	fetches, err := all.fetches(found, shape)
	if err != nil || len(fetches) == 0 {
		return hits, err
	}
	// The fetches share the small limit evenly and run at once. The large one passes from each to the next.
	return hits, room.fit(ctx, func(limit int) error {
		if !room.large {
			return rpc.Each(len(fetches), func(i int) error {
				_, err := fetches[i].run(ctx, hits, limit/len(fetches))
				return err
			})
		}
		for _, f := range fetches {
			size, err := f.run(ctx, hits, limit)
			if err != nil {
				return err
			}
			limit -= size
		}
		return nil
	})
}

// fetches checks the shape, and divides the hits whose documents it needs.
func (all scatters) fetches(found []collect.Hit, shape present.Shape) (fetches []*fetch, err error) {
	mappings := make([]mapping.Mapping, len(all))
	for i, s := range all {
		mappings[i] = s.request.Schema
	}
	for i, own := range shape.Across(mappings) {
		s := all[i]
		presenter, err := present.New(s.request.Schema, s.request.Node, own)
		if err != nil {
			return nil, all.blame(s, err)
		}
		if !presenter.Reads() {
			continue
		}
		request := column.FetchRequest{Question: s.request.For(own), Shape: own, Presenter: presenter}
		byColumn := make([]*fetch, len(s.replies))
		for place, hit := range found {
			if len(all) > 1 && hit.Collection != s.request.Collection {
				continue
			}
			home := slot.KeyOf([]byte(hit.ID)).Slot()
			number := slices.IndexFunc(s.reads, func(slots slot.Set) bool { return slots.Has(home) })
			if byColumn[number] == nil {
				byColumn[number] = &fetch{scatter: s, column: number, request: request}
				fetches = append(fetches, byColumn[number])
			}
			f := byColumn[number]
			f.places, f.request.Hits = append(f.places, place), append(f.request.Hits, collect.Hit{ID: hit.ID, Sequence: hit.Sequence, Score: hit.Score})
		}
	}
	return fetches, nil
}

// run fills in its places among the hits, and returns their size.
func (f *fetch) run(ctx context.Context, hits []present.Hit, limit int) (size int, err error) {
	f.request.Limit = limit
	reply, err := column.Fetch.Call(ctx, f.row.Endpoint, f.answerer(f.column), &f.request)
	if errcode.Retryable(err) { // The row has gone, or a replaced version has.
		return 0, errAgain
	} else if err != nil {
		return 0, err
	}
	for i, hit := range reply.Unpack() {
		hit.Collection = f.request.Collection
		hits[f.places[i]], size = hit, size+present.Size(&hit)
	}
	return size, nil
}

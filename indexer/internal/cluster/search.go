package cluster

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/present"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
)

// SearchRequest is a search as a frontend has parsed it.
type SearchRequest struct {
	// Collections is sorted and has no repeats, as Expand returns it.
	Collections []string
	Selection   column.Selection
	// Collect.Limit counts the hits after Offset.
	Collect collect.Request
	Offset  int
	Shape   present.Shape
	// Partial accepts an answer without the columns that are out.
	Partial bool
	// TimeoutMillis is 0 for the default.
	TimeoutMillis int64
}

// SearchReply answers a search.
type SearchReply struct {
	// Total is zero unless the search counts.
	Total  int64
	Hits   []present.Hit
	Facets []collect.Facet
	// Next is the position of the last hit, or nil if it is certain that no other follows.
	Next *collect.Position
	// Took ends when the ids of the hits are known.
	Took time.Duration
	// Stale says that a column had no master, and MissingColumns lists those that a partial search did without.
	Stale          bool
	MissingColumns []int
}

// Search asks one row of each column, merges their hits, and delivers them. The reply counts
// against the row's memory until deliver returns. Several collections answer as one would that held all their documents.
func (r *Router) Search(ctx context.Context, request SearchRequest, deliver func(SearchReply)) error {
	limit := request.Collect.Limit
	switch {
	case len(request.Collections) == 0:
		return errcode.Errorf(errcode.Invalid, "a search needs a collection")
	case limit < 0 || request.Offset < 0 || limit > collect.MaxLimit-request.Offset:
		return errcode.Errorf(errcode.Invalid, "the offset and the limit must not be negative, nor together above %d; a cursor goes further, and so does searchAfter", collect.MaxLimit)
	case request.Offset > 0 && request.Collect.After != nil:
		return errcode.Errorf(errcode.Invalid, "a search can have an offset or a position to search after, but not both")
	}
	room, err := r.admitRead()
	if err != nil {
		return err
	}
	defer room.release()
	in := inquiry{collections: request.Collections, selection: request.Selection, collect: request.Collect, partial: request.Partial}
	if limit > 0 {
		in.collect.Limit += request.Offset
	}
	var reply SearchReply
	err = withTimeout(ctx, request.TimeoutMillis, func(ctx context.Context) error {
		started := time.Now()
		return r.inquire(ctx, in, func(all scatters) (err error) {
			reply, err = all.search(ctx, &request, room, started)
			return err
		})
	})
	if err == nil {
		deliver(reply)
	}
	return err
}

func (all scatters) search(ctx context.Context, request *SearchRequest, room *replyBudget, started time.Time) (reply SearchReply, err error) {
	result, facets, err := all.find(ctx)
	if err != nil {
		return reply, err
	}
	reply = SearchReply{Total: result.Total, Facets: facets, Took: time.Since(started)}
	reply.Stale, reply.MissingColumns = slices.ContainsFunc(all, (*scatter).stale), all.missingColumns()
	for _, facet := range reply.Facets {
		if err := all.spell(ctx, room, facet); err != nil {
			return reply, err
		}
	}
	page := result.Hits[min(request.Offset, len(result.Hits)):]
	allFound := request.Collect.Count && result.Total == int64(len(result.Hits))
	if len(page) > 0 && len(page) == request.Collect.Limit && !allFound {
		plan, err := collect.NewPlan(all[0].request.Schema, all[0].request.Collect)
		if err != nil {
			return reply, err
		}
		reply.Next = plan.PositionOf(page[len(page)-1])
	}
	reply.Hits, err = all.show(ctx, room, page, request.Shape)
	return reply, err
}

// find runs the rounds for the statistics and for the hits, and merges the results.
func (all scatters) find(ctx context.Context) (merged collect.Result, facets []collect.Facet, err error) {
	first := all[0]
	if len(all) > 1 {
		err = all.align(ctx)
	} else if first.request.Collect.Limit > 0 {
		err = first.gather(ctx)
	}
	if err == nil {
		err = all.each(func(s *scatter) error { return s.round(ctx, s.request) })
	}
	if err != nil {
		return merged, nil, err
	}
	if len(all) == 1 && len(first.replies) == 1 && len(first.request.Collect.Facets) == 0 {
		return first.replies[0].Result, nil, nil
	}
	plan, err := first.plan()
	if err != nil {
		return merged, nil, err
	}
	var results []collect.Result
	for _, s := range all {
		for _, reply := range s.replies {
			if len(all) > 1 {
				reply.Result.From(s.request.Collection)
			}
			results = append(results, reply.Result)
		}
	}
	merged = plan.Merge(results)
	return merged, plan.Facets(merged), nil
}

// align makes the results of several collections comparable: it gives them the
// sum of their statistics, and one type for each field that they are sorted or grouped by.
// Its round comes first even if no score is wanted, since it also proves the mappings to be the latest.
func (all scatters) align(ctx context.Context) error {
	queries, shares := make([]*search.Query, len(all)), make([]search.Statistics, len(all))
	err := all.each(func(s *scatter) (err error) {
		i := slices.Index(all, s)
		if shares[i], err = s.statistics(ctx); err == nil {
			queries[i], err = s.prepare()
		}
		return err
	})
	if err != nil {
		return err
	}
	var collections []collect.Collection
	for _, s := range all {
		collections = append(collections, collect.Collection{Name: s.request.Collection, Mapping: s.request.Schema})
	}
	common, err := all[0].request.Collect.Across(collections)
	if err != nil {
		return err
	}
	for i, sum := range search.SumCollections(queries, shares) {
		request := &all[i].request
		request.Global, request.Collect.Sort, request.Collect.Facets = &sum, common.Sort, common.Facets
	}
	return nil
}

func (all scatters) missingColumns() (numbers []int) {
	for number := range all[0].missing {
		if slices.ContainsFunc(all, func(s *scatter) bool { return s.missing[number] }) {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

// spell gives the folded values of a facet the spelling that its examples have.
func (all scatters) spell(ctx context.Context, room *replyBudget, facet collect.Facet) error {
	// A sub-field has its values under its parent's name, and each collection may spell that in its own way.
	sources := map[string]string{}
	for _, s := range all {
		name, _ := s.request.Schema.Spell(facet.Field) // The plan has passed with it.
		sources[s.request.Collection] = s.request.Schema.SourceOf(name)
	}
	examples, err := all.show(ctx, room, facet.Examples, present.Shape{Fields: slices.Collect(maps.Values(sources))})
	if err != nil {
		return err
	}
	for i, example := range examples {
		facet.Groups[i].Value = present.Spelling(example.Document, sources[example.Collection], facet.Groups[i].Value)
	}
	return nil
}

package cluster

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/present"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
)

const defaultLimit = 10

// Search asks one row of each column, merges their hits, and delivers them.
func (r *Router) Search(ctx context.Context, collection string, request client.SearchRequest, deliver func(client.SearchReply)) error {
	limit := *cmp.Or(request.Limit, new(defaultLimit))
	if limit < 0 || request.Offset < 0 || limit > search.MaxLimit-request.Offset {
		return errcode.Errorf(errcode.Invalid, "the offset and the limit must not be negative, nor together above %d; a cursor goes further", search.MaxLimit)
	}
	room, err := r.admitRead()
	if err != nil {
		return err
	}
	defer room.release()
	in := inquiry{
		collection: collection, selection: request.Selection, partial: request.Partial,
		options: search.Options{Sort: request.Sort, Count: request.Count == nil || *request.Count, Facets: request.Facets},
	}
	if limit > 0 {
		in.options.Limit = request.Offset + limit
	}
	var reply client.SearchReply
	err = within(ctx, request.TimeoutMillis, func(ctx context.Context) error {
		started := time.Now()
		return r.inquire(ctx, in, func(s *scatter) (err error) {
			reply, err = s.search(ctx, &request, room, started)
			return err
		})
	})
	if err == nil {
		deliver(reply)
	}
	return err
}

func (s *scatter) search(ctx context.Context, request *client.SearchRequest, room *room, started time.Time) (reply client.SearchReply, err error) {
	result, facets, err := s.find(ctx)
	if err != nil {
		return reply, err
	}
	reply.TookMicros, reply.Stale = time.Since(started).Microseconds(), s.stale()
	for number, missing := range s.missing {
		if missing {
			reply.MissingColumns = append(reply.MissingColumns, number)
		}
	}
	if s.request.Options.Count {
		reply.Total = &result.Total
	}
	for _, facet := range facets {
		source := s.request.Schema.SourceOf(facet.Field)
		examples, err := s.show(ctx, room, facet.Examples, client.Shape{Fields: []string{source}})
		if err != nil {
			return reply, err
		}
		for i, example := range examples {
			facet.Groups[i].Value = present.Spelling(example.Document, source, facet.Groups[i].Value)
		}
		reply.Facets = append(reply.Facets, facet.Facet)
	}
	reply.Hits, err = s.show(ctx, room, result.Hits[min(request.Offset, len(result.Hits)):], request.Shape)
	return reply, err
}

func (s *scatter) find(ctx context.Context) (result search.Result, facets []search.Facet, err error) {
	if s.request.Options.Limit > 0 {
		err = s.gather(ctx)
	}
	if err == nil {
		err = s.round(ctx, s.request)
	}
	if err != nil {
		return result, nil, err
	} else if len(s.replies) == 1 && len(s.request.Options.Facets) == 0 {
		return s.replies[0].Result, nil, nil
	}
	prepared, err := s.prepare()
	if err != nil {
		return result, nil, err
	}
	results := make([]search.Result, len(s.replies))
	for number, reply := range s.replies {
		results[number] = reply.Result
	}
	return prepared.Merge(results), prepared.Facets(results), nil
}

// show gives hits their shape, on the rows that found them.
func (s *scatter) show(ctx context.Context, room *room, found []search.Hit, shape client.Shape) ([]client.Hit, error) {
	presenter, err := present.New(s.request.Schema, s.request.Parsed, shape)
	if err != nil {
		return nil, err
	}
	hits := make([]client.Hit, len(found))
	if !presenter.Reads() || len(found) == 0 {
		for i, hit := range found {
			hits[i] = client.Hit{ID: hit.ID, Score: hit.Score}
		}
		return hits, nil
	}
	question := s.request.Question
	// A highlight needs the query and the schema, and chosen fields need the schema for their spelling.
	if shape.Highlight == nil {
		if question = (column.Question{Subject: question.Subject}); len(shape.Fields) > 0 {
			question.Schema = s.request.Schema
		}
	}
	places, asked := make([][]int, len(s.replies)), 0
	for i, hit := range found {
		own := slot.KeyOf([]byte(hit.ID)).Slot()
		number := slices.IndexFunc(s.reads, func(slots slot.Set) bool { return slots.Has(own) })
		if places[number] = append(places[number], i); len(places[number]) == 1 {
			asked++
		}
	}
	from := func(number, limit int) (size int, err error) {
		if len(places[number]) == 0 {
			return 0, nil
		}
		request := &column.FetchRequest{Question: question, Shape: shape, Presenter: presenter, Limit: limit}
		for _, i := range places[number] {
			request.Hits = append(request.Hits, search.Hit{ID: found[i].ID, Sequence: found[i].Sequence, Score: found[i].Score})
		}
		reply, err := column.Fetch.Call(ctx, s.row.Endpoint, s.answerer(number), request)
		if errcode.Retryable(err) { // The row has gone, or a replaced version has.
			return 0, errAgain
		} else if err != nil {
			return 0, err
		}
		for i, hit := range reply.Unpack() {
			hits[places[number][i]], size = hit, size+present.Size(&hit)
		}
		return size, nil
	}
	// The columns share the small limit evenly and answer at once. The large one passes from each to the next.
	return hits, room.fit(ctx, func(limit int) error {
		if !room.large {
			return s.eachColumn(func(number int) error {
				_, err := from(number, limit/asked)
				return err
			})
		}
		for number := range places {
			size, err := from(number, limit)
			if limit -= size; err != nil {
				return err
			}
		}
		return nil
	})
}

// Package collect owns what is done with a query's matches: the best hits, sorting, counting and facets.
//
// A search makes one pass over the matches of each segment, and hands them in blocks to every Collector that its
// Request asks for. A column reports what its collectors have found as a Result, and the row that coordinates the
// search merges the columns' results with collectors of the same kinds:
//
//	plan, err := collect.NewPlan(fields, collect.Request{Limit: 10, Count: true})
//	result, err := plan.Run(ctx, prepared, sources, statistics) // on a row of each column
//	merged := plan.Merge(results)                               // on one row
//
// To add an aggregation, write its Collector in a file of its own, as facet.go does. Give it a member in Request and
// one in Result, bind it to the mapping in NewPlan, and list it in Plan.aggregations.
package collect

import (
	"context"
	"sync"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// Collector computes one part of a Result. It serves one search and one goroutine.
type Collector interface {
	// StartSegment comes before the blocks of a segment. A collector that fails tells the matches so.
	StartSegment(search.Matches)
	// Collect takes some of the segment's matches.
	Collect(search.Block)
	// EndSegment merges what the segment has given into what the collector has so far.
	EndSegment()
	// Merge does the same for its part of another column's result.
	Merge(Result)
	// Report fills in its part of a result.
	Report(*Result)
}

// Result is the answer of one column, or of several after Merge. It travels between indexers as JSON.
type Result struct {
	// Total is the exact number of matches, or zero without Request.Count.
	Total int64 `json:"total"`
	Hits  []Hit `json:"hits,omitempty"`
	// Facets has every group of each facet, in no order. Plan.Facets picks those to show.
	Facets [][]Tally `json:"facets,omitempty"`
}

// Hit is one matching document.
type Hit struct {
	ID       string  `json:"id"`
	Sequence uint64  `json:"sequence"`
	Score    float32 `json:"score"`
	// SortKey holds the keys of the sort values, unless the order is by score or by id.
	SortKey []byte `json:"sortKey,omitempty"`
	// Collection is empty unless Result.From has set it.
	Collection string `json:"-"`
}

// From marks the hits of a result as those of a collection, before it is merged with those of others.
func (r *Result) From(collection string) {
	for i := range r.Hits {
		r.Hits[i].Collection = collection
	}
	for _, facet := range r.Facets {
		for _, tally := range facet {
			if tally.Example != nil {
				tally.Example.Collection = collection
			}
		}
	}
}

// aggregations returns the collectors that must see every match.
func (p *Plan) aggregations() (all []Collector) {
	if len(p.facets) > 0 {
		all = append(all, newFacets(p.facets))
	}
	return all
}

// Run collects the matches of a query in sources. With global nil they are the whole collection;
// otherwise global is the sum of all columns' Statistics.
func (p *Plan) Run(ctx context.Context, q *search.Query, sources []segment.Source, global *search.Statistics) (Result, error) {
	if err := p.loadColumns(ctx, sources); err != nil {
		return Result{}, err
	}
	s := p.start()
	defer s.release()
	if err := q.Each(ctx, sources, global, s.collectSegment); err != nil {
		return Result{}, err
	}
	return s.report(), nil
}

// Merge combines the results of several columns.
func (p *Plan) Merge(results []Result) Result {
	s := p.start()
	defer s.release()
	for _, c := range s.all {
		for _, result := range results {
			c.Merge(result)
		}
	}
	return s.report()
}

// collectors is those of one search. It is reused, so that a search allocates only its answer.
type collectors struct {
	all []Collector
	// top and counter have shortcuts, which serve if there is no aggregation.
	top                           topHits
	counter                       counter
	wantsHits, counts, aggregates bool
	// result is here only to spare an allocation.
	result Result
}

var idle = sync.Pool{New: func() any { return new(collectors) }}

func (p *Plan) start() *collectors {
	s := idle.Get().(*collectors)
	s.all = append(s.all[:0], p.aggregations()...)
	s.wantsHits, s.counts, s.aggregates = p.request.Limit > 0, p.request.Count, len(s.all) > 0
	if s.wantsHits {
		s.top.start(p)
		s.all = append(s.all, &s.top)
	}
	if s.counts {
		s.counter = counter{}
		s.all = append(s.all, &s.counter)
	}
	return s
}

// release lets go of the segments, so that idle collectors keep no word list alive.
func (s *collectors) release() {
	clear(s.all)
	s.top.release()
	idle.Put(s)
}

func (s *collectors) collectSegment(_ int, m search.Matches) {
	for _, c := range s.all {
		c.StartSegment(m)
	}
	s.read(m)
	for _, c := range s.all {
		c.EndSegment()
	}
}

// read takes the cheapest way through a segment's matches that serves all collectors.
func (s *collectors) read(m search.Matches) {
	if s.aggregates && !s.wantsHits {
		m.Scan(s.collect)
		return
	}
	if s.aggregates {
		m.ScanScored(s.collect)
		return
	}
	if s.wantsHits {
		mayPrune := !s.counts || m.CountsFast()
		found := s.top.findWithoutScan(mayPrune)
		if !found {
			m.ScanScored(s.collect)
			return
		}
	}
	if s.counts {
		s.counter.total += int64(m.Count())
	}
}

func (s *collectors) collect(block search.Block) {
	for _, c := range s.all {
		c.Collect(block)
	}
}

func (s *collectors) report() Result {
	for _, c := range s.all {
		c.Report(&s.result)
	}
	result := s.result
	s.result = Result{}
	return result
}

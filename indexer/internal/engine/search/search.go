// Package search runs a query over a set of segments: it binds the query tree
// to a schema, ranks by BM25 with block-max pruning, sorts, groups and counts.
//
// How documents are split into segments and columns changes no hit, order or score.
//
// A query takes three forms. The planner makes a plan of the tree, once (planner.go, words.go, like.go, ranges.go).
// A run binds the plan to each segment as a matcher (run.go, matcher.go, and a file for each kind). The run then
// drives the matcher for the best hits (strategy.go, collector.go), a count (count.go), facets (facet.go) or a cursor (ordering.go).
package search

import (
	"cmp"
	"context"
	"errors"
	"runtime/debug"
	"slices"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/panics"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// MaxLimit bounds the hits of one search.
const MaxLimit = 10_000

// Options says what a search returns.
type Options struct {
	// Limit is the most hits. Zero only counts.
	Limit int
	// Sort holds fields, each with "-" in front for falling order. It is empty for the best score first.
	Sort []string `json:",omitempty"`
	// Count asks for Result.Total.
	Count bool
	// Facets is for Run, and Chapters for Order.
	Facets, Chapters []client.Grouping `json:",omitempty"`
	// ReadableBy hides the documents that a user may not read.
	ReadableBy *client.User `json:",omitempty"`
	// Strict refuses a required or forbidden clause that has no word, since leaving it out would widen the query.
	Strict bool `json:",omitempty"`
}

// Result is the answer of one column, or of several after Merge.
type Result struct {
	// Total is the exact number of matches, or zero without Options.Count.
	Total int64 `json:"total"`
	Hits  []Hit `json:"hits,omitempty"`
	// Facets has every group of each facet, in no order. Merge leaves it to Query.Facets.
	Facets [][]Tally `json:"facets,omitempty"`
}

// Hit is one matching document.
type Hit struct {
	ID       string  `json:"id"`
	Sequence uint64  `json:"sequence"`
	Score    float32 `json:"score"`
	// SortKey holds the keys of the sort values, unless the order is by score or by id.
	SortKey []byte `json:"sortKey,omitempty"`
}

// Query is a query bound to a schema. It is immutable and safe for concurrent use.
type Query struct {
	// Chapters has the levels of an Ordering.
	Chapters []*Grouper

	options Options
	order   order
	facets  []*Grouper
	root    plan // nil matches nothing
	fields  []mapping.Field
	terms   []termKey
	// wholeValues lists the text fields whose column the query needs.
	wholeValues []wholeValueUse
	// access holds the rights to each document.
	access mapping.Field
}

// wholeValueUse is a text field whose column a part of the query reads.
type wholeValueUse struct {
	field mapping.Field
	query.Target
}

// termKey is a word or a keyword in one field.
type termKey struct {
	field int
	Word
}

// Prepare binds a query to a schema. A user's faults come as *query.Error.
// The same arguments always give the same query, so columns can exchange its Statistics.
func Prepare(s mapping.Mapping, node query.Node, o Options) (*Query, error) {
	if o.Limit < 0 || o.Limit > MaxLimit {
		return nil, query.Errorf(0, "the limit is %d, but must be from 0 to %d", o.Limit, MaxLimit)
	}
	q := &Query{options: o}
	if q.guarded() {
		q.access, _ = s.Lookup(client.FileAccess)
	}
	var err error
	if err = cmp.Or(q.parseOrder(s, o.Sort), q.checkFacets()); err != nil {
		return nil, err
	}
	if q.facets, err = q.groupers(s, o.Facets, maxFacets, "facets"); err != nil {
		return nil, err
	}
	if q.Chapters, err = q.groupers(s, o.Chapters, maxSortKeys, "levels of chapters"); err != nil {
		return nil, err
	}
	p := planner{schema: s, query: q}
	q.root, err = p.plan(node, 1)
	if err = cmp.Or(p.ambiguity, err); err != nil {
		return nil, err
	}
	return q, nil
}

// Run searches sources. With global nil they are the whole collection;
// otherwise global is the sum of all columns' Statistics.
func (q *Query) Run(ctx context.Context, sources []segment.Source, global *Statistics) (result Result, err error) {
	err = q.with(ctx, sources, global, func(r *run, sources []segment.Source) (err error) {
		result, err = r.search(ctx, q, sources, global)
		return err
	})
	return result, err
}

// with lends work a run, and what the query's user may read of the sources.
func (q *Query) with(ctx context.Context, sources []segment.Source, global *Statistics, work func(*run, []segment.Source) error) (err error) {
	if err := cmp.Or(ctx.Err(), q.checkColumns(sources)); err != nil {
		return err
	}
	if global != nil && (len(global.Fields) != len(q.fields) || len(global.Terms) != len(q.terms)) {
		return errors.New("the statistics are those of another query")
	}
	defer panics.Recover(&err, debug.SetPanicOnFault(true), func() error { return segment.Recheck(sources) })
	r := runs.Get().(*run)
	err = work(r, q.readable(sources))
	if r.release(); r.worthKeeping() {
		runs.Put(r)
	}
	return err
}

// checkColumns refuses to read a column that the first release has left out of a segment, until the rebuild has brought it back.
func (q *Query) checkColumns(sources []segment.Source) error {
	for _, use := range q.wholeValues {
		for _, source := range sources {
			if source.Segment.Field(use.field.IndexName(), mapping.Text).Long {
				return query.Errorf(use.Position, "field %q serves no sort, no group and no comparison yet, because an earlier release indexed a value longer than 1024 bytes in it; "+
					"its index is rebuilt by itself once all indexers are upgraded", use.field.Name)
			}
		}
	}
	return nil
}

// Merge combines the results of several columns.
func (q *Query) Merge(results []Result) Result {
	var merged Result
	for _, result := range results {
		merged.Total += result.Total
		merged.Hits = append(merged.Hits, result.Hits...)
	}
	slices.SortFunc(merged.Hits, q.order.compare)
	merged.Hits = merged.Hits[:min(len(merged.Hits), q.options.Limit)]
	return merged
}

// Matches returns, for each source, a bitmap of its live matches.
func (q *Query) Matches(ctx context.Context, sources []segment.Source) ([][]uint64, error) {
	bitmaps := make([][]uint64, len(sources))
	return bitmaps, q.with(ctx, sources, nil, func(r *run, sources []segment.Source) error {
		return r.each(ctx, q, sources, nil, func(i int, root matcher) {
			if r.countBits(root) > 0 {
				bitmaps[i] = slices.Clone(r.bitmap)
			}
		})
	})
}

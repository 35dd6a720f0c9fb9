// Package search owns matching and scoring: it binds a query tree to a mapping, finds its matches in a set of
// segments, and scores them by BM25 with block-max pruning. The package collect decides what becomes of them.
//
// How documents are split into segments and columns changes no match and no score.
//
// A query takes three forms. The planner makes a plan of the tree, once (planner.go, words.go, like.go, ranges.go).
// A run binds the plan to each segment as a matcher (run.go, matcher.go, and a file for each kind).
// The caller then reads the matcher through Matches: all of them, only the best, or only their number (matches.go, count.go).
package search

import (
	"cmp"
	"context"
	"errors"
	"runtime/debug"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/panics"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// Options changes how a query matches.
type Options struct {
	// Filter, unless it is nil, hides documents.
	Filter Filter
	// Strict refuses a required or forbidden clause that has no word, since leaving it out would widen the query.
	Strict bool
}

// Filter returns the documents of a source that a caller must not see, with those that the source excludes already.
// They affect no match, no count and no score.
type Filter func(segment.Source) *segment.Exclusions

// Query is a query bound to a mapping. It is immutable and safe for concurrent use.
type Query struct {
	options Options
	root    plan // nil matches nothing
	fields  []mapping.Field
	terms   []termKey
	// wholeValues lists the text fields whose column the query needs.
	wholeValues []wholeValueUse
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

// Prepare binds a query to a mapping. A user's faults come as *query.Error.
// The same arguments always give the same query, so columns can exchange its Statistics.
func Prepare(s mapping.Mapping, node query.Node, o Options) (*Query, error) {
	q := &Query{options: o}
	p := planner{schema: s, query: q}
	var err error
	q.root, err = p.plan(node, 1)
	if err = cmp.Or(p.ambiguity, err); err != nil {
		return nil, err
	}
	return q, nil
}

// Each calls visit with the matches of each source in which the query can match. With global nil the sources
// are the whole collection; otherwise global is the sum of all columns' Statistics.
func (q *Query) Each(ctx context.Context, sources []segment.Source, global *Statistics, visit func(source int, m Matches)) (err error) {
	if err := cmp.Or(ctx.Err(), q.loadColumns(ctx, sources)); err != nil {
		return err
	}
	if global != nil && (len(global.Fields) != len(q.fields) || len(global.Terms) != len(q.terms)) {
		return errors.New("the statistics are those of another query")
	}
	defer panics.Recover(&err, debug.SetPanicOnFault(true), func() error { return segment.Recheck(sources) })
	r := runs.Get().(*run)
	err = r.each(ctx, q, q.filtered(sources), global, visit)
	r.release()
	if r.worthKeeping() {
		runs.Put(r)
	}
	return err
}

// filtered returns the sources without the documents that the query's filter hides.
func (q *Query) filtered(sources []segment.Source) []segment.Source {
	if q.options.Filter == nil {
		return sources
	}
	filtered := make([]segment.Source, len(sources))
	for i, source := range sources {
		filtered[i] = segment.Source{Segment: source.Segment, Excluded: q.options.Filter(source)}
	}
	return filtered
}

func (q *Query) loadColumns(ctx context.Context, sources []segment.Source) error {
	for _, use := range q.wholeValues {
		if err := LoadColumn(ctx, sources, use.field, use.Position); err != nil {
			return err
		}
	}
	return nil
}

// Bitmaps returns, for each source, a bitmap of its live matches. It is nil for a source that has none.
func (q *Query) Bitmaps(ctx context.Context, sources []segment.Source) ([][]uint64, error) {
	bitmaps := make([][]uint64, len(sources))
	return bitmaps, q.Each(ctx, sources, nil, func(i int, m Matches) {
		if m.run.countBits(m.root) > 0 {
			bitmaps[i] = slices.Clone(m.run.bitmap)
		}
	})
}

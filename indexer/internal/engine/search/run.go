package search

import (
	"context"
	"slices"
	"sync"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/norms"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/postings"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/pattern"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// run is the memory of one search. It is reused, so that a search allocates only its answer.
type run struct {
	ctx  context.Context
	err  error
	work int // since ctx was last asked

	query      *Query
	statistics *Statistics
	lookups    lookups
	models     []*lengthModel // by field of the query

	// These describe the segment being searched.
	source segment.Source
	// terms holds a form of each term of the query, and found all of them.
	terms    []dictionary.Term
	found    []foundTerm
	pool     matcherPool
	postings postings.Reader
	bitmap   []uint64
	common   []uint64
	// live holds the documents of a Block.
	live []uint32

	scratch scratch
}

var runs = sync.Pool{New: func() any { return new(run) }}

type matcherPool struct {
	terms       recycler[term]
	phrases     recycler[phrase]
	booleans    recycler[boolean]
	constants   recycler[constant]
	everythings recycler[everything]
	sets        recycler[set]
	columns     recycler[column]
}

func (p *matcherPool) reclaim() {
	p.terms.reclaim()
	p.phrases.reclaim()
	p.booleans.reclaim()
	p.constants.reclaim()
	p.everythings.reclaim()
	p.sets.reclaim()
	p.columns.reclaim()
}

// release lets go of the segments, so that an idle run keeps no word list alive.
func (r *run) release() {
	r.ctx, r.query, r.statistics, r.source, r.postings = nil, nil, nil, segment.Source{}, postings.Reader{}
	r.lookups.postings = postings.Reader{}
	clear(r.lookups.fields[:cap(r.lookups.fields)])
	for _, t := range r.pool.terms.all {
		t.postings, t.bm25 = postings.Reader{}, bm25{}
	}
	for _, p := range r.pool.phrases.all {
		p.bm25 = bm25{}
	}
	for _, c := range r.pool.columns.all {
		c.column, c.test = nil, nil
	}
}

// worthKeeping is false for a run that an unusual query has made large.
func (r *run) worthKeeping() bool {
	for _, p := range r.pool.phrases.all {
		if slices.ContainsFunc(p.terms, func(t phraseTerm) bool { return cap(t.positions) > 1<<16 }) {
			return false
		}
	}
	return len(r.pool.terms.all) <= 64 && len(r.pool.sets.all) <= 8 && cap(r.lookups.found) <= 4096
}

// each binds the query to one source after another, and visits those in which it can match.
func (r *run) each(ctx context.Context, q *Query, sources []segment.Source, global *Statistics, visit func(source int, m Matches)) error {
	r.ctx, r.err, r.work, r.query, r.statistics = ctx, nil, 0, q, global
	r.lookups.find(q, sources, r.interrupted)
	if global == nil {
		r.statistics = &r.lookups.statistics
	}
	found := r.lookups.found
	for i := 0; i < len(sources) && q.root != nil && !r.interrupted(len(q.terms)); i++ {
		r.source, r.terms = sources[i], zeroed(r.terms, len(q.terms))
		n := 0
		for ; n < len(found) && found[n].source == i; n++ {
			r.terms[found[n].index] = found[n].term
		}
		r.found, found = found[:n], found[n:]
		r.lookups.bindFields(q, r.source.Segment)
		r.pool.reclaim()
		if root := q.root.bind(r); root != nil && r.err == nil {
			visit(i, Matches{r, root})
		}
	}
	return r.err
}

// interrupted notes some work, in documents or positions, and reports whether the search was called off or has failed.
// From then on any answer will do, as long as it comes soon.
func (r *run) interrupted(work int) bool {
	const between = 1 << 16
	r.work += work
	if r.work >= between && r.err == nil {
		r.work, r.err = 0, r.ctx.Err()
	}
	return r.err != nil
}

// judging is the work of a pattern for one byte of a key.
const judging = 16

func (r *run) walk(d *dictionary.Dictionary, p *pattern.Pattern, visit func(rank int, term dictionary.Term, edits int)) {
	d.Walk(p, func(work int) bool { return r.interrupted(judging * work) }, visit)
}

// bitmapWords returns the length of a bitmap of the segment.
func (r *run) bitmapWords() int { return (r.source.Segment.Docs() + 63) / 64 }

func (r *run) idf(term int) float32 {
	return idf(r.statistics.Terms[term], r.statistics.Fields[r.query.terms[term].field].Docs)
}

// scorer returns the scorer for the field of a term.
func (r *run) scorer(term int, weight float32) bm25 {
	field := r.query.terms[term].field
	for len(r.models) <= field {
		r.models = append(r.models, new(lengthModel))
	}
	model, whole, lengths := r.models[field], r.statistics.Fields[field], &r.lookups.fields[field].Norms
	if average := norms.AverageLength(whole.Length, whole.Docs); model.average != average {
		model.average = average
		model.factors.Fill(average)
	}
	stretch := float64(model.average) / float64(norms.AverageLength(lengths.Length, lengths.Docs))
	return bm25{weight: weight, factors: &model.factors, norms: lengths, stretch: max(stretch, 1)}
}

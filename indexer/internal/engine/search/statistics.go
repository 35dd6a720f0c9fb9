package search

import (
	"context"
	"math"
	"runtime/debug"

	"github.com/colonnade-search/colonnade/indexer/internal/base/panics"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/norms"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/postings"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// Statistics is what BM25 needs to know of a collection for one query.
// Dead documents count until a merge drops them. With a Filter, only the live ones that it lets through count.
type Statistics struct {
	Docs int64 `json:"docs"`
	// Fields and Terms are in the order in which the query names them.
	Fields []FieldStatistics `json:"fields,omitempty"`
	// Terms counts the documents that hold each term, summed over its forms.
	Terms []int64 `json:"terms,omitempty"`
}

// FieldStatistics counts the documents that have a text field, and its words in all of them.
type FieldStatistics struct {
	Docs   int64 `json:"docs"`
	Length int64 `json:"length"`
}

// Statistics returns the share of sources in the statistics of the query.
func (q *Query) Statistics(ctx context.Context, sources []segment.Source) Statistics {
	var l lookups
	func() {
		// Each makes the same lookups, and reports what goes wrong in them.
		defer panics.Recover(new(error), debug.SetPanicOnFault(true), func() error { return segment.Recheck(sources) })
		l.find(q, q.filtered(sources), (&run{ctx: ctx}).interrupted)
	}()
	return l.statistics
}

// Add adds another column's share. The zero value is a valid start.
func (s *Statistics) Add(other Statistics) {
	s.Docs += other.Docs
	s.Fields = append(s.Fields, make([]FieldStatistics, max(0, len(other.Fields)-len(s.Fields)))...)
	for i, field := range other.Fields {
		s.Fields[i].Docs += field.Docs
		s.Fields[i].Length += field.Length
	}
	s.Terms = append(s.Terms, make([]int64, max(0, len(other.Terms)-len(s.Terms)))...)
	for i, docs := range other.Terms {
		s.Terms[i] += docs
	}
}

// lookups holds the terms of a query that the sources have, so that each is looked up once.
type lookups struct {
	statistics Statistics
	found      []foundTerm // by source, and then by index
	fields     []*segment.Field
	postings   postings.Reader
}

type foundTerm struct {
	source, index int
	term          dictionary.Term
}

func (l *lookups) find(q *Query, sources []segment.Source, interrupted func(work int) bool) {
	s := &l.statistics
	*s = Statistics{Fields: zeroed(s.Fields, len(q.fields)), Terms: zeroed(s.Terms, len(q.terms))}
	l.found = l.found[:0]
	for i, source := range sources {
		var hidden *segment.Exclusions
		if q.options.Filter != nil {
			hidden = source.Excluded
		}
		s.Docs += int64(source.Segment.Docs() - hidden.Len())
		l.bindFields(q, source.Segment)
		for j, field := range l.fields {
			own := FieldStatistics{field.Norms.Docs, field.Norms.Length}
			if hidden.Len() > 0 && !interrupted(source.Segment.Docs()) {
				own = liveStatistics(&field.Norms, hidden)
			}
			s.Fields[j] = FieldStatistics{s.Fields[j].Docs + own.Docs, s.Fields[j].Length + own.Length}
		}
		for j, key := range q.terms {
			terms := &l.fields[key.field].Terms
			note := func(_ int, term dictionary.Term, _ int) {
				holders := int64(term.Docs)
				if hidden.Len() > 0 && !interrupted(term.Docs) {
					l.postings.Reset(terms, term)
					holders = liveHolders(&l.postings, hidden)
				}
				s.Terms[j], l.found = s.Terms[j]+holders, append(l.found, foundTerm{i, j, term})
			}
			if key.forms != nil {
				terms.Walk(key.forms, func(work int) bool { return interrupted(judging * work) }, note)
			} else if term := terms.Lookup(key.key); term.Docs > 0 {
				note(0, term, 0)
			}
		}
	}
}

func (l *lookups) bindFields(q *Query, s *segment.Segment) {
	l.fields = l.fields[:0]
	for _, field := range q.fields {
		l.fields = append(l.fields, s.Field(field.IndexName(), field.Type))
	}
}

// idf is the weight of a term that holders out of docs documents hold.
func idf(holders, docs int64) float32 {
	// A segment may have come or gone since the statistics were taken.
	docs = max(docs, holders)
	return float32(math.Log(1 + (float64(docs-holders)+0.5)/(float64(holders)+0.5)))
}

// liveStatistics is a field's FieldStatistics over the documents that are not excluded.
func liveStatistics(norms *norms.Norms, excluded *segment.Exclusions) (s FieldStatistics) {
	for doc, length := range norms.All {
		if !excluded.Contains(doc) {
			s.Docs, s.Length = s.Docs+1, s.Length+int64(length)
		}
	}
	return s
}

func liveHolders(p *postings.Reader, excluded *segment.Exclusions) (holders int64) {
	for b := range p.Blocks() {
		for _, doc := range p.Docs(b) {
			if !excluded.Contains(doc) {
				holders++
			}
		}
	}
	return holders
}

package search

import (
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/pattern"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
	"github.com/colonnade-search/colonnade/indexer/internal/rights"
)

// readable returns the sources without the documents that the query's user may not read:
// those with a gate that does not admit them, and those that record no rights at all.
func (q *Query) readable(sources []segment.Source) []segment.Source {
	if !q.guarded() {
		return sources
	}
	var postings segment.Postings
	veiled := make([]segment.Source, len(sources))
	for i, source := range sources {
		docs := source.Segment.Docs()
		admitted, hidden := make([]uint64, (docs+63)/64), make([]uint64, (docs+63)/64)
		gates := &source.Segment.Field(q.access.IndexName(), mapping.Keyword).Terms
		gates.Walk(q.admitting(true), never, func(_ int, term segment.Term, _ int) {
			postings.Reset(gates, term)
			postings.Mark(admitted)
		})
		gates.Walk(q.admitting(false), never, func(_ int, term segment.Term, _ int) {
			postings.Reset(gates, term)
			postings.Mark(hidden)
		})
		for word := range hidden {
			hidden[word] |= ^admitted[word] | source.Excluded.Word(uint32(word))
		}
		if docs%64 != 0 {
			hidden[docs/64] &= 1<<(docs%64) - 1
		}
		veiled[i] = segment.Source{Segment: source.Segment, Excluded: segment.ExclusionsOf(hidden)}
	}
	return veiled
}

func never(int) bool { return false }

// guarded reports whether some documents may be hidden, which then must not show through the statistics either.
func (q *Query) guarded() bool { return q.options.ReadableBy != nil && q.options.ReadableBy.UID != 0 }

// admitting matches the gates that admit the user, or those that do not.
func (q *Query) admitting(wanted bool) *pattern.Pattern {
	judge := func(key []byte) pattern.Verdict {
		gate, ok := rights.Parse(string(key))
		return pattern.Verdict{Match: wanted == (ok && gate.Admits(*q.options.ReadableBy))}
	}
	return &pattern.Pattern{Judge: func() pattern.Judge { return judge }}
}

// liveStatistics is a field's FieldStatistics over the documents that are not excluded.
func liveStatistics(norms *segment.Norms, excluded *segment.Exclusions) (s FieldStatistics) {
	for doc, length := range norms.All {
		if !excluded.Contains(doc) {
			s.Docs, s.Length = s.Docs+1, s.Length+int64(length)
		}
	}
	return s
}

func liveHolders(p *segment.Postings, excluded *segment.Exclusions) (holders int64) {
	for b := range p.Blocks() {
		for _, doc := range p.Docs(b) {
			if !excluded.Contains(doc) {
				holders++
			}
		}
	}
	return holders
}

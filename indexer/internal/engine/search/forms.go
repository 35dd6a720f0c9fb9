package search

import (
	"math"
	"sort"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
)

// formsPlan is one inflected word in one text field. All its forms count as one word.
type formsPlan termPlan

// forms returns the segment's terms that a word of the query stands for.
func (r *run) forms(index int) []foundTerm {
	first := func(index int) int {
		return sort.Search(len(r.found), func(i int) bool { return r.found[i].index >= index })
	}
	return r.found[first(index):first(index+1)]
}

func (r *run) dictionary(index int) *dictionary.Dictionary {
	return &r.lookups.fields[r.query.terms[index].field].Terms
}

func (p formsPlan) bind(r *run) matcher {
	found := r.forms(p.term)
	if len(found) <= 1 {
		return termPlan(p).bind(r)
	}
	m := &forms{bm25: r.scorer(p.term, p.boost*r.idf(p.term))}
	parts := make([]clause, len(found))
	for i, form := range found {
		t := r.open(p.term, form.term)
		t.bm25, m.terms = m.bm25, append(m.terms, t)
		parts[i] = newClause(t)
	}
	m.alternatives = r.alternatives(parts, m.bm25.bound(math.MaxUint16))
	return m
}

type forms struct {
	alternatives
	terms []*term
	bm25  bm25
}

func (m *forms) probe(docs []uint32, floor points) hits {
	if floor == unscored {
		return m.union.probe(docs, unscored)
	}
	// Until the end, a candidate's score is its frequency.
	c := &m.candidates
	c.reset(docs)
	for _, t := range m.terms {
		h := t.intersect(docs)
		t.freqs = resize(t.freqs, len(h.at))
		t.postings.Freqs(t.freqs, t.slots)
		for n, i := range h.at {
			c.scores[i] = max(c.scores[i], 0) + points(t.freqs[n])
		}
	}
	c.prune(0)
	s := m.terms[0].scratch
	s.norms = resize(s.norms, len(c.docs))
	m.bm25.norms.Gather(s.norms, c.docs)
	for i, freq := range c.scores {
		c.scores[i] = m.bm25.points(float32(freq), s.norms[i])
	}
	return c.hits
}

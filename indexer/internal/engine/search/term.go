package search

import (
	"github.com/colonnade-search/colonnade/indexer/internal/base/kernel"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/norms"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/postings"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
)

// termPlan is one word in one text field.
type termPlan struct {
	term  int
	boost float32
}

func (p termPlan) bind(r *run) matcher {
	t := r.openTerm(p.term)
	if t == nil {
		return nil
	}
	t.bm25 = r.scorer(p.term, p.boost*r.idf(p.term))
	return t
}

// keywordPlan is one value of a keyword field. It scores as a word does that stands once in a text of average length.
type keywordPlan termPlan

func (p keywordPlan) bind(r *run) matcher {
	t := r.openTerm(p.term)
	if t == nil {
		return nil
	}
	return r.constant(t, toPoints(p.boost*idf(r.statistics.Terms[p.term], r.statistics.Docs)/(1+norms.K1)))
}

// term matches the postings of one term.
type term struct {
	postings postings.Reader
	bm25     bm25

	proposed  []uint32
	firstSlot uint32 // of proposed

	*scratch
}

func (r *run) openTerm(index int) *term {
	if r.terms[index].Docs == 0 {
		return nil
	}
	return r.open(index, r.terms[index])
}

func (r *run) open(index int, form dictionary.Term) *term {
	t := r.pool.terms.get()
	t.postings.Reset(r.dictionary(index), form)
	t.scratch, t.proposed = &r.scratch, nil
	return t
}

func (t *term) cost() int { return t.postings.Len() }

func (t *term) ceiling() points { return t.bm25.bound(t.postings.Maximum()) }

func (t *term) bound(first, last uint32) points {
	return t.bm25.bound(maximumWithin(&t.postings, first, last))
}

func (t *term) propose(from uint32, floor points) ([]uint32, uint32) {
	p := &t.postings
	b := p.Seek(from)
	for hopeless := uint16(0); floor > 0 && b < p.Blocks(); b++ {
		if maximum := p.BlockMaximum(b); maximum > hopeless {
			if t.bm25.bound(maximum) >= floor {
				break
			}
			hopeless = maximum
		}
	}
	if b == p.Blocks() {
		return nil, exhausted
	}
	docs := p.Docs(b)
	t.proposed = atLeast(docs, from)
	t.firstSlot = uint32(b*stream.BlockSize + len(docs) - len(t.proposed))
	if b == p.Blocks()-1 {
		return t.proposed, exhausted
	}
	return t.proposed, docs[len(docs)-1] + 1
}

// intersect finds the term among docs, and leaves the postings' slots in t.slots.
func (t *term) intersect(docs []uint32) hits {
	t.hits.resize(len(docs))
	t.slots = resize(t.slots, len(docs))
	if sameSlice(docs, t.proposed) {
		countFrom(t.hits.at, 0)
		countFrom(t.slots, t.firstSlot)
		return t.hits
	}
	n := t.intersection.Find(&t.postings, docs, t.hits.at, t.slots)
	t.slots = t.slots[:n]
	return t.hits.first(n)
}

func (t *term) probe(docs []uint32, floor points) hits {
	h := t.intersect(docs)
	n := len(h.at)
	if floor == unscored || n == 0 {
		return h
	}
	if n < len(docs) {
		t.docs = resize(t.docs, n)
		for i, at := range h.at {
			t.docs[i] = docs[at]
		}
		docs = t.docs
	}
	t.freqs, t.scores = resize(t.freqs, n), resize(t.scores, n)
	t.postings.Freqs(t.freqs, t.slots)
	t.bm25.norms.Factors(t.scores, docs, t.bm25.factors)
	h = h.first(kernel.Score(h.at, t.freqs, t.scores, t.bm25.weight, floor.lowest()))
	for i := range h.scores {
		h.scores[i] = toPoints(t.scores[i])
	}
	return h
}

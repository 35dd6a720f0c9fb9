package search

import (
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
)

// constantPlan gives every match of another plan one score.
type constantPlan struct {
	inner plan
	score points
}

func (p constantPlan) bind(r *run) matcher {
	if inner := p.inner.bind(r); inner != nil {
		return r.constant(inner, p.score)
	}
	return nil
}

// flat is the part of a matcher whose matches all score the same.
type flat struct{ score points }

func (f flat) ceiling() points { return f.score }

func (f flat) bound(_, _ uint32) points { return f.score }

func (f flat) scored(h hits, floor points) hits {
	if floor != unscored {
		fill(h.scores, f.score)
	}
	return h
}

type constant struct {
	flat
	inner matcher
}

func (r *run) constant(inner matcher, score points) matcher {
	m := r.pool.constants.get()
	*m = constant{flat{score}, inner}
	return m
}

func (m *constant) cost() int { return m.inner.cost() }

func (m *constant) propose(from uint32, floor points) ([]uint32, uint32) {
	if floor > m.score {
		return nil, exhausted
	}
	return m.inner.propose(from, unscored)
}

func (m *constant) probe(docs []uint32, floor points) hits {
	return m.scored(m.inner.probe(docs, unscored), floor)
}

// allPlan matches every document.
type allPlan struct{ score points }

func (p allPlan) bind(r *run) matcher {
	m := r.pool.everythings.get()
	m.score, m.count, m.hits = p.score, uint32(r.source.Segment.Docs()), &r.scratch.hits
	return m
}

type everything struct {
	flat
	count uint32
	docs  [stream.BlockSize]uint32
	hits  *hits
}

func (m *everything) cost() int { return int(m.count) }

func (m *everything) contains(uint32) bool { return true }

func (m *everything) propose(from uint32, floor points) ([]uint32, uint32) {
	if from >= m.count || floor > m.score {
		return nil, exhausted
	}
	docs := m.docs[:min(stream.BlockSize, m.count-from)]
	countFrom(docs, from)
	return docs, from + uint32(len(docs))
}

func (m *everything) probe(docs []uint32, floor points) hits {
	m.hits.resize(len(docs))
	countFrom(m.hits.at, 0)
	return m.scored(*m.hits, floor)
}

package search

import (
	"cmp"
	"slices"
)

// require makes so many of the optional clauses required.
func (p *booleanPlan) require(minimum int) {
	if minimum == 0 || minimum == 1 && len(p.must) == 0 {
		return
	}
	p.must, p.should = append(p.must, minimumPlan{p.should, minimum}), nil
}

// minimumPlan matches what at least so many of its parts do, with the sum of their scores.
type minimumPlan struct {
	parts   []plan
	minimum int
}

func (p minimumPlan) bind(r *run) matcher {
	parts := bindAny(r, nil, p.parts)
	switch {
	case len(parts) < p.minimum:
		return nil
	case len(parts) == p.minimum:
		all := r.boolean()
		all.must = append(all.must, parts...)
		return all.seal()
	case p.minimum == 1:
		union := r.boolean()
		union.should = append(union.should, parts...)
		return union.seal()
	}
	var most points
	for _, part := range parts {
		most += part.most
	}
	// A match lacks at most len(parts)-minimum parts, so it has one of any more than that. The rarest propose.
	slices.SortFunc(parts, func(a, b clause) int { return cmp.Compare(a.size, b.size) })
	return &minimum{alternatives: r.alternatives(parts[:len(parts)-p.minimum+1], most), run: r, parts: parts, needed: p.minimum}
}

// minimum counts, for each candidate, the parts that match it.
type minimum struct {
	alternatives
	run    *run
	parts  []clause
	needed int
	counts []int
}

func (m *minimum) bound(first, last uint32) (sum points) {
	for _, part := range m.parts {
		sum += part.bound(first, last)
	}
	return sum
}

func (m *minimum) probe(docs []uint32, floor points) hits {
	if floor > 0 && m.bound(docs[0], docs[len(docs)-1]) < floor {
		return hits{}
	}
	// A floor would let a part drop a document that still counts towards the minimum.
	floor = min(floor, 0)
	c := &m.candidates
	c.reset(docs)
	m.counts = zeroed(m.counts, len(docs))
	for _, part := range m.parts {
		if m.run.interrupted(len(docs)) {
			return hits{}
		}
		h := part.probe(docs, floor)
		c.add(h, floor)
		for _, i := range h.at {
			m.counts[i]++
		}
	}
	for i, count := range m.counts {
		if count < m.needed {
			c.scores[i] = unmatched
		}
	}
	c.prune(0)
	return c.hits
}

package search

import (
	"cmp"
	"slices"
)

type booleanPlan struct{ must, should, not []plan }

func (p *booleanPlan) bind(r *run) matcher {
	m := r.boolean()
	for _, child := range p.must {
		bound := child.bind(r)
		if bound == nil {
			return nil
		}
		m.must = append(m.must, newClause(bound))
	}
	m.should = bindAny(r, m.should, p.should)
	if len(m.must)+len(m.should) == 0 {
		return nil
	}
	m.not = bindAny(r, m.not, p.not)
	return m.seal()
}

// bindAny appends those of plans that can match.
func bindAny(r *run, clauses []clause, plans []plan) []clause {
	for _, child := range plans {
		if bound := child.bind(r); bound != nil {
			clauses = append(clauses, newClause(bound))
		}
	}
	return clauses
}

// boolean combines clauses. The cheapest required one leads: it proposes the candidates.
type boolean struct {
	run               *run
	must, should, not []clause
	total             points // of the ceilings

	proposed   []uint32
	union      proposal
	parts      [][]uint32
	window     []uint64
	candidates candidates
}

// clause is a matcher with what does not change about it.
type clause struct {
	matcher
	size  int
	most  points
	local points // the bound within the current probe
}

func newClause(m matcher) clause { return clause{matcher: m, size: m.cost(), most: m.ceiling()} }

func (r *run) boolean() *boolean {
	m := r.pool.booleans.get()
	m.run, m.must, m.should, m.not, m.proposed = r, m.must[:0], m.should[:0], m.not[:0], nil
	m.union.forget()
	return m
}

// seal orders the clauses, and returns the simplest matcher that does the same.
func (m *boolean) seal() matcher {
	if len(m.must) == 0 && len(m.should) == 1 {
		m.must, m.should = append(m.must, m.should[0]), m.should[:0]
	}
	if len(m.must) == 1 && len(m.should)+len(m.not) == 0 {
		return m.must[0].matcher
	}
	slices.SortFunc(m.must, func(a, b clause) int { return cmp.Compare(a.size, b.size) })
	slices.SortFunc(m.should, func(a, b clause) int { return cmp.Compare(b.most, a.most) })
	slices.SortFunc(m.not, func(a, b clause) int { return cmp.Compare(b.size, a.size) })
	m.total = 0
	for _, clauses := range [...][]clause{m.must, m.should} {
		for _, c := range clauses {
			m.total += c.most
		}
	}
	return m
}

func (m *boolean) cost() int {
	if len(m.must) > 0 {
		return m.must[0].size
	}
	sum := 0
	for _, c := range m.should {
		sum += c.size
	}
	return sum
}

func (m *boolean) ceiling() points { return m.total }

func (m *boolean) bound(first, last uint32) (sum points) {
	for _, clauses := range [...][]clause{m.must, m.should} {
		for i := range clauses {
			clauses[i].local = clauses[i].bound(first, last)
			sum += clauses[i].local
		}
	}
	return sum
}

func (m *boolean) propose(from uint32, floor points) (docs []uint32, end uint32) {
	switch {
	case floor > m.total:
		return nil, exhausted
	case len(m.must) > 0:
		m.proposed, end = m.must[0].propose(from, floor.less(m.total-m.must[0].most))
		return m.proposed, end
	case !m.union.covers(from, floor):
		m.unite(from, floor)
	}
	return atLeast(m.union.docs, from), m.union.end
}

func (m *boolean) probe(docs []uint32, floor points) hits {
	p := probing{candidates: &m.candidates, run: m.run, floor: floor}
	if floor > 0 {
		p.rest = m.bound(docs[0], docs[len(docs)-1])
		if p.rest < floor {
			return hits{}
		}
	}
	p.reset(docs)
	// The clause that proposed docs hardly rules any out. It goes last, when
	// few are left to score, unless its score alone would drop most of them.
	must, lead := m.must, m.must[:0]
	if sameSlice(docs, m.proposed) && (floor <= 0 || floor-(p.rest-must[0].local) < must[0].local/2) {
		must, lead = must[1:], must[:1]
	}
	p.apply(must, true)
	if floor != unscored || len(m.must) == 0 {
		p.apply(m.should, false)
	}
	p.apply(lead, true)
	if len(m.must) == 0 {
		p.prune(0)
	}
	for i := 0; i < len(m.not) && p.goesOn(); i++ {
		p.remove(m.not[i].probe(p.docs, unscored))
	}
	return p.hits
}

// probing is one probe of a boolean.
type probing struct {
	*candidates
	run   *run
	floor points
	// With a floor, done and rest bound what the clauses so far and the remaining ones add.
	done, rest points
}

func (p *probing) goesOn() bool { return len(p.docs) > 0 && !p.run.interrupted(len(p.docs)) }

func (p *probing) apply(clauses []clause, required bool) {
	for i := 0; i < len(clauses) && p.goesOn(); i++ {
		c := &clauses[i]
		p.rest -= c.local
		if h := c.probe(p.docs, p.floor.less(p.done+p.rest)); required {
			p.keep(h, p.floor)
		} else {
			p.add(h, p.floor)
		}
		p.done += c.local
		if p.floor > 0 && p.floor > p.rest {
			p.prune(p.floor - p.rest)
		}
	}
}

package search

// maxPasses bounds the clauses that each get a pass of their own, since every pass probes all the others.
const maxPasses = 12

// searchSegment collects the segment's best hits, and returns its count if the query wants one.
func (r *run) searchSegment(root matcher) int {
	o, c := r.query.options, &r.collector
	if o.Limit > 0 {
		c.startSegment(r.source.Segment)
		defer c.endSegment()
		switch {
		case r.collectFirstIDs(root):
		case o.Count && (!c.order.byScore() || !countsFaster(root)):
			return r.collect(root, false)
		default:
			r.collectBest(root)
		}
	}
	if o.Count {
		return r.count(root)
	}
	return 0
}

// countsFaster reports whether a count of its own and a pruned search beat one full pass.
func countsFaster(root matcher) bool {
	switch m := root.(type) {
	case *term:
		return true
	case *boolean:
		return len(m.should) > 0 || len(m.must) == 1
	}
	return false
}

// membership is a matcher whose matches all score the same, and which can test documents in any order.
type membership interface {
	matcher
	contains(doc uint32) bool
}

// collectFirstIDs reports whether it found the best hits by walking the ids, which alone decide among
// equal scores. It gives up once that has cost as much as reading all matches would.
func (r *run) collectFirstIDs(root matcher) bool {
	s, c := r.source.Segment, &r.collector
	m, ok := root.(membership)
	if !ok || !c.order.byScore() && !c.order.byID() {
		return false
	}
	steps := min(m.cost(), s.Docs())
	for i := 0; i < steps && !c.full() && !r.interrupted(1); i++ {
		rank := i
		if c.order.byFallingID() {
			rank = s.Docs() - 1 - i
		}
		if doc := s.DocAt(rank); m.contains(doc) && !r.source.Excluded.Contains(doc) {
			c.offer(r, doc, m.ceiling())
		}
	}
	if c.full() || steps == s.Docs() {
		return true
	}
	c.startSegment(s)
	return false
}

// scan calls visit with each batch of m's matches, dead ones included. It reads floor anew for each.
func (r *run) scan(m matcher, floor *points, visit func(docs []uint32, h hits)) {
	for from := uint32(0); from != exhausted; {
		var docs []uint32
		if docs, from = m.propose(from, *floor); r.interrupted(1 + len(docs)) {
			return
		}
		if len(docs) > 0 {
			visit(docs, m.probe(docs, *floor))
		}
	}
}

// collect offers m's matches to the collector. Unless it prunes, it returns their number.
func (r *run) collect(m matcher, prune bool) (count int) {
	c, floor := &r.collector, new(points)
	if prune {
		floor = &c.floor
	}
	r.scan(m, floor, func(docs []uint32, h hits) {
		for i, at := range h.at {
			if r.source.Excluded.Contains(docs[at]) {
				continue
			}
			if count++; h.scores[i] >= c.floor {
				c.offer(r, docs[at], h.scores[i])
			}
		}
	})
	return count
}

// collectBest searches "a b c" as "+a b c", then "-a +b c", then "-a -b +c", the
// strongest clause first. The early passes are short and raise the floor, so the later
// ones skip most blocks or are left out. Beside required clauses, only rarer ones get a pass.
func (r *run) collectBest(root matcher) {
	m, ok := root.(*boolean)
	if !ok || len(m.should) > maxPasses || !r.collector.order.byScore() {
		r.collect(root, true)
		return
	}
	done := 0
	for ; done < len(m.should) && (len(m.must) == 0 || m.should[done].size < m.must[0].size); done++ {
		r.collect(r.pass(m, done, 1), true)
	}
	if len(m.must) > 0 {
		r.collect(r.pass(m, done, 0), true)
	}
}

// pass returns m with its first optional clauses forbidden and the next ones required.
func (r *run) pass(m *boolean, forbidden, required int) matcher {
	p := r.boolean()
	p.must = append(append(p.must, m.must...), m.should[forbidden:][:required]...)
	p.should = append(p.should, m.should[forbidden+required:]...)
	p.not = append(append(p.not, m.not...), m.should[:forbidden]...)
	return p.seal()
}

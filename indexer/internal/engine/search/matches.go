package search

import "github.com/colonnade-search/colonnade/indexer/internal/engine/segment"

// maxPasses bounds the clauses that each get a pass of their own, since every pass probes all the others.
const maxPasses = 12

// Matches is the live documents of one segment that match a query. It is valid during one visit of Query.Each.
type Matches struct {
	run  *run
	root matcher
}

// Block is some matches of one segment. It is valid until the function that receives it returns.
type Block struct {
	// Docs holds the documents' numbers in the segment. They ascend.
	Docs []uint32
	// Scores is as long as Docs, or nil if none were asked for.
	Scores []Points
}

// Segment returns the segment that holds the matches.
func (m Matches) Segment() *segment.Segment { return m.run.source.Segment }

// Interrupted notes some work, in documents, and reports whether the search was called off or has failed.
func (m Matches) Interrupted(work int) bool { return m.run.interrupted(work) }

// Fail ends the search with an error, unless it has one already.
func (m Matches) Fail(err error) {
	if m.run.err == nil {
		m.run.err = err
	}
}

// Count returns the number of matches. It reads less than a scan wherever it can.
func (m Matches) Count() int { return m.run.count(m.root) }

// CountsFast reports whether Count and ScanBest together take less time than one ScanScored.
func (m Matches) CountsFast() bool {
	switch root := m.root.(type) {
	case *term:
		return true
	case *boolean:
		return len(root.should) > 0 || len(root.must) == 1
	}
	return false
}

// Scan passes all matches to visit, in ascending order and without scores.
func (m Matches) Scan(visit func(Block)) {
	const wordsPerBlock = 8
	r := m.run
	if r.countBits(m.root) == 0 {
		return
	}
	for first := 0; first < len(r.bitmap); first += wordsPerBlock {
		r.live = appendBits(r.live[:0], r.bitmap[first:min(first+wordsPerBlock, len(r.bitmap))], uint32(64*first))
		if r.interrupted(1 + len(r.live)) {
			return
		}
		if len(r.live) > 0 {
			visit(Block{Docs: r.live})
		}
	}
}

// ScanScored passes all matches to visit, in ascending order and with their scores.
func (m Matches) ScanScored(visit func(Block)) { m.run.scanBlocks(m.root, new(points), visit) }

// ScanBest passes to visit, in no order, at least the matches whose scores reach the floor. Visit may raise it.
// A match below the floor may be left out, or come with too low a score.
//
// It searches "a b c" as "+a b c", then "-a +b c", then "-a -b +c", the strongest clause first. The early passes are short and
// raise the floor, so the later ones skip most blocks or are left out. Beside required clauses, only rarer ones get a pass.
func (m Matches) ScanBest(floor *Points, visit func(Block)) {
	r := m.run
	root, ok := m.root.(*boolean)
	if !ok || len(root.should) > maxPasses {
		r.scanBlocks(m.root, floor, visit)
		return
	}
	done := 0
	for ; done < len(root.should) && (len(root.must) == 0 || root.should[done].size < root.must[0].size); done++ {
		r.scanBlocks(r.pass(root, done, 1), floor, visit)
	}
	if len(root.must) > 0 {
		r.scanBlocks(r.pass(root, done, 0), floor, visit)
	}
}

// membership is a matcher whose matches all score the same, and which can test documents in any order.
type membership interface {
	matcher
	contains(doc uint32) bool
}

// WalkIDs passes matches to visit in the order of their ids, until visit returns false. It passes over the first skip ids.
// It serves only queries whose matches all score the same, and gives up once it has cost as much as a scan.
// It returns false in either case, and the caller must then forget what it was passed.
func (m Matches) WalkIDs(descending bool, skip int, visit func(doc uint32, score Points) bool) bool {
	root, ok := m.root.(membership)
	if !ok {
		return false
	}
	r, s := m.run, m.Segment()
	end := min(skip+root.cost(), s.Docs())
	for i := skip; i < end && !r.interrupted(1); i++ {
		rank := i
		if descending {
			rank = s.Docs() - 1 - i
		}
		doc := s.DocAt(rank)
		if root.contains(doc) && !r.source.Excluded.Contains(doc) && !visit(doc, root.ceiling()) {
			return true
		}
	}
	return end == s.Docs()
}

// scan calls visit with each batch of m's matches, dead ones included. It reads floor anew for each.
func (r *run) scan(m matcher, floor *points, visit func(docs []uint32, h hits)) {
	for from := uint32(0); from != exhausted; {
		var docs []uint32
		docs, from = m.propose(from, *floor)
		if r.interrupted(1 + len(docs)) {
			return
		}
		if len(docs) > 0 {
			visit(docs, m.probe(docs, *floor))
		}
	}
}

// scanBlocks is scan without the dead documents.
func (r *run) scanBlocks(m matcher, floor *points, visit func(Block)) {
	excluded := r.source.Excluded
	r.scan(m, floor, func(docs []uint32, h hits) {
		if len(h.at) == len(docs) && excluded.Len() == 0 {
			visit(Block{docs, h.scores})
			return
		}
		r.live = resize(r.live, len(h.at))
		live, n := r.live, 0
		for i, at := range h.at {
			if doc := docs[at]; !excluded.Contains(doc) {
				live[n], h.scores[n] = doc, h.scores[i]
				n++
			}
		}
		if n > 0 {
			visit(Block{live[:n], h.scores[:n]})
		}
	})
}

// pass returns m with its first optional clauses forbidden and the next ones required.
func (r *run) pass(m *boolean, forbidden, required int) matcher {
	p := r.boolean()
	p.must = append(append(p.must, m.must...), m.should[forbidden:][:required]...)
	p.should = append(p.should, m.should[forbidden+required:]...)
	p.not = append(append(p.not, m.not...), m.should[:forbidden]...)
	return p.seal()
}

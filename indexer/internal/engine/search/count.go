package search

import (
	"math/bits"
	"slices"
)

// count returns the number of live matches.
func (r *run) count(root matcher) int {
	switch m := root.(type) {
	case *everything:
		return int(m.count) - r.source.Excluded.Len()
	case *constant:
		return r.count(m.inner)
	case *term:
		if r.source.Excluded.Len() == 0 {
			return m.cost()
		}
		if m.cost() > r.bitmapWords() {
			return r.countBits(m)
		}
	case *set:
		if len(m.bitmap) > 0 {
			return r.countBits(m)
		}
	case *boolean:
		if len(m.must) == 0 {
			return r.countUnion(m)
		}
		if len(m.must) == 1 && len(m.not) == 0 {
			return r.count(m.must[0].matcher)
		}
		if r.marksFaster(m) {
			return r.countCommon(m)
		}
	}
	return r.countScan(root)
}

// marksFaster reports whether the required clauses are common words, none of them much commoner than the others.
func (r *run) marksFaster(m *boolean) bool {
	const probeCost = 6 // in documents marked in a bitmap
	marks := 0
	for _, c := range m.must {
		if _, ok := c.matcher.(*term); !ok {
			return false
		}
		marks += r.bitmapWords() + min(c.size, markedWhole*r.bitmapWords())
	}
	return len(m.not) == 0 && marks < probeCost*m.cost()
}

// markedWhole is the documents for each word of a bitmap from which a term's blocks are bitmaps themselves, and cost no more with more of them.
const markedWhole = 4

// countCommon counts the live documents that all required clauses match, in a bitmap of each.
func (r *run) countCommon(m *boolean) int {
	for i, c := range m.must {
		r.bitmap, r.common = zeroed(r.common, r.bitmapWords()), r.bitmap
		r.mark(c.matcher)
		if i > 0 {
			for word, earlier := range r.common {
				r.bitmap[word] &= earlier
			}
		}
	}
	return r.countMarked()
}

func (r *run) countScan(m matcher) int {
	count := 0
	r.scan(m, new(unscored), func(docs []uint32, h hits) {
		count += len(h.at)
		for i := 0; i < len(h.at) && r.source.Excluded.Len() > 0; i++ {
			if r.source.Excluded.Contains(docs[h.at[i]]) {
				count--
			}
		}
	})
	return count
}

// countUnion takes the commonest clause's count as it stands and adds what
// only the rarer ones match, unless those are so many that a bitmap is faster.
func (r *run) countUnion(m *boolean) int {
	const probeCost = 4 // in documents marked in a bitmap
	bySize := r.boolean()
	bySize.should, bySize.not = append(bySize.should, m.should...), append(bySize.not, m.not...)
	slices.SortFunc(bySize.should, func(a, b clause) int { return b.size - a.size })
	probes := 0
	for i, c := range bySize.should {
		probes += i * c.size
	}
	if len(m.should) > maxPasses || len(m.not) == 0 && probeCost*probes > r.bitmapWords()+m.cost() {
		return r.countBits(m)
	}
	count := 0
	for i := range bySize.should {
		count += r.count(r.pass(bySize, i, 1))
	}
	return count
}

func (r *run) countBits(m matcher) int {
	r.bitmap = zeroed(r.bitmap, r.bitmapWords())
	r.mark(m)
	return r.countMarked()
}

// countMarked drops the dead documents from r.bitmap, and counts the others.
func (r *run) countMarked() int {
	for i := 0; i < len(r.bitmap) && r.source.Excluded.Len() > 0; i++ {
		r.bitmap[i] &^= r.source.Excluded.Word(uint32(i))
	}
	count := 0
	for _, word := range r.bitmap {
		count += bits.OnesCount64(word)
	}
	return count
}

// mark sets the bits of m's matches.
func (r *run) mark(root matcher) {
	switch m := root.(type) {
	case *constant:
		r.mark(m.inner)
		return
	case *term:
		if !r.interrupted(m.cost()) {
			m.postings.Mark(r.bitmap)
		}
		return
	case *set:
		if len(m.bitmap) > 0 {
			for i, word := range m.bitmap {
				r.bitmap[i] |= word
			}
			return
		}
	case *boolean:
		if len(m.must)+len(m.not) == 0 {
			for _, c := range m.should {
				r.mark(c.matcher)
			}
			return
		}
	}
	r.scan(root, new(unscored), func(docs []uint32, h hits) {
		for _, at := range h.at {
			r.bitmap[docs[at]/64] |= 1 << (docs[at] % 64)
		}
	})
}

package search

import (
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/postings"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// termsPlan matches the documents that hold any term of a range, in any of the fields.
type termsPlan struct {
	fields []mapping.Field
	keys   keyRange
	score  points
}

func (p termsPlan) bind(r *run) matcher {
	s := r.set(p.score)
	for _, field := range p.fields {
		terms := &r.source.Segment.Field(field.IndexName(), field.Type).Terms
		start, end := p.keys.ranks(terms)
		terms.Terms(start, end, func(t dictionary.Term) bool {
			r.postings.Reset(terms, t)
			s.addPostings(&r.postings)
			return !r.interrupted(t.Docs)
		})
	}
	return s.seal()
}

// idPlan matches a range of ids.
type idPlan struct {
	keys  keyRange
	score points
}

func (p idPlan) bind(r *run) matcher {
	s := r.set(p.score)
	start, end := p.keys.ranks(r.source.Segment.IDs())
	for rank := start; rank < end && !r.interrupted(1); rank++ {
		s.add(r.source.Segment.DocAt(rank))
	}
	return s.seal()
}

// hasWordsPlan matches the documents with at least one word in any of the fields.
type hasWordsPlan struct {
	fields []mapping.Field
	score  points
}

func (p hasWordsPlan) bind(r *run) matcher {
	s := r.set(p.score)
	for _, field := range p.fields {
		r.source.Segment.Field(field.IndexName(), field.Type).Norms.All(func(doc uint32, _ uint64) bool {
			s.add(doc)
			return !r.interrupted(1)
		})
	}
	return s.seal()
}

// set matches documents that were gathered beforehand: in a list while they are few, then in a bitmap.
type set struct {
	flat
	words  int // that a bitmap of the segment has
	size   int // with repeats
	list   []uint32
	bitmap []uint64 // empty until it is used
	batch  proposal
	hits   *hits
}

func (r *run) set(score points) *set {
	s := r.pool.sets.get()
	s.score, s.words, s.size, s.list, s.bitmap = score, r.bitmapWords(), 0, s.list[:0], s.bitmap[:0]
	s.hits = &r.scratch.hits
	s.batch.forget()
	return s
}

// grow makes room for n more documents, and reports whether they go into the bitmap.
func (s *set) grow(n int) bool {
	s.size += n
	if len(s.bitmap) == 0 && s.size > s.words/wordsPerDoc {
		s.bitmap = zeroed(s.bitmap, s.words)
		setBits(s.bitmap, s.list, 0)
	}
	return len(s.bitmap) > 0
}

func (s *set) add(doc uint32) {
	if s.grow(1) {
		s.bitmap[doc/64] |= 1 << (doc % 64)
	} else {
		s.list = append(s.list, doc)
	}
}

func (s *set) addPostings(p *postings.Reader) {
	if s.grow(p.Len()) {
		p.Mark(s.bitmap)
		return
	}
	for b := range p.Blocks() {
		s.list = append(s.list, p.Docs(b)...)
	}
}

func (s *set) seal() matcher {
	if s.size == 0 {
		return nil
	}
	if len(s.bitmap) == 0 {
		slices.Sort(s.list)
		s.list = slices.Compact(s.list)
	}
	return s
}

func (s *set) cost() int { return min(s.size, 64*s.words) }

func (s *set) contains(doc uint32) bool {
	if len(s.bitmap) > 0 {
		return s.bitmap[doc/64]>>(doc%64)&1 != 0
	}
	_, found := slices.BinarySearch(s.list, doc)
	return found
}

func (s *set) propose(from uint32, floor points) ([]uint32, uint32) {
	if floor > s.score {
		return nil, exhausted
	}
	if len(s.bitmap) == 0 {
		return proposeFrom(s.list, from)
	}
	b := &s.batch
	if !b.covers(from, floor) {
		b.docs, b.from, b.end = b.docs[:0], from, exhausted
		for i := from / 64; int(i) < s.words; i++ {
			if len(b.docs) >= stream.BlockSize {
				b.end = 64 * i
				break
			}
			b.docs = appendBits(b.docs, s.bitmap[i:i+1], 64*i)
		}
	}
	return atLeast(b.docs, from), b.end
}

func proposeFrom(list []uint32, from uint32) ([]uint32, uint32) {
	docs := atLeast(list, from)
	if len(docs) > stream.BlockSize {
		return docs[:stream.BlockSize], docs[stream.BlockSize]
	}
	return docs, exhausted
}

func (s *set) probe(docs []uint32, floor points) hits {
	s.hits.resize(len(docs))
	n := 0
	if len(s.bitmap) > 0 {
		for i, doc := range docs {
			s.hits.at[n] = uint32(i)
			n += int(s.bitmap[doc/64] >> (doc % 64) & 1)
		}
		return s.scored(s.hits.first(n), floor)
	}
	return s.scored(s.hits.first(intersectLists(docs, s.list, s.hits.at)), floor)
}

// intersectLists writes the indexes of those docs that are in list to at, and returns their number.
// Each side leaps over the other in turn, so the shorter one sets the time.
func intersectLists(docs, list, at []uint32) int {
	n := 0
	for rest := docs; len(rest) > 0; {
		list = atLeast(list, rest[0])
		if len(list) == 0 {
			break
		}
		if list[0] != rest[0] {
			rest = atLeast(rest, list[0])
			continue
		}
		at[n] = uint32(len(docs) - len(rest))
		n, rest, list = n+1, rest[1:], list[1:]
	}
	return n
}

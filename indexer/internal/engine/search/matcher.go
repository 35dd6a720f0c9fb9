package search

import (
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/postings"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// exhausted is the end of a matcher's last proposal.
const exhausted = segment.MaxDocs

// matcher evaluates a clause in one segment, a batch of documents at a time.
//
// One clause proposes candidates, and then all are probed with them. A floor
// lets a matcher drop, or give too low a score to, any document that scores
// less. Matchers may be asked in any order, but are fastest going forward.
type matcher interface {
	// cost estimates the number of documents that propose yields in all.
	cost() int
	// ceiling bounds every score.
	ceiling() points
	// bound bounds the scores of the documents from first through last.
	bound(first, last uint32) points
	// propose returns ascending candidates, among them all matches from from up to end.
	// End is above from. The candidates stay valid while only they are probed.
	propose(from uint32, floor points) (docs []uint32, end uint32)
	// probe returns the matches among docs, which ascend and are not empty.
	// The answer is valid until the next probe of any matcher.
	probe(docs []uint32, floor points) hits
}

// hits are the matches among the documents of a probe.
type hits struct {
	at     []uint32 // ascending indexes of those documents
	scores []points // as long as at; meaningless after an unscored probe
}

func (h *hits) resize(n int) { h.at, h.scores = resize(h.at, n), resize(h.scores, n) }

func (h hits) first(n int) hits { return hits{h.at[:n], h.scores[:n]} }

// scratch is what the leaves of a query use within one probe. They share it,
// which keeps it in the processor's cache and a wide query small.
type scratch struct {
	hits         hits
	slots        []uint32
	docs, freqs  []uint32
	norms        []byte
	scores       []float32
	intersection postings.Intersection
}

// resize returns n elements of no particular value, in the memory of s if they fit.
func resize[T any](s []T, n int) []T {
	if n <= cap(s) {
		return s[:n]
	}
	return make([]T, n, max(n, 2*cap(s)))
}

func zeroed[T any](s []T, n int) []T {
	s = resize(s, n)
	clear(s)
	return s
}

func fill[T any](s []T, value T) {
	for i := range s {
		s[i] = value
	}
}

// countFrom fills s with first, first+1 and so on.
func countFrom(s []uint32, first uint32) {
	for i := range s {
		s[i] = first + uint32(i)
	}
}

func sameSlice(a, b []uint32) bool { return len(a) == len(b) && len(a) > 0 && &a[0] == &b[0] }

// atLeast returns the part of the ascending docs from doc on.
func atLeast(docs []uint32, doc uint32) []uint32 {
	if len(docs) == 0 || docs[0] >= doc {
		return docs
	}
	i, _ := slices.BinarySearch(docs, doc)
	return docs[i:]
}

// proposal remembers a proposal that took work, because a union asks again for what is left of it.
type proposal struct {
	docs      []uint32
	from, end uint32
	floor     points
}

func (p *proposal) forget() { p.from, p.end = 0, 0 }

func (p *proposal) covers(from uint32, floor points) bool {
	return p.from <= from && from < p.end && p.floor <= max(floor, 0)
}

// recycler hands out objects that keep their buffers from one segment and query to the next.
type recycler[T any] struct {
	all  []*T
	used int
}

func (r *recycler[T]) get() *T {
	if r.used == len(r.all) {
		r.all = append(r.all, new(T))
	}
	r.used++
	return r.all[r.used-1]
}

// reclaim takes all objects back.
func (r *recycler[T]) reclaim() { r.used = 0 }

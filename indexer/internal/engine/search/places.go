package search

import (
	"math"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
)

// Phrases of words with many forms, and proximity, work on sorted lists of places, which they gather beforehand.
// A place is a position below its document.

// placesAtATime is about the most words of a field that one window of documents has.
const placesAtATime = 1 << 20

// maxPlaces bounds those that are held for one window, which cannot be narrower than 64 documents.
const maxPlaces = 4 * placesAtATime

// windows visits the documents that hold all the words, some at a time. startsOf returns the places where a phrase starts among them.
func (r *run) windows(phrases [][]int, visit func(startsOf func(phrase []int) []uint64)) {
	words := slices.Concat(phrases...)
	if slices.ContainsFunc(words, func(word int) bool { return r.terms[word].Docs == 0 }) {
		return
	}
	holders, docs := r.holdersOfAll(words), r.source.Segment.Docs()
	length := r.lookups.fields[r.query.terms[words[0]].field].Norms.Length
	step := max(1, len(holders)/int(1+length/placesAtATime))
	for first := 0; first < len(holders) && !r.interrupted(step); first += step {
		last := min(first+step, len(holders))
		if !slices.ContainsFunc(holders[first:last], func(word uint64) bool { return word != 0 }) {
			continue
		}
		room := maxPlaces
		visit(func(phrase []int) (starts []uint64) {
			for offset, word := range phrase {
				places := r.places(word, holders, uint32(64*first), uint32(min(64*last, docs)), room)
				if offset == 0 {
					starts, room = places, room-len(places)
				} else if starts = followed(starts, places, uint64(offset)); len(starts) == 0 {
					break
				}
			}
			return starts
		})
	}
}

func (r *run) holdersOfAll(words []int) []uint64 {
	all, one := make([]uint64, r.bitmapWords()), make([]uint64, r.bitmapWords())
	fill(all, math.MaxUint64)
	for _, word := range words {
		clear(one)
		for _, form := range r.forms(word) {
			r.postings.Reset(r.dictionary(word), form.term)
			if !r.interrupted(form.term.Docs) {
				r.postings.Mark(one)
			}
		}
		for i := range all {
			all[i] &= one[i] &^ r.source.Excluded.Word(uint32(i))
		}
	}
	return all
}

// places returns those of a word in the holders from first up to end.
func (r *run) places(word int, holders []uint64, first, end uint32, room int) (places []uint64) {
	var positions []uint32
	p, forms := &r.postings, r.forms(word)
	for _, form := range forms {
		p.Reset(r.dictionary(word), form.term)
		for b := p.Seek(first); b < p.Blocks() && p.Docs(b)[0] < end && !r.interrupted(stream.BlockSize); b++ {
			for i, doc := range p.Docs(b) {
				if doc < first || doc >= end || holders[doc/64]>>(doc%64)&1 == 0 {
					continue
				}
				positions = p.Positions(positions, uint32(b*stream.BlockSize+i))
				if len(places)+len(positions) > room {
					r.err = query.Errorf(0, "the words of a proximity, or of a phrase with prefixes or inflection, stand over %d times in a few documents; use fewer or rarer ones", maxPlaces)
					return nil
				}
				for _, position := range positions {
					places = append(places, uint64(doc)<<32|uint64(position))
				}
			}
		}
	}
	if len(forms) > 1 {
		slices.Sort(places)
	}
	return places
}

// followed keeps the starts that have one of the places at an offset.
func followed(starts, places []uint64, offset uint64) []uint64 {
	return slices.DeleteFunc(starts, func(start uint64) bool {
		for len(places) > 0 && places[0] < start+offset {
			places = places[1:]
		}
		return len(places) == 0 || places[0] != start+offset
	})
}

// sequencePlan is a phrase in one field, of words that may have many forms.
type sequencePlan struct {
	words []int
	boost float32
}

func (p sequencePlan) bind(r *run) matcher {
	m := &scoredList{hits: &r.scratch.hits}
	var freqs []uint32
	r.windows([][]int{p.words}, func(startsOf func([]int) []uint64) {
		for _, start := range startsOf(p.words) {
			if doc := uint32(start >> 32); len(m.docs) == 0 || m.docs[len(m.docs)-1] != doc {
				m.docs, freqs = append(m.docs, doc), append(freqs, 0)
			}
			freqs[len(freqs)-1]++
		}
	})
	if len(m.docs) == 0 {
		return nil
	}
	weight := 0.0
	for _, word := range p.words {
		weight += float64(r.idf(word))
	}
	scorer, norms := r.scorer(p.words[0], p.boost*float32(weight)), make([]byte, len(m.docs))
	scorer.norms.Gather(norms, m.docs)
	for i, freq := range freqs {
		m.scores = append(m.scores, scorer.points(float32(freq), norms[i]))
	}
	m.score = slices.Max(m.scores)
	return m
}

// scoredList matches documents that were scored beforehand.
type scoredList struct {
	flat   // holds the greatest score
	docs   []uint32
	scores []points
	hits   *hits
}

func (m *scoredList) cost() int { return len(m.docs) }

func (m *scoredList) propose(from uint32, _ points) ([]uint32, uint32) {
	return proposeFrom(m.docs, from)
}

func (m *scoredList) probe(docs []uint32, _ points) hits {
	m.hits.resize(len(docs))
	h, rest := m.hits.first(intersectLists(docs, m.docs, m.hits.at)), m.docs
	for n, i := range h.at {
		rest = atLeast(rest, docs[i])
		h.scores[n] = m.scores[len(m.docs)-len(rest)]
	}
	return h
}

// nearPlan matches phrases in one field with at most distance other words among them. It has no score.
type nearPlan struct {
	parts    [][]int
	distance int
}

func (p nearPlan) bind(r *run) matcher {
	s, widest := r.set(0), uint64(p.distance+len(slices.Concat(p.parts...)))
	starts, last := make([][]uint64, len(p.parts)), uint32(exhausted)
	r.windows(p.parts, func(startsOf func([]int) []uint64) {
		for i, part := range p.parts {
			starts[i] = startsOf(part)
			if len(starts[i]) == 0 {
				return
			}
		}
		// The narrowest window from a place takes the next start of each part. The first of those then moves on.
		for !r.interrupted(len(starts)) {
			first, end := 0, uint64(0)
			for i, own := range starts {
				end = max(end, own[0]+uint64(len(p.parts[i])))
				if own[0] < starts[first][0] {
					first = i
				}
			}
			if doc := uint32(end >> 32); doc != last && end-starts[first][0] <= widest {
				s.add(doc)
				last = doc
			}
			starts[first] = starts[first][1:]
			if len(starts[first]) == 0 {
				return
			}
		}
	})
	return s.seal()
}

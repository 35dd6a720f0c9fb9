package search

import (
	"cmp"
	"math"
	"slices"
)

// phrasePlan is two or more words in one text field.
type phrasePlan struct {
	terms []int // distinct
	words []int // indexes of terms
	slop  int
	boost float32
}

func (p *phrasePlan) bind(r *run) matcher {
	for _, index := range p.terms {
		if r.terms[index].Docs == 0 {
			return nil
		}
	}
	m := r.pool.phrases.get()
	m.run, m.slop = r, int64(p.slop)
	m.terms, m.words = resize(m.terms, len(p.terms)), resize(m.words, len(p.words))
	m.byCost = m.byCost[:0]
	for i, index := range p.terms {
		m.terms[i].term, m.terms[i].uses = r.openTerm(index), 0
		m.byCost = append(m.byCost, &m.terms[i])
	}
	slices.SortFunc(m.byCost, func(a, b *phraseTerm) int { return cmp.Compare(a.cost(), b.cost()) })
	weight := 0.0
	for offset, i := range p.words {
		t := &m.terms[i]
		m.words[offset] = phraseWord{term: t, offset: int64(offset), use: t.uses}
		if t.uses > 0 {
			m.words[t.lastUse].again = &m.words[offset]
		}
		t.uses, t.lastUse = t.uses+1, offset
		weight += float64(r.idf(p.terms[i]))
	}
	m.wordsByCost = m.wordsByCost[:0]
	for _, t := range m.byCost {
		first := slices.IndexFunc(m.words, func(w phraseWord) bool { return w.term == t })
		for w := &m.words[first]; w != nil; w = w.again {
			m.wordsByCost = append(m.wordsByCost, w)
		}
	}
	m.bm25 = r.scorer(p.terms[0], p.boost*float32(weight))
	m.byCost[0].bm25 = m.bm25
	return m
}

// phrase matches words by their positions. Its frequency is the number of
// matches, each of which counts 1/(1+n) if it needs n moves.
type phrase struct {
	run         *run
	bm25        bm25
	slop        int64
	terms       []phraseTerm
	byCost      []*phraseTerm
	words       []phraseWord
	wordsByCost []*phraseWord

	candidates candidates
	starts     []int64
	norms      []byte
	limits     []uint32
}

type phraseTerm struct {
	*term
	uses, lastUse int
	slotOf        []uint32 // by index in the probed documents
	positions     []uint32
}

type phraseWord struct {
	term   *phraseTerm
	offset int64
	use    int         // how many earlier words have the same term
	again  *phraseWord // the next that has
	cursor int         // in the term's positions
}

func (m *phrase) cost() int { return m.byCost[0].cost() }

func (m *phrase) ceiling() points {
	return m.limit(func(t *phraseTerm) uint16 { return t.postings.Maximum() })
}

func (m *phrase) bound(first, last uint32) points {
	return m.limit(func(t *phraseTerm) uint16 { return maximumWithin(&t.postings, first, last) })
}

// limit uses that an exact phrase is no more frequent than any of its words.
func (m *phrase) limit(maximumOf func(*phraseTerm) uint16) points {
	maximum := uint16(math.MaxUint16)
	for i := 0; m.slop == 0 && i < len(m.terms); i++ {
		maximum = min(maximum, maximumOf(&m.terms[i]))
	}
	return m.bm25.bound(maximum)
}

func (m *phrase) propose(from uint32, floor points) ([]uint32, uint32) {
	if m.slop > 0 {
		floor = unscored
	}
	return m.byCost[0].propose(from, floor)
}

func (m *phrase) probe(docs []uint32, floor points) hits {
	c := &m.candidates
	if !m.holdAllTerms(docs) {
		return hits{}
	}
	if floor != unscored {
		m.norms = resize(m.norms, len(c.docs))
		m.bm25.norms.Gather(m.norms, c.docs)
	}
	prune := floor > 0 && m.slop == 0
	if prune {
		m.limitFreqs()
	}
	n := 0
	for i, at := range c.at {
		if prune && m.bm25.points(float32(m.limits[i]), m.norms[i]) < floor {
			continue
		}
		freq := m.frequency(at, floor == unscored)
		if freq == 0 {
			continue
		}
		c.at[n] = at
		if floor != unscored {
			c.scores[n] = m.bm25.points(freq, m.norms[i])
		}
		n++
	}
	return c.first(n)
}

// holdAllTerms narrows docs to the candidates that hold every term, and reports whether any does.
func (m *phrase) holdAllTerms(docs []uint32) bool {
	c := &m.candidates
	c.reset(docs)
	// The term that proposed docs rules none out, so it goes last.
	first := 0
	if sameSlice(docs, m.byCost[0].proposed) {
		first = 1
	}
	for i := range m.byCost {
		t := m.byCost[(first+i)%len(m.byCost)]
		c.keep(t.intersect(c.docs), unscored)
		if len(c.docs) == 0 {
			return false
		}
		t.slotOf = resize(t.slotOf, len(docs))
		for j, at := range c.at {
			t.slotOf[at] = t.slots[j]
		}
	}
	return true
}

// limitFreqs finds the least frequency among each candidate's terms.
func (m *phrase) limitFreqs() {
	at := m.candidates.at
	m.limits = resize(m.limits, len(at))
	fill(m.limits, math.MaxUint32)
	for _, t := range m.byCost {
		t.slots, t.freqs = resize(t.slots, len(at)), resize(t.freqs, len(at))
		for i := range at {
			t.slots[i] = t.slotOf[at[i]]
		}
		t.postings.Freqs(t.freqs, t.slots)
		for i, freq := range t.freqs {
			m.limits[i] = min(m.limits[i], freq)
		}
	}
}

// frequency returns the phrase's frequency in one candidate. With anyMatch it may stop at the first.
func (m *phrase) frequency(at uint32, anyMatch bool) float32 {
	if m.slop > 0 {
		return m.sloppyFrequency(at, anyMatch)
	}
	// The rarest word names the places where the phrase may start; the others strike them out.
	var starts []int64
	for i, w := range m.wordsByCost {
		t := w.term
		if w.use == 0 {
			t.positions = t.postings.Positions(t.positions, t.slotOf[at])
		}
		if i == 0 {
			m.starts = resize(m.starts, len(t.positions))
			starts = m.starts
			for j, position := range t.positions {
				starts[j] = int64(position) - w.offset
			}
		} else if starts = keepStarts(starts, t.positions, w.offset); len(starts) == 0 {
			break
		}
		if m.run.interrupted(len(t.positions)) {
			return 0
		}
	}
	return float32(len(starts))
}

func keepStarts(starts []int64, positions []uint32, offset int64) []int64 {
	n := 0
	for i, j := 0, 0; i < len(starts) && j < len(positions); {
		start := starts[i]
		distance := points(int64(positions[j]) - offset - start)
		passed, behind := reaches(distance, 0), reaches(0, distance)
		starts[n] = start
		n, i, j = n+passed&behind, i+passed, j+behind
	}
	return starts[:n]
}

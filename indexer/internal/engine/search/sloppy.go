package search

import "math"

// sloppyFrequency slides a window over the words' positions, each less its offset in the phrase.
// The width of the window is the number of moves. The word at its start always advances next.
func (m *phrase) sloppyFrequency(at uint32, anyMatch bool) float32 {
	for _, t := range m.byCost {
		t.positions = t.postings.Positions(t.positions, t.slotOf[at])
		if len(t.positions) < t.uses {
			return 0
		}
	}
	end := int64(math.MinInt64)
	for i := range m.words {
		w := &m.words[i]
		w.cursor = w.use
		end = max(end, w.place())
	}
	var freq float32
	for more := true; more && !m.run.interrupted(len(m.words)); {
		first, second := m.firstTwo()
		moves := end - first.place()
		for {
			end, more = first.advance(end)
			if !more || first.place() > second {
				break
			}
			moves = min(moves, end-first.place())
		}
		if moves <= m.slop {
			freq += 1 / float32(1+moves)
			more = more && !anyMatch
		}
	}
	return freq
}

func (w *phraseWord) place() int64 { return int64(w.term.positions[w.cursor]) - w.offset }

// firstTwo returns the word with the least place, and the next place.
func (m *phrase) firstTwo() (first *phraseWord, second int64) {
	first, second = &m.words[0], math.MaxInt64
	for i := 1; i < len(m.words); i++ {
		if w := &m.words[i]; w.place() < first.place() {
			first, second = w, first.place()
		} else {
			second = min(second, w.place())
		}
	}
	return first, second
}

// advance moves a word to its next position, and pushes on the later words
// with the same term, since no two can share one. It returns the window's new end.
func (w *phraseWord) advance(end int64) (int64, bool) {
	for cursor := w.cursor + 1; w != nil && w.cursor < cursor; w, cursor = w.again, cursor+1 {
		if cursor == len(w.term.positions) {
			return end, false
		}
		w.cursor = cursor
		end = max(end, w.place())
	}
	return end, true
}

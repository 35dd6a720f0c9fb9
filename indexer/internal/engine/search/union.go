package search

import "slices"

// Among many clauses one always ends soon, and each batch costs a visit to all of them.
// So a union of more than manyClauses proposes at least wideWindow documents at a time.
const (
	manyClauses = 8
	wideWindow  = 4096
)

// unite gathers the proposals of the clauses, as far as the shortest goes. The weakest
// are left out while they could not reach the floor together (MaxScore).
func (m *boolean) unite(from uint32, floor points) {
	u := &m.union
	u.docs, u.from, u.end, u.floor = u.docs[:0], from, exhausted, max(floor, 0)
	m.parts = m.parts[:0]
	for i, rest := 0, m.total; i < len(m.should) && rest >= floor; i++ {
		docs, end := m.should[i].propose(from, unscored)
		m.parts, u.end, rest = append(m.parts, docs), min(u.end, end), rest-m.should[i].most
	}
	if len(m.parts) > manyClauses && u.end-from < wideWindow && from < exhausted-wideWindow {
		m.uniteWindow(m.should[:len(m.parts)])
		return
	}
	for _, docs := range m.parts {
		u.docs = append(u.docs, before(docs, u.end)...)
	}
	if len(m.parts) > 1 && len(u.docs) > 1 {
		u.docs = m.sortDistinct(u.docs)
	}
}

func (m *boolean) uniteWindow(clauses []clause) {
	u := &m.union
	u.end, m.window = u.from+wideWindow, zeroed(m.window, wideWindow/64)
	for _, c := range clauses {
		for from := u.from; from < u.end && !m.run.interrupted(1); {
			var docs []uint32
			docs, from = c.propose(from, unscored)
			setBits(m.window, before(docs, u.end), u.from)
		}
	}
	u.docs = appendBits(u.docs, m.window, u.from)
}

// before returns the part of the ascending docs below end.
func before(docs []uint32, end uint32) []uint32 {
	if len(docs) == 0 || docs[len(docs)-1] < end {
		return docs
	}
	return docs[:len(docs)-len(atLeast(docs, end))]
}

// sortDistinct sorts docs and drops repeats, through a bitmap if they lie close enough.
func (m *boolean) sortDistinct(docs []uint32) []uint32 {
	base := slices.Min(docs)
	words := int(slices.Max(docs)-base)/64 + 1
	if words > wordsPerDoc*len(docs) {
		slices.Sort(docs)
		return slices.Compact(docs)
	}
	m.window = zeroed(m.window, words)
	setBits(m.window, docs, base)
	return appendBits(docs[:0], m.window, base)
}

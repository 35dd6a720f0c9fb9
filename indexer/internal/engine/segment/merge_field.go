package segment

import (
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/norms"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

func (m *merger) enterField(key fieldKey) {
	m.out.field, m.long, m.prose, m.norms = key, false, false, norms.Norms{}
	for _, in := range m.inputs {
		in.field = in.Segment.Field(key.name, key.typ)
		if omitted := in.field.omitted; omitted != nil {
			m.long, m.prose = true, m.prose || omitted.prose
		}
	}
	for _, in := range m.inputs {
		in.ranks = nil
		if !m.long {
			in.ranks = make([]uint32, in.field.Values.Len())
		}
	}
}

func (m *merger) mergeField(key fieldKey, stage int) {
	if stage == stageNorms {
		m.enterField(key)
	}
	switch text := key.typ == mapping.Text; {
	case stage == stageNorms && text:
		m.norms = m.out.writeNorms(m.lengths, m.docs)
	case stage == stageTerms && text:
		m.mergeTerms(&m.norms)
	case stage == stageTerms && key.typ == mapping.Keyword:
		m.mergeTerms(nil)
	case stage == stageValues && m.prose:
		m.out.endSection(kindLong, 1, 0)
	case stage == stageValues && m.long:
		// The mark outlives the long value, because its segment kept none of the short ones.
		m.out.endSection(kindLong, 0, 0)
	case stage == stageValues && text:
		m.mergeValues()
	case stage == stageColumn && !m.long:
		m.out.writeColumn(m.column)
	}
}

func (m *merger) lengths(yield func(uint32, uint64) bool) {
	for _, in := range m.inputs {
		for doc, length := range in.field.Norms.All {
			if doc, live := in.renumber(doc); m.out.Tick() || live && !yield(doc, length) {
				return
			}
		}
	}
}

func (m *merger) column(yield func(uint32, uint64) bool) {
	for _, in := range m.inputs {
		column := &in.field.Column
		for i := range column.Len() {
			doc, live := in.renumber(column.Doc(i))
			value := column.Value(i)
			if len(in.ranks) > 0 {
				value = uint64(in.ranks[value])
			}
			if m.out.Tick() || live && !yield(doc, value) {
				return
			}
		}
	}
}

// mergeValues merges the whole values of a text field, without those that only dead documents have.
func (m *merger) mergeValues() {
	const used = 1
	for _, in := range m.inputs {
		column := &in.field.Column
		for i := 0; i < column.Len() && !m.out.Tick(); i++ {
			if !in.Excluded.Contains(column.Doc(i)) {
				in.ranks[column.Value(i)] = used
			}
		}
	}
	m.recoverRanks(&m.begun)
	values := m.startKeys(kindValues)
	for holders := range m.keys(false, &m.begun, valuesOf) {
		keep := false
		for _, c := range holders {
			rank := &m.inputs[c.source].ranks[c.Rank]
			keep, *rank = keep || *rank == used, uint32(values.Len())
		}
		if keep {
			values.Add(holders[0].Key)
		}
		m.step(0)
	}
	m.finishKeys()
}

func (m *merger) mergeTerms(lengths *norms.Norms) {
	if lengths == nil {
		m.recoverRanks(&m.begun)
	}
	m.open = kindTerms
	m.terms.Start(&m.out.Writer, lengths)
	m.terms.Keys.Resume(&m.begun)
	for holders := range m.keys(false, &m.begun, termsOf) {
		for _, c := range holders {
			in := m.inputs[c.source]
			if lengths == nil {
				in.ranks[c.Rank] = uint32(m.terms.Keys.Len())
			}
			m.postings.Reset(c.Dictionary(), c.Term())
			for b := range m.postings.Blocks() {
				m.copyBlock(in, b)
				if m.out.Tick() {
					return
				}
			}
		}
		m.terms.EndTerm(holders[0].Key)
		m.step(len(holders))
	}
	m.finishKeys()
}

// copyBlock hands the live postings of a block to the writer, in runs that share one copy of positions.
func (m *merger) copyBlock(in *input, b int) {
	m.copied++
	count := m.block.Load(&m.postings, b)
	docs, freqs := &m.block.Docs, &m.block.Freqs
	for i := 0; i < count; {
		if in.Excluded.Contains(docs[i]) {
			m.copyPositions(uint64(freqs[i]), false)
			i++
			continue
		}
		positions := uint64(0)
		for end := min(count, i+m.terms.Room()); i < end; i++ {
			doc, live := in.renumber(docs[i])
			if !live {
				break
			}
			m.terms.Add(doc, freqs[i])
			positions += uint64(freqs[i])
		}
		m.copyPositions(positions, true)
	}
}

func (m *merger) copyPositions(count uint64, keep bool) {
	for count > 0 && m.block.HasPositions() && !m.out.Tick() {
		deltas := m.block.Take(count)
		count -= uint64(len(deltas))
		if keep {
			m.terms.AddPositions(deltas)
		}
	}
}

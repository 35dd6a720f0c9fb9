package segment

import "github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"

func (m *merger) enterField(key fieldKey) {
	m.out.field, m.long, m.norms = key, false, Norms{}
	for _, in := range m.inputs {
		in.field = in.Segment.Field(key.name, key.typ)
		m.long = m.long || in.field.Long
	}
	for _, in := range m.inputs {
		if in.ranks = nil; !m.long {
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
			if doc, live := in.renumber(doc); m.out.tick() || live && !yield(doc, length) {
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
			if m.out.tick() || live && !yield(doc, value) {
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
		for i := 0; i < column.Len() && !m.out.tick(); i++ {
			if !in.Excluded.Contains(column.Doc(i)) {
				in.ranks[column.Value(i)] = used
			}
		}
	}
	m.recoverRanks(&m.begun)
	values := &m.terms.dictionaryWriter
	values.start(&m.out, kindValues)
	values.resume(&m.begun)
	for holders := range m.keys(false, &m.begun, valuesOf) {
		keep := false
		for _, c := range holders {
			rank := &m.inputs[c.source].ranks[c.rank]
			keep, *rank = keep || *rank == used, uint32(values.count)
		}
		if keep {
			values.add(holders[0].key)
		}
		m.step(0)
	}
	values.finish()
}

func (m *merger) mergeTerms(norms *Norms) {
	if norms == nil {
		m.recoverRanks(&m.begun)
	}
	m.terms.start(&m.out, norms)
	m.terms.resume(&m.begun)
	for holders := range m.keys(false, &m.begun, termsOf) {
		for _, c := range holders {
			in := m.inputs[c.source]
			if norms == nil {
				in.ranks[c.rank] = uint32(m.terms.count)
			}
			m.postings.Reset(c.dictionary, c.term)
			for b := range m.postings.blocks {
				if m.copyBlock(in, b); m.out.tick() {
					return
				}
			}
		}
		m.terms.endTerm(holders[0].key)
		m.step(len(holders))
	}
	m.terms.finish()
}

// copyBlock hands the live postings of a block to the writer, in runs that share one copy of positions.
func (m *merger) copyBlock(in *input, b int) {
	m.copied++
	var docs block
	encoded := m.postings.docBlock(b)
	encoded.decode(&docs)
	if m.postings.hasFreqs {
		m.postings.readFreqs(b, &m.freqs, &m.deltas)
	}
	for i := 0; i < encoded.count; {
		if in.Excluded.Contains(docs[i]) {
			m.copyPositions(uint64(m.freqs[i]), false)
			i++
			continue
		}
		positions := uint64(0)
		for end := min(encoded.count, i+m.terms.room()); i < end; i++ {
			doc, live := in.renumber(docs[i])
			if !live {
				break
			}
			m.terms.add(doc, m.freqs[i])
			positions += uint64(m.freqs[i])
		}
		m.copyPositions(positions, true)
	}
}

func (m *merger) copyPositions(count uint64, keep bool) {
	for count > 0 && m.postings.hasFreqs && !m.out.tick() {
		deltas := m.deltas.take(count)
		if count -= uint64(len(deltas)); keep {
			m.terms.addPositions(deltas)
		}
	}
}

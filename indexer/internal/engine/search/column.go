package search

import (
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/values"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// columnPlan matches a range of a field's column. It has no score of its own.
type columnPlan struct {
	field  mapping.Field
	values valueRange
	// test, if set, narrows the range.
	test func(value uint64) bool
}

func (p columnPlan) bind(r *run) matcher {
	return r.column(&r.source.Segment.Field(p.field.IndexName(), p.field.Type).Column, p.values, p.test)
}

// wholeValuesPlan is columnPlan for the folded values of a text field.
type wholeValuesPlan struct {
	field string
	keys  keyRange
}

func (p wholeValuesPlan) bind(r *run) matcher {
	field := r.source.Segment.Field(p.field, mapping.Text).WithColumn()
	start, end := p.keys.ranks(&field.Values)
	if start >= end {
		return nil
	}
	return r.column(&field.Column, valueRange{uint64(start), uint64(end - 1)}, nil)
}

// column matches by reading the property cache. Beside a rarer clause it reads only that one's candidates.
type column struct {
	flat
	run    *run
	column *values.Column
	values valueRange
	test   func(value uint64) bool
	hint   int
	batch  proposal
}

func (r *run) column(c *values.Column, values valueRange, test func(uint64) bool) matcher {
	if c.Len() == 0 || values.least > values.greatest {
		return nil
	}
	m := r.pool.columns.get()
	m.run, m.column, m.values, m.test, m.hint = r, c, values, test, 0
	m.batch.forget()
	return m
}

func (m *column) cost() int { return m.column.Len() }

func (m *column) holds(entry int) bool {
	value := m.column.Value(entry)
	return value-m.values.least <= m.values.greatest-m.values.least && (m.test == nil || m.test(value))
}

func (m *column) propose(from uint32, floor points) ([]uint32, uint32) {
	if !m.batch.covers(from, floor) {
		m.scan(from)
	}
	return atLeast(m.batch.docs, from), m.batch.end
}

// scan gathers the next matches, and passes over the blocks whose limits lie outside the range.
func (m *column) scan(from uint32) {
	c, b := m.column, &m.batch
	b.docs, b.from = b.docs[:0], from
	entry := c.Seek(from, m.hint)
	for entry < c.Len() && len(b.docs) < stream.BlockSize && !m.run.interrupted(stream.BlockSize) {
		block := entry / stream.BlockSize
		end := min((block+1)*stream.BlockSize, c.Len())
		least, greatest := c.Limits(block)
		for ; entry < end && least <= m.values.greatest && greatest >= m.values.least; entry++ {
			if !m.holds(entry) {
				continue
			}
			if doc := c.Doc(entry); len(b.docs) == 0 || doc != b.docs[len(b.docs)-1] {
				b.docs = append(b.docs, doc)
			}
		}
		entry = end
	}
	// The next entry may belong to the last match, whose other values no longer matter.
	b.end = c.Doc(entry)
	if len(b.docs) > 0 {
		b.end = max(b.end, b.docs[len(b.docs)-1]+1)
	}
}

func (m *column) probe(docs []uint32, _ points) hits {
	h := &m.run.scratch.hits
	h.resize(len(docs))
	if b := &m.batch; b.from <= docs[0] && docs[len(docs)-1] < b.end {
		return h.first(intersectLists(docs, b.docs, h.at))
	}
	n := 0
	for i, doc := range docs {
		for m.hint = m.column.Seek(doc, m.hint); m.column.Doc(m.hint) == doc; m.hint++ {
			if m.holds(m.hint) {
				h.at[n] = uint32(i)
				n++
				break
			}
		}
	}
	return h.first(n)
}

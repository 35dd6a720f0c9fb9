package collect

import (
	"math"
	"slices"
	"sort"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/values"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// reader reads the values of a sort key in one segment, as numbers of which the least comes first.
type reader struct {
	sortKey
	segment *segment.Segment
	columns []readColumn
	// values is what the numbers of text, keywords and ids are ranks in.
	values *dictionary.Dictionary
	flip   uint64 // all ones when descending
	// ranged turns a value into the number of bounds that it reaches.
	ranged bool
	bounds []uint64
	text   []byte
}

type readColumn struct {
	*values.Column
	convert func(uint64) uint64 // to the field's present type, or nil
	hint    int
}

func (k sortKey) reader(s *segment.Segment) *reader {
	r := &reader{sortKey: k, segment: s}
	if k.descending {
		r.flip = math.MaxUint64
	}
	add := func(typ mapping.Type, convert func(uint64) uint64) {
		if c := &s.Field(k.field.IndexName(), typ).WithColumn().Column; c.Len() > 0 {
			r.columns = append(r.columns, readColumn{Column: c, convert: convert})
		}
	}
	add(k.field.Type, nil)
	switch k.field.Type {
	case mapping.Text, mapping.Keyword:
		r.values = &s.Field(k.field.IndexName(), k.field.Type).WithColumn().Values
	case mapping.Float:
		add(mapping.Integer, search.IntKeyAsFloat)
	case mapping.Integer:
		add(mapping.Float, floatKeyAsInt)
	}
	if k.isID() {
		r.values = s.IDs()
	}
	return r
}

// floatKeyAsInt serves a search that began just before its field widened.
func floatKeyAsInt(key uint64) uint64 {
	f := math.Floor(values.KeyFloat(key))
	if f >= math.MaxInt64 {
		return math.MaxUint64
	}
	return values.IntKey(int64(max(f, math.MinInt64)))
}

// all returns the distinct values of a match in their order, in the room of dst.
func (r *reader) all(dst []uint64, doc uint32, score float32) []uint64 {
	dst = dst[:0]
	switch {
	case r.field.Type != "":
	case r.isScore():
		dst = append(dst, uint64(math.Float32bits(score)))
	default:
		dst = append(dst, uint64(r.segment.Rank(doc)))
	}
	for i := range r.columns {
		c := &r.columns[i]
		for c.hint = c.Seek(doc, c.hint); c.Doc(c.hint) == doc; c.hint++ {
			value := c.Value(c.hint)
			if c.convert != nil {
				value = c.convert(value)
			}
			dst = append(dst, value)
		}
	}
	for i, value := range dst {
		if r.ranged {
			value = uint64(sort.Search(len(r.bounds), func(b int) bool { return r.bounds[b] > value }))
		}
		dst[i] = value ^ r.flip
	}
	if len(dst) > 1 {
		slices.Sort(dst)
		dst = slices.Compact(dst)
	}
	return dst
}

// appendKey appends a value in the form that compares across segments.
func (r *reader) appendKey(dst []byte, value uint64) []byte {
	if r.values == nil || r.ranged {
		return appendNumberKey(dst, value)
	}
	r.text = r.values.AppendKey(r.text[:0], int(value^r.flip))
	return appendTextKey(dst, r.text, byte(r.flip))
}

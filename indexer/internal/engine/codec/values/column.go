// Package values owns the property cache: arrays of numbers, and the columns that hold a field's values by document.
package values

import (
	"math"
	"sort"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
)

// Column holds a field's values as entries in the order of their documents.
// Each value is a number that sorts as the value does: see IntKey and FloatKey.
// For text and keywords it is a rank in the field's Values.
type Column struct {
	docs   Array // empty if entry i belongs to document i
	values Array
}

const signBit = 1 << 63

// IntKey returns the column value of an integer, a boolean or a date.
func IntKey(n int64) uint64 { return uint64(n) ^ signBit }

// KeyInt is the inverse of IntKey.
func KeyInt(key uint64) int64 { return int64(key ^ signBit) }

// FloatKey returns the column value of a float.
func FloatKey(f float64) uint64 {
	if f < 0 {
		return ^math.Float64bits(f)
	}
	return math.Float64bits(f) | signBit
}

// KeyFloat is the inverse of FloatKey.
func KeyFloat(key uint64) float64 {
	if key&signBit == 0 {
		return math.Float64frombits(^key)
	}
	return math.Float64frombits(key ^ signBit)
}

// OpenDocs reads the section with the document of each entry, and reports whether it is large enough.
func (c *Column) OpenDocs(data []byte, count uint64) bool { return c.docs.Open(data, count) }

// OpenValues is OpenDocs for the section with the value of each entry.
func (c *Column) OpenValues(data []byte, count uint64) bool { return c.values.Open(data, count) }

// Len returns the number of entries.
func (c *Column) Len() int { return c.values.count }

// Value returns the value of an entry.
func (c *Column) Value(entry int) uint64 { return c.values.At(entry) }

// Doc returns the document of an entry, or MaxDocs past the last one.
func (c *Column) Doc(entry int) uint32 {
	switch {
	case entry >= c.values.count:
		return stream.MaxDocs
	case c.docs.count == 0:
		return uint32(entry)
	}
	return uint32(c.docs.At(entry))
}

// Limits returns the least and the greatest value among the BlockSize entries of a block.
func (c *Column) Limits(block int) (least, greatest uint64) { return c.values.limits(block) }

// Seek returns the first entry of doc or of a later document. It is fastest from a hint shortly before.
func (c *Column) Seek(doc uint32, hint int) int {
	if c.docs.count == 0 {
		return min(int(doc), c.Len())
	}
	if hint > 0 && c.Doc(hint-1) >= doc {
		hint = 0
	}
	step := 1
	for ; c.Doc(hint+step-1) < doc; step *= 2 {
		hint += step
	}
	return hint + sort.Search(step-1, func(i int) bool { return c.Doc(hint+i) >= doc })
}

// WriteColumnDocs writes the section with the documents of a column, and returns their number. It writes nothing if entry i belongs to document i.
func WriteColumnDocs(w *stream.Writer, all stream.Entries) (count int) {
	next, dense := uint32(0), true
	for doc := range all {
		if doc != next {
			dense = false
			break
		}
		next++
	}
	if dense {
		return 0
	}
	return WriteArray(w, func(yield func(uint64) bool) {
		all(func(doc uint32, _ uint64) bool { return yield(uint64(doc)) })
	})
}

// WriteColumnValues writes the section with the values of a column, and returns their number.
func WriteColumnValues(w *stream.Writer, all stream.Entries) (count int) {
	return WriteArray(w, func(yield func(uint64) bool) {
		all(func(_ uint32, value uint64) bool { return yield(value) })
	})
}

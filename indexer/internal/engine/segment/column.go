package segment

import (
	"math"
	"sort"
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

// Len returns the number of entries.
func (c *Column) Len() int { return c.values.count }

// Value returns the value of an entry.
func (c *Column) Value(entry int) uint64 { return c.values.At(entry) }

// Doc returns the document of an entry, or MaxDocs past the last one.
func (c *Column) Doc(entry int) uint32 {
	switch {
	case entry >= c.values.count:
		return MaxDocs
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

func (w *writer) writeColumn(all entries) {
	next := uint32(0)
	for doc := range all {
		if doc == next {
			next++
			continue
		}
		w.writeArray(kindColumnDocs, func(yield func(uint64) bool) {
			all(func(doc uint32, _ uint64) bool { return yield(uint64(doc)) })
		})
		break
	}
	w.writeArray(kindColumnValues, func(yield func(uint64) bool) {
		all(func(_ uint32, value uint64) bool { return yield(value) })
	})
}

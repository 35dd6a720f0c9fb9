package search

import (
	"math"
	"slices"
	"sort"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// table holds matches of one segment as rows of numbers, and keeps those that come first.
//
// A row has a cell for each reader, and then two more: the rank of the id below a bit
// for each value that is missing, and the score below the document.
type table struct {
	segment *segment.Segment
	// The first levels of the readers group: a match has a row for each combination of their values.
	readers []*reader
	levels  int
	width   int
	limit   int
	// reserve is asked before the cells grow. It may be nil.
	reserve func(bytes int64) error

	cells []uint64
	// worst is the last row that is kept, once there have been more than limit.
	worst  []uint64
	row    []uint64
	values [][]uint64 // by reader, of the match in hand
}

func newTable(s *segment.Segment, groups []*Grouper, o order, limit int) *table {
	t := &table{segment: s, levels: len(groups), limit: limit}
	for _, g := range groups {
		t.readers = append(t.readers, g.reader(s))
	}
	if o.byScore() {
		o = order{bestFirst}
	}
	for _, key := range o {
		t.readers = append(t.readers, key.reader(s))
	}
	t.width = len(t.readers) + 2
	t.row, t.values = make([]uint64, t.width), make([][]uint64, len(t.readers))
	return t
}

func (t *table) at(row int) []uint64 { return t.cells[row*t.width:][:t.width] }

func (t *table) Len() int { return len(t.cells) / t.width }

func (t *table) Less(i, j int) bool { return t.before(t.at(i), t.at(j)) }

func (t *table) Swap(i, j int) {
	a, b := t.at(i), t.at(j)
	for k := range a {
		a[k], b[k] = b[k], a[k]
	}
}

// missingBit is for the cell after the readers'. A missing value's own cell is the greatest number, which a value can be too.
func missingBit(reader int) uint64 { return 1 << (32 + reader) }

func (t *table) before(a, b []uint64) bool {
	n := len(t.readers)
	for i := range n {
		if a[i] != b[i] {
			return a[i] < b[i]
		}
		if (a[n]^b[n])&missingBit(i) != 0 {
			return b[n]&missingBit(i) != 0
		}
	}
	return a[n] < b[n]
}

// add gives a match its rows. It stops early once the run is interrupted.
func (t *table) add(r *run, doc uint32, score float32) {
	n, missing := len(t.readers), uint64(0)
	for i, reader := range t.readers {
		if t.values[i] = reader.all(t.values[i], doc, score); len(t.values[i]) == 0 {
			t.values[i], missing = append(t.values[i], math.MaxUint64), missing|missingBit(i)
		}
		if t.row[i] = t.values[i][0]; i == 0 && t.worst != nil && t.row[0] > t.worst[0] {
			return
		}
	}
	t.row[n], t.row[n+1] = missing|uint64(t.segment.Rank(doc)), uint64(doc)<<32|uint64(math.Float32bits(score))
	t.combine(r, 0)
}

func (t *table) combine(r *run, level int) {
	if level < t.levels {
		for i := 0; i < len(t.values[level]) && !r.interrupted(1); i++ {
			t.row[level] = t.values[level][i]
			t.combine(r, level+1)
		}
		return
	}
	if t.worst != nil && !t.before(t.row, t.worst) {
		return
	}
	if len(t.cells) == cap(t.cells) {
		more := max(t.Len()/4, 16) * t.width
		if t.reserve != nil {
			if err := t.reserve(8 * int64(more)); err != nil {
				r.err = err
				return
			}
		}
		t.cells = append(make([]uint64, 0, len(t.cells)+more), t.cells...)
	}
	if t.cells = append(t.cells, t.row...); t.Len()/2 > max(t.limit, 64) {
		t.settle()
	}
}

// settle sorts the rows, and drops those past the limit.
func (t *table) settle() {
	if sort.Sort(t); t.Len() > t.limit {
		t.cells = t.cells[:t.limit*t.width]
		t.worst = slices.Clone(t.at(t.limit - 1))
	}
}

func (t *table) doc(row int) uint32 { return uint32(t.at(row)[t.width-1] >> 32) }

// hit lacks the SortKey.
func (t *table) hit(row int) Hit {
	doc := t.doc(row)
	return Hit{ID: string(t.segment.AppendID(nil, doc)), Sequence: t.segment.Sequence(doc), Score: math.Float32frombits(uint32(t.at(row)[t.width-1]))}
}

// appendKeys appends the keys of a row's values.
func (t *table) appendKeys(dst []byte, row int) []byte {
	cells := t.at(row)
	for i, reader := range t.readers {
		if cells[len(t.readers)]&missingBit(i) != 0 {
			dst = append(dst, missingKey)
		} else {
			dst = reader.appendKey(dst, cells[i])
		}
	}
	return dst
}

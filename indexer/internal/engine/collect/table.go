package collect

import (
	"math"
	"slices"
	"sort"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// table holds matches of one segment as rows of numbers, and keeps those that come first.
//
// A row has a cell for each reader, and then two more: the rank of the id below a bit
// for each value that is missing, and the score below the document.
type table struct {
	segment *segment.Segment
	// matches serves only while rows are added.
	matches search.Matches
	// The first levels of the readers group: a match has a row for each combination of their values.
	readers []*reader
	levels  int
	width   int
	limit   int
	// reserve is asked before the cells grow. It may be nil.
	reserve func(bytes int64) error
	// after, unless it is nil, leaves out the rows up to it.
	after *boundary

	cells []uint64
	// worst is the last row that is kept, once there have been more than limit.
	worst  []uint64
	row    []uint64
	values [][]uint64 // by reader, of the match in hand
}

func newTable(m search.Matches, groups []*Grouper, o order, limit int) *table {
	s := m.Segment()
	t := &table{segment: s, matches: m, levels: len(groups), limit: limit}
	for _, g := range groups {
		t.readers = append(t.readers, g.reader(s))
	}
	if o.byScore() {
		o = order{scoreKey(true)}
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

// add gives a match its rows. It stops early once the search is interrupted.
func (t *table) add(doc uint32, score float32) {
	n, missing := len(t.readers), uint64(0)
	for i, reader := range t.readers {
		t.values[i] = reader.all(t.values[i], doc, score)
		if len(t.values[i]) == 0 {
			t.values[i], missing = append(t.values[i], math.MaxUint64), missing|missingBit(i)
		}
		t.row[i] = t.values[i][0]
		if i == 0 && t.worst != nil && t.row[0] > t.worst[0] {
			return
		}
	}
	t.row[n], t.row[n+1] = missing|uint64(t.segment.Rank(doc)), uint64(doc)<<32|uint64(math.Float32bits(score))
	if t.after == nil || t.after.precedes(t.row) {
		t.combine(0)
	}
}

func (t *table) combine(level int) {
	if level < t.levels {
		for i := 0; i < len(t.values[level]) && !t.matches.Interrupted(1); i++ {
			t.row[level] = t.values[level][i]
			t.combine(level + 1)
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
				t.matches.Fail(err)
				return
			}
		}
		t.cells = append(make([]uint64, 0, len(t.cells)+more), t.cells...)
	}
	t.cells = append(t.cells, t.row...)
	if t.Len()/2 > max(t.limit, 64) {
		t.settle()
	}
}

// settle sorts the rows, and drops those past the limit.
func (t *table) settle() {
	sort.Sort(t)
	if t.Len() > t.limit {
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

func (t *table) sortedHit(row int) Hit {
	hit := t.hit(row)
	hit.SortKey = t.appendKeys(nil, row)
	return hit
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

package collect

import (
	"bytes"
	"encoding/binary"
	"sort"
)

// boundary is a Position in the numbers of one segment, so that a table can compare its rows with it.
type boundary struct {
	values    []boundaryValue // by reader
	idsPassed uint32
}

// boundaryValue is one sort value of a Position.
type boundaryValue struct {
	missing bool
	// cell is the value as the reader gives it. If the segment lacks it, then inexact is set, and cell is the
	// last value before it. If there is none before it either, then first is set.
	cell           uint64
	inexact, first bool
}

// startAfter makes the table leave out the rows up to a position, unless that is nil. The position has passed checkPosition.
func (t *table) startAfter(p *Position) {
	if p == nil {
		return
	}
	t.after = &boundary{idsPassed: uint32(p.idsPassed(t.segment, false))}
	rest := p.SortKey
	for _, r := range t.readers {
		var key []byte
		key, rest = cutKey(rest, r.isTextual(), r.descending)
		t.after.values = append(t.after.values, r.locate(key))
	}
}

// locate is the inverse of appendKey.
func (r *reader) locate(key []byte) boundaryValue {
	if key[0] == missingKey {
		return boundaryValue{missing: true}
	}
	if r.values == nil {
		return boundaryValue{cell: binary.BigEndian.Uint64(key[1:])}
	}
	count := r.values.Len()
	cellAt := func(i int) uint64 {
		if r.descending {
			return uint64(count-1-i) ^ r.flip
		}
		return uint64(i)
	}
	through := sort.Search(count, func(i int) bool { return bytes.Compare(r.appendKey(nil, cellAt(i)), key) > 0 })
	if through == 0 {
		return boundaryValue{first: true}
	}
	cell := cellAt(through - 1)
	return boundaryValue{cell: cell, inexact: !bytes.Equal(r.appendKey(nil, cell), key)}
}

// precedes reports whether a row of the table comes after the boundary.
func (b *boundary) precedes(row []uint64) bool {
	last := row[len(b.values)]
	for i, value := range b.values {
		missing := last&missingBit(i) != 0
		switch {
		case missing != value.missing:
			return missing
		case missing:
		case value.first:
			return true
		case row[i] != value.cell || value.inexact:
			return row[i] > value.cell
		}
	}
	return uint32(last) >= b.idsPassed
}

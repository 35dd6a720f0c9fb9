package values

import (
	"encoding/binary"
	"iter"
	"math/bits"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
)

// BlockSize is how many values are packed together.
const BlockSize = stream.BlockSize

var le = binary.LittleEndian

// arrayEntrySize is a block's least value, greatest value and offset.
const arrayEntrySize = 24

// Array is a sequence of numbers with random access, packed in blocks against each block's least.
type Array struct {
	data  []byte
	table []byte
	count int
}

// Open reads the array of so many values in a section, and reports whether that is large enough.
func (a *Array) Open(data []byte, count uint64) bool {
	size, blocks := uint64(len(data)), count/BlockSize+min(count%BlockSize, 1)
	if blocks > size/arrayEntrySize {
		return false
	}
	*a = Array{data: data, table: data[size-blocks*arrayEntrySize:], count: int(count)}
	return true
}

// Len returns the number of values.
func (a *Array) Len() int { return a.count }

// limits returns the least and the greatest value of a block.
func (a *Array) limits(block int) (least, greatest uint64) {
	entry := a.table[block*arrayEntrySize:][:arrayEntrySize]
	return le.Uint64(entry), le.Uint64(entry[8:])
}

// At returns one value.
func (a *Array) At(i int) uint64 {
	entry := a.table[uint(i)/BlockSize*arrayEntrySize:][:arrayEntrySize]
	least := le.Uint64(entry)
	width := arrayWidth(le.Uint64(entry[8:]) - least)
	bit := uint64(i) % BlockSize * width
	return least + le.Uint64(a.data[le.Uint64(entry[16:])+bit>>3:])>>(bit&7)&(1<<width-1)
}

// arrayWidth leaves out the widths at which a value could straddle nine bytes.
func arrayWidth(spread uint64) uint64 {
	if width := bits.Len64(spread); width <= 56 {
		return uint64(width)
	}
	return 64
}

// WriteArray writes the section of an array, and returns the number of its values.
func WriteArray(w *stream.Writer, values iter.Seq[uint64]) (count int) {
	var table []byte
	pending := make([]uint64, 0, BlockSize)
	flush := func() {
		least, greatest := slices.Min(pending), slices.Max(pending)
		table = le.AppendUint64(le.AppendUint64(le.AppendUint64(table, least), greatest), w.Offset())
		width := arrayWidth(greatest - least)
		var packed [BlockSize*8 + 8]byte
		for i, v := range pending {
			bit := uint64(i) * width
			le.PutUint64(packed[bit>>3:], uint64(packed[bit>>3])|(v-least)<<(bit&7))
		}
		w.Append(packed[:stream.PackedSize(len(pending), uint(width))])
		count, pending = count+len(pending), pending[:0]
	}
	for v := range values {
		pending = append(pending, v)
		if len(pending) == BlockSize {
			flush()
		}
	}
	if len(pending) > 0 {
		flush()
	}
	w.Append(table)
	return count
}

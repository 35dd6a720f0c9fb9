package stream

import (
	"encoding/binary"
	"iter"
	"math"
	"math/bits"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/kernel"
)

// BlockSize is the most postings, positions or column values that are packed together.
const BlockSize = kernel.BlockSize

// Padding is how far a kernel may read past the packed bytes that it was asked for.
const Padding = 64

// MaxDocs bounds the documents of a segment. It is above every doc number.
const MaxDocs = math.MaxInt32

// Entries is a field's values, or lengths, by ascending document. It can be read more than once.
type Entries = iter.Seq2[uint32, uint64]

// PackedSize returns the bytes that so many values of a width take.
func PackedSize(count int, width uint) int { return (count*int(width) + 7) / 8 }

// WidthOf returns the bits that the greatest of the values needs.
func WidthOf(values []uint32) uint {
	var all uint32
	for _, v := range values {
		all |= v
	}
	return uint(bits.Len32(all))
}

// AppendPacked appends values of width bits each, lowest bit first.
func AppendPacked(dst []byte, values []uint32, width uint) []byte {
	at, end := len(dst), len(dst)+PackedSize(len(values), width)
	dst = slices.Grow(dst, end-at+8)[:end+8]
	var pending uint64
	var held uint
	for _, v := range values {
		pending |= uint64(v) << (held & 63)
		held += width
		binary.LittleEndian.PutUint64(dst[at:], pending)
		at += int(held >> 3)
		pending >>= held & 56
		held &= 7
	}
	return dst[:end]
}

// Uvarint reads a number at an offset, and returns the offset after it.
func Uvarint(src []byte, at int) (uint64, int) {
	if b := src[at]; b < 0x80 {
		return uint64(b), at + 1
	}
	n, size := binary.Uvarint(src[at:])
	return n, at + max(size, 1)
}

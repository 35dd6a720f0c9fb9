package segment

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/kernel"
)

// BlockSize is the most postings, positions or column values that are packed together.
const BlockSize = kernel.BlockSize

// padding is how far a kernel may read past the packed bytes that it was asked for.
const padding = 64

type block = kernel.Block

func packedSize(count int, width uint) int { return (count*int(width) + 7) / 8 }

func widthOf(values []uint32) uint {
	var all uint32
	for _, v := range values {
		all |= v
	}
	return uint(bits.Len32(all))
}

// appendPacked appends values of width bits each, lowest bit first.
func appendPacked(dst []byte, values []uint32, width uint) []byte {
	at, end := len(dst), len(dst)+packedSize(len(values), width)
	dst = slices.Grow(dst, end-at+8)[:end+8]
	var pending uint64
	var held uint
	for _, v := range values {
		pending |= uint64(v) << (held & 63)
		held += width
		le.PutUint64(dst[at:], pending)
		at += int(held >> 3)
		pending >>= held & 56
		held &= 7
	}
	return dst[:end]
}

// uvarint reads a number at an offset, and returns the offset after it.
func uvarint(src []byte, at int) (uint64, int) {
	if b := src[at]; b < 0x80 {
		return uint64(b), at + 1
	}
	n, size := binary.Uvarint(src[at:])
	return n, at + max(size, 1)
}

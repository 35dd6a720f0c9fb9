package postings

import (
	"math"

	"github.com/colonnade-search/colonnade/indexer/internal/base/kernel"
)

// The positions of a block of postings lie in chunks of BlockSize, each with
// its width before it. A document's positions are found from the frequencies before it.

// positionState is where a Reader stands in its positions.
type positionState struct {
	summed int // the block that the rest describes
	// ends holds, for each of its postings, the positions up to that one's last.
	// A block has fewer than 2^32: at most 128 documents of 16 MiB.
	ends    block
	chunk   uint32
	chunkAt int
}

// positionsAt returns the offset of a block's first chunk.
func (p *Reader) positionsAt(b int) int {
	if p.skips == nil {
		return 0
	}
	return int(le.Uint64(p.skips[b*skipEntrySize+4:]) & (1<<40 - 1))
}

// Positions returns the places of the term in the document of a slot, in buf if they fit.
// It is fastest for ascending slots.
func (p *Reader) Positions(buf []uint32, slot uint32) []uint32 {
	b, index := int(slot/BlockSize), slot%BlockSize
	if b != p.summed {
		data, count := p.locate(b)
		kernel.UnpackSums(&p.ends, data[1:], count, uint(data[0]), 0)
		p.summed, p.chunk = b, math.MaxUint32
	}
	next, end := uint32(0), p.ends[index]
	if index > 0 {
		next = p.ends[index-1]
	}
	if p.chunk > next/BlockSize {
		p.chunk, p.chunkAt = 0, p.positionsAt(b)
	}
	buf = buf[:0]
	for position := uint32(0); next < end; {
		for ; p.chunk < next/BlockSize; p.chunk++ {
			p.chunkAt += 1 + int(p.positions[p.chunkAt])*BlockSize/8
		}
		width, packed := uint(p.positions[p.chunkAt]), p.positions[p.chunkAt+1:]
		for stop := min(end, (p.chunk+1)*BlockSize); next < stop; next++ {
			position += kernel.PackedAt(packed, uint(next%BlockSize), width)
			buf = append(buf, position)
		}
	}
	return buf
}

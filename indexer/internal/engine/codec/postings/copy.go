package postings

import (
	"github.com/colonnade-search/colonnade/indexer/internal/base/kernel"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
)

// Copier decodes whole blocks for a merge, which hands their positions on as they are stored.
type Copier struct {
	// Docs and Freqs are those of the block that was loaded last. Freqs means nothing for a keyword field.
	Docs, Freqs block

	hasPositions bool
	data         []byte
	left         uint64 // positions not yet unpacked
	ready        []uint32
	buffer       block
}

// Load decodes a block, and returns the number of its postings.
func (c *Copier) Load(p *Reader, b int) (count int) {
	encoded := p.docBlock(b)
	encoded.decode(&c.Docs)
	c.hasPositions = p.hasFreqs
	if !p.hasFreqs {
		return encoded.count
	}
	data, count := p.locate(b)
	kernel.Unpack(&c.Freqs, data[1:], count, uint(data[0]))
	c.data, c.left, c.ready = p.positions[p.positionsAt(b):], 0, nil
	for i := range c.Freqs[:count] {
		c.Freqs[i]++
		c.left += uint64(c.Freqs[i])
	}
	return count
}

// HasPositions reports whether the block has any.
func (c *Copier) HasPositions() bool { return c.hasPositions }

// Take returns the block's next positions, each as its distance from the one before: at least one and at most limit.
func (c *Copier) Take(limit uint64) []uint32 {
	if len(c.ready) == 0 {
		count, width := int(min(c.left, BlockSize)), uint(c.data[0])
		kernel.Unpack(&c.buffer, c.data[1:], count, width)
		c.data, c.left, c.ready = c.data[1+stream.PackedSize(count, width):], c.left-uint64(count), c.buffer[:count]
	}
	taken := c.ready[:min(limit, uint64(len(c.ready)))]
	c.ready = c.ready[len(taken):]
	return taken
}

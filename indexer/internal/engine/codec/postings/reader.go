// Package postings owns the lists of the documents that hold a term, with its frequencies and positions in them.
package postings

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/colonnade-search/colonnade/indexer/internal/base/kernel"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
)

// BlockSize is the most postings or positions that are packed together.
const BlockSize = stream.BlockSize

type block = kernel.Block

var le = binary.LittleEndian

// Reader reads the documents of one term, block by block, in any order.
// It is large, and meant to be reused with Reset. It serves one goroutine.
//
// A slot names one posting: its block times BlockSize, plus its index in the block.
type Reader struct {
	data         []byte // from the first block on
	lasts, skips []byte // empty for a list of one block
	positions    []byte
	total        int
	blocks       int
	maximum      uint16
	hasFreqs     bool

	hint    int // the block that Seek found last
	decoded int // the block that docs holds
	count   int
	docs    block // filled up with MaxDocs
	spare   block

	positionState
}

// Reset makes p read a term of d.
func (p *Reader) Reset(d *dictionary.Dictionary, term dictionary.Term) {
	p.data, p.positions = d.Locate(term)
	p.lasts, p.skips = nil, nil
	p.total, p.blocks, p.maximum, p.hasFreqs = term.Docs, 1, math.MaxUint16, d.HasPositions()
	p.hint, p.decoded, p.summed = 0, -1, -1
	if p.hasFreqs && p.total > 1 {
		p.maximum, p.data = le.Uint16(p.data), p.data[2:]
	}
	if p.total > BlockSize {
		blocks, at := stream.Uvarint(p.data, 0)
		p.blocks = int(blocks)
		p.lasts, p.data = p.data[at:][:4*p.blocks], p.data[at+4*p.blocks:]
		p.skips, p.data = p.data[:skipEntrySize*p.blocks], p.data[skipEntrySize*p.blocks:]
	}
}

// Len returns the number of documents.
func (p *Reader) Len() int { return p.total }

// Blocks returns the number of blocks.
func (p *Reader) Blocks() int { return p.blocks }

// Last returns the last document of a block.
func (p *Reader) Last(b int) uint32 {
	if p.lasts == nil {
		return p.onlyLast()
	}
	return le.Uint32(p.lasts[4*b:])
}

func (p *Reader) onlyLast() uint32 { return p.Docs(0)[p.total-1] }

// Maximum bounds x/(1+x), in 65,535ths, over the whole list: see norms.LengthFactors.
// It holds for the segment's own average length.
func (p *Reader) Maximum() uint16 { return p.maximum }

// BlockMaximum is Maximum for one block.
func (p *Reader) BlockMaximum(b int) uint16 {
	if p.skips == nil {
		return p.maximum
	}
	return le.Uint16(p.skips[b*skipEntrySize+10:])
}

// Seek returns the first block that ends at doc or later, or Blocks if there is none.
func (p *Reader) Seek(doc uint32) int {
	if p.lasts == nil {
		if p.onlyLast() < doc {
			return 1
		}
		return 0
	}
	lasts, low, high := p.lasts, p.hint, p.hint
	if low > 0 && le.Uint32(lasts[4*low-4:]) >= doc {
		low = 0
	}
	for step := 1; high < p.blocks && le.Uint32(lasts[4*high:]) < doc; step *= 2 {
		low, high = high+1, min(high+step, p.blocks)
	}
	for low < high {
		if middle := int(uint(low+high) / 2); le.Uint32(lasts[4*middle:]) < doc {
			low = middle + 1
		} else {
			high = middle
		}
	}
	p.hint = low
	return low
}

// locate returns the bytes of a block and its number of postings.
func (p *Reader) locate(b int) (data []byte, count int) {
	if p.skips == nil {
		return p.data, p.total
	}
	entry := p.skips[b*skipEntrySize:][:skipEntrySize]
	return p.data[le.Uint32(entry):], int(entry[9])
}

// docBlock is the documents of a block, still encoded.
type docBlock struct {
	data  []byte
	count int
	first uint32
	width uint // or bitmapBlock
}

func (p *Reader) docBlock(b int) docBlock {
	data, count := p.locate(b)
	at := 0
	if p.hasFreqs {
		at = 1 + stream.PackedSize(count, uint(data[0]))
	}
	first, at := stream.Uvarint(data, at)
	if b > 0 {
		first += uint64(le.Uint32(p.lasts[4*b-4:])) + 1
	}
	if count == 1 {
		return docBlock{data, 1, uint32(first), 0}
	}
	return docBlock{data[at+1:], count, uint32(first), uint(data[at])}
}

// Docs returns the documents of a block. They are valid until p reads another block's.
func (p *Reader) Docs(b int) []uint32 {
	if p.decoded != b {
		p.decode(b, p.docBlock(b))
	}
	return p.docs[:p.count]
}

func (p *Reader) decode(b int, encoded docBlock) {
	encoded.decode(&p.docs)
	p.decoded, p.count = b, encoded.count
	if p.count < BlockSize {
		copy(p.docs[p.count:], noDocs[:])
	}
}

var noDocs = func() (docs block) {
	for i := range docs {
		docs[i] = stream.MaxDocs
	}
	return docs
}()

func (e *docBlock) decode(dst *block) {
	if e.width != bitmapBlock {
		kernel.UnpackSums(dst, e.data, e.count, e.width, e.first-1)
		return
	}
	for n, at, base := uint(0), 0, e.first&^63; n < uint(e.count); at, base = at+8, base+64 {
		for word := le.Uint64(e.data[at:]); word != 0; word &= word - 1 {
			dst[n%BlockSize] = base + uint32(bits.TrailingZeros64(word))
			n++
		}
	}
}

// Mark sets the bit of each document in a bitmap of the whole segment.
func (p *Reader) Mark(bitmap []uint64) {
	var docs block
	for b := range p.blocks {
		encoded := p.docBlock(b)
		if encoded.width == bitmapBlock {
			words := bitmap[encoded.first/64 : p.Last(b)/64+1]
			for i := range words {
				words[i] |= le.Uint64(encoded.data[8*i:])
			}
			continue
		}
		encoded.decode(&docs)
		for _, doc := range docs[:encoded.count] {
			bitmap[doc/64] |= 1 << (doc % 64)
		}
	}
}

// manyFreqs is how many of a block's frequencies cost as much one by one as all of them at once.
const manyFreqs = 16

// Freqs sets dst[i] to how often the term stands in the document of slots[i]. It is for text fields.
func (p *Reader) Freqs(dst, slots []uint32) {
	dst = dst[:len(slots)]
	for i := 0; i < len(slots); {
		b := slots[i] / BlockSize
		data, count := p.locate(int(b))
		width, packed := uint(data[0]), data[1:]
		if i+manyFreqs < len(slots) && slots[i+manyFreqs]/BlockSize == b {
			kernel.Unpack(&p.spare, packed, count, width)
			for ; i < len(slots) && slots[i]/BlockSize == b; i++ {
				dst[i] = p.spare[slots[i]%BlockSize] + 1
			}
		}
		for ; i < len(slots) && slots[i]/BlockSize == b; i++ {
			dst[i] = kernel.PackedAt(packed, uint(slots[i]%BlockSize), width) + 1
		}
	}
}

package postings

import (
	"math/bits"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/kernel"
)

// Intersection finds which of some documents hold a term.
type Intersection struct {
	at, slots []uint32
	n         int
}

// Find returns the number of the ascending docs that p holds. For each it
// writes the index in docs to at, and the slot to slots. Both are as long as docs.
func (x *Intersection) Find(p *Reader, docs, at, slots []uint32) int {
	x.at, x.slots, x.n = at, slots, 0
	for i := 0; i < len(docs); {
		b := p.Seek(docs[i])
		if b == p.blocks {
			break
		}
		last, slot := p.Last(b), uint32(b*BlockSize)
		if p.decoded != b {
			encoded := p.docBlock(b)
			for i < len(docs) && docs[i] < encoded.first {
				i++
			}
			if i == len(docs) || docs[i] > last {
				continue
			}
			if encoded.width == bitmapBlock {
				i = x.byBitmap(&encoded, docs, i, last, slot)
				continue
			}
			p.decode(b, encoded)
		}
		i = x.inBlock(p, docs, i, last, slot)
	}
	return x.n
}

// Each of the following handles documents from docs[i] through at most last, and returns the next index.

// inBlock picks the method that suits the numbers of candidates and postings.
func (x *Intersection) inBlock(p *Reader, docs []uint32, i int, last, slot uint32) int {
	const lopsided = 16
	if ahead := i + lopsided*p.count; ahead < len(docs) && docs[ahead] <= last {
		return x.byPosting(p.docs[:p.count], docs, i, last, slot)
	}
	next, found := kernel.Intersect(&p.docs, docs, i, last, slot, x.at[x.n:], x.slots[x.n:])
	x.n += found
	return next
}

// byPosting looks for a few postings among many candidates.
func (x *Intersection) byPosting(held, docs []uint32, i int, last, slot uint32) int {
	for index, doc := range held {
		skipped, found := slices.BinarySearch(docs[i:], doc)
		i += skipped
		if found {
			x.at[x.n], x.slots[x.n] = uint32(i), slot+uint32(index)
			x.n++
		}
	}
	skipped, _ := slices.BinarySearch(docs[i:], last+1)
	return i + skipped
}

// byBitmap needs no decoding: a posting's index is the number of bits before its own.
func (x *Intersection) byBitmap(e *docBlock, docs []uint32, i int, last, slot uint32) int {
	at, slots, n := x.at, x.slots, x.n
	data, base := e.data, e.first&^63
	// One loop over the words costs less than one for each candidate, whose end no processor could predict.
	var before [maxBitmapWords]uint32
	for word := range min((min(last, docs[len(docs)-1])-base)/64+1, maxBitmapWords) {
		before[word] = slot
		slot += uint32(bits.OnesCount64(le.Uint64(data[8*word:])))
	}
	for ; i < len(docs) && docs[i] <= last; i++ {
		index := (docs[i] - base) / 64 % maxBitmapWords
		word := le.Uint64(data[8*index:]) << (63 - docs[i]%64)
		at[n], slots[n] = uint32(i), before[index]+uint32(bits.OnesCount64(word))-1
		n += int(word >> 63)
	}
	x.n = n
	return i
}

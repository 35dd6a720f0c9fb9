package postings

import (
	"encoding/binary"
	"math"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/norms"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
)

const (
	// skipEntrySize is a block's offset (4), positions offset (5), count (1) and maximum (2).
	skipEntrySize = 12
	// bitmapBlock stands in place of the width of a block whose documents are a bitmap.
	bitmapBlock = 0xFF
	// maxBitmapWords is the widest span of a block, in words of 64 documents, that is worth a bitmap.
	maxBitmapWords = 32
)

// Writer writes the terms of one field. For each term, in order: ask for
// room, add at most that many postings and their positions, and so on until EndTerm.
type Writer struct {
	// Keys writes the dictionary, whose section holds the postings too.
	Keys dictionary.Writer

	w       *stream.Writer
	norms   *norms.Norms // nil for a keyword field, which has no frequencies or positions
	factors norms.LengthFactors

	docs, freqs block
	buffered    int
	deltas      block
	deltaCount  int

	total          int    // postings of the term so far
	next           uint32 // the least doc that the next block can hold
	maximum        uint16
	termPositions  uint64 // offsets in the section
	blockPositions uint64
	lasts, skips   []byte
	blocks         []byte
}

// Start begins a field's terms in the open section of w. The lengths are nil for a keyword field.
func (t *Writer) Start(w *stream.Writer, lengths *norms.Norms) {
	t.w, t.norms = w, lengths
	if lengths == nil {
		t.Keys.Start(w, dictionary.WithPostings)
	} else {
		t.Keys.Start(w, dictionary.WithPositions)
		t.factors.Fill(norms.AverageLength(lengths.Length, lengths.Docs))
	}
	t.resetTerm()
}

func (t *Writer) resetTerm() {
	t.total, t.next, t.maximum = 0, 0, 0
	t.termPositions, t.blockPositions = t.w.Offset(), t.w.Offset()
	t.lasts, t.skips, t.blocks = t.lasts[:0], t.skips[:0], t.blocks[:0]
}

// Room returns how many postings the next Add can take. Call it only if one follows.
func (t *Writer) Room() int {
	if t.buffered == BlockSize {
		t.flushBlock(true)
	}
	return BlockSize - t.buffered
}

// Add appends a posting.
func (t *Writer) Add(doc, freq uint32) {
	t.docs[t.buffered], t.freqs[t.buffered] = doc, freq
	t.buffered++
}

// AddPosition takes a position as its distance from the one before in its document.
func (t *Writer) AddPosition(delta uint32) {
	t.deltas[t.deltaCount] = delta
	t.deltaCount++
	if t.deltaCount == BlockSize {
		t.flushPositions()
	}
}

// AddPositions is AddPosition for several.
func (t *Writer) AddPositions(deltas []uint32) {
	for len(deltas) > 0 {
		n := copy(t.deltas[t.deltaCount:], deltas)
		t.deltaCount, deltas = t.deltaCount+n, deltas[n:]
		if t.deltaCount == BlockSize {
			t.flushPositions()
		}
	}
}

func (t *Writer) flushPositions() {
	if deltas := t.deltas[:t.deltaCount]; len(deltas) > 0 {
		width := stream.WidthOf(deltas)
		t.w.Buf = stream.AppendPacked(append(t.w.Buf, byte(width)), deltas, width)
		t.w.Spill()
		t.deltaCount = 0
	}
}

// blockMaximum returns the greatest x/(1+x) of the block in 65,535ths, rounded up.
func (t *Writer) blockMaximum() uint16 {
	var norms [BlockSize]byte
	t.norms.Gather(norms[:], t.docs[:t.buffered])
	var best uint32 // positive floats sort as their bits do
	for i, freq := range t.freqs[:t.buffered] {
		best = max(best, math.Float32bits(float32(freq)*t.factors[norms[i]]))
	}
	x := float64(math.Float32frombits(best))
	return uint16(math.Ceil(x / (1 + x) * math.MaxUint16))
}

func (t *Writer) flushBlock(withSkip bool) {
	docs, freqs := t.docs[:t.buffered], t.freqs[:t.buffered]
	first, last := docs[0], docs[len(docs)-1]
	var maximum uint16
	if t.norms != nil {
		maximum = t.blockMaximum()
		t.maximum = max(t.maximum, maximum)
		t.flushPositions()
	}
	if withSkip {
		t.lasts = le.AppendUint32(t.lasts, last)
		t.skips = le.AppendUint32(t.skips, uint32(len(t.blocks)))
		t.skips = le.AppendUint64(t.skips, t.blockPositions-t.termPositions|uint64(len(docs))<<40|uint64(maximum)<<48)
		t.blockPositions = t.w.Offset()
	}
	if t.norms != nil {
		for i := range freqs {
			freqs[i]--
		}
		width := stream.WidthOf(freqs)
		t.blocks = stream.AppendPacked(append(t.blocks, byte(width)), freqs, width)
	}
	t.blocks = binary.AppendUvarint(t.blocks, uint64(first-t.next))
	if words := int(last/64-first/64) + 1; withSkip && words <= maxBitmapWords*len(docs)/BlockSize {
		t.blocks = appendBitmap(append(t.blocks, bitmapBlock), docs, words)
	} else if len(docs) > 1 {
		t.blocks = appendGaps(t.blocks, docs)
	}
	t.total, t.next, t.buffered = t.total+len(docs), last+1, 0
}

func appendBitmap(dst []byte, docs []uint32, words int) []byte {
	start, base := len(dst), docs[0]&^63
	dst = append(dst, make([]byte, 8*words)...)
	for _, doc := range docs {
		dst[start+int(doc-base)/8] |= 1 << (doc % 8)
	}
	return dst
}

// appendGaps overwrites docs with their gaps. The first is zero, so that a block unpacks as a whole.
func appendGaps(dst []byte, docs []uint32) []byte {
	previous := docs[0] - 1
	for i, doc := range docs {
		docs[i], previous = doc-previous-1, doc
	}
	width := stream.WidthOf(docs)
	return stream.AppendPacked(append(dst, byte(width)), docs, width)
}

// EndTerm files the postings under key. It reports false, and writes nothing, if there were none.
func (t *Writer) EndTerm(key []byte) bool {
	if t.buffered == 0 {
		return false
	}
	t.flushBlock(t.total > 0)
	start := len(t.Keys.Postings)
	if t.norms != nil && t.total > 1 {
		t.Keys.Postings = le.AppendUint16(t.Keys.Postings, t.maximum)
	}
	if t.total > BlockSize {
		t.Keys.Postings = binary.AppendUvarint(t.Keys.Postings, uint64(len(t.lasts)/4))
		t.Keys.Postings = append(append(t.Keys.Postings, t.lasts...), t.skips...)
	}
	t.Keys.Postings = append(t.Keys.Postings, t.blocks...)

	t.Keys.AddTerm(key, t.total, start, t.termPositions)
	t.resetTerm()
	return true
}

// Package norms owns the length of a text field in each document, and what BM25 makes of it.
package norms

import (
	"encoding/binary"
	"math"
	"math/bits"
	"sort"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
)

// The parameters of BM25. The block maxima of format 1 are computed with them.
const (
	K1 = 1.2
	B  = 0.75
)

var le = binary.LittleEndian

// A norm is a field's length in one byte: exact below exactNorms, then with four significant bits.
const (
	linearNorms = 24
	exactNorms  = linearNorms + 16
)

func normOf(length uint32) byte {
	if length < exactNorms {
		return byte(length)
	}
	rest := min(length, math.MaxInt32) - linearNorms
	shift := bits.Len32(rest) - 4
	return byte(linearNorms + shift*8 + int(rest>>shift))
}

// lengthOf returns the least length that has this norm.
func lengthOf(norm byte) uint32 {
	if norm < exactNorms {
		return uint32(norm)
	}
	rest := uint32(norm - linearNorms)
	return linearNorms + (rest&7|8)<<(rest>>3-1)
}

// LengthFactors holds, for each norm, what BM25 multiplies a term's frequency with.
// With x that product, the score is the term's weight times x/(1+x).
type LengthFactors [256]float32

// Fill computes the factors for an average length.
func (f *LengthFactors) Fill(average float32) {
	for norm := range f {
		// The conversions forbid fused operations, so that every processor computes the same bits.
		relative := float32(float32(B*float32(lengthOf(byte(norm)))) / average)
		f[norm] = 1 / float32(K1*float32(1-B+relative))
	}
}

// AverageLength returns the mean length of a field over the documents that have it.
func AverageLength(length, docs int64) float32 {
	return float32(float64(max(length, 1)) / float64(max(docs, 1)))
}

// Norms holds the length of a text field in each document.
type Norms struct {
	// Docs counts the documents with at least one term, and Length all their terms.
	Docs, Length int64

	norms      []byte
	docs       []byte // for a rare field, the document of each norm; else empty
	remainders []byte
}

// sparseNorms is the share of documents below which norms are listed by document.
const sparseNorms = 16

// Open reads the section of the norms, in a segment of so many documents, and reports whether its size is possible.
// Count and length are Docs and Length.
func (n *Norms) Open(data []byte, count, length uint64, docs int) bool {
	if count > uint64(docs) {
		return false
	}
	n.Docs, n.Length, n.norms = int64(count), int64(length), data
	if len(data) == docs {
		return true
	}
	if uint64(len(data)) != 5*count {
		return false
	}
	n.norms, n.docs = data[:count], data[count:]
	return true
}

// OpenRemainders reads the section that makes the lengths exact.
func (n *Norms) OpenRemainders(data []byte) { n.remainders = data }

// Gather sets dst[i] to the norm of docs[i], each of which has the field.
func (n *Norms) Gather(dst []byte, docs []uint32) {
	dst = dst[:len(docs)]
	if len(n.docs) == 0 {
		for i, doc := range docs {
			dst[i] = n.norms[doc]
		}
		return
	}
	for i, doc := range docs {
		dst[i] = n.sparse(doc)
	}
}

// Factors sets dst[i] to the factor of the length of docs[i], each of which has the field.
func (n *Norms) Factors(dst []float32, docs []uint32, factors *LengthFactors) {
	dst = dst[:len(docs)]
	if norms := n.norms; len(n.docs) == 0 {
		for i, doc := range docs {
			dst[i] = factors[norms[doc]]
		}
		return
	}
	for i, doc := range docs {
		dst[i] = factors[n.sparse(doc)]
	}
}

func (n *Norms) sparse(doc uint32) byte {
	return n.norms[sort.Search(len(n.norms), func(at int) bool { return le.Uint32(n.docs[4*at:]) >= doc })]
}

// All yields each document that has the field, with its exact length.
func (n *Norms) All(yield func(doc uint32, length uint64) bool) {
	at := 0
	for i, norm := range n.norms {
		doc, remainder := uint32(i), uint64(0)
		if len(n.docs) > 0 {
			doc = le.Uint32(n.docs[4*i:])
		}
		if norm >= exactNorms {
			remainder, at = stream.Uvarint(n.remainders, at)
		}
		if norm > 0 && !yield(doc, uint64(lengthOf(norm))+remainder) {
			return
		}
	}
}

// WriteRemainders writes the first section of some lengths, none of them zero, and sets Docs and Length.
func (n *Norms) WriteRemainders(w *stream.Writer, lengths stream.Entries) {
	for _, length := range lengths {
		n.Docs++
		n.Length += int64(length)
		if norm := normOf(uint32(length)); norm >= exactNorms {
			w.Buf = binary.AppendUvarint(w.Buf, length-uint64(lengthOf(norm)))
			w.Spill()
		}
	}
}

// WriteNorms writes the second section of the same lengths, in a segment of so many documents. It keeps their norms, for the block maxima.
func (n *Norms) WriteNorms(w *stream.Writer, lengths stream.Entries, docs int) {
	if n.Docs*sparseNorms < int64(docs) {
		for doc, length := range lengths {
			n.norms, n.docs = append(n.norms, normOf(uint32(length))), le.AppendUint32(n.docs, doc)
		}
	} else {
		n.norms = make([]byte, docs)
		for doc, length := range lengths {
			n.norms[doc] = normOf(uint32(length))
		}
	}
	w.Append(n.norms)
	w.Append(n.docs)
}

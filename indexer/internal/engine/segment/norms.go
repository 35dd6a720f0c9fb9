package segment

import (
	"encoding/binary"
	"math"
	"math/bits"
	"sort"
)

// The parameters of BM25. The block maxima of format 1 are computed with them.
const (
	K1 = 1.2
	B  = 0.75
)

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

func (n *Norms) open(s *section, docs int) bool {
	if s.count > uint64(docs) {
		return false
	}
	n.Docs, n.Length, n.norms = int64(s.count), int64(s.total), s.data
	if s.size == uint64(docs) {
		return true
	}
	if s.size != 5*s.count {
		return false
	}
	n.norms, n.docs = s.data[:s.count], s.data[s.count:]
	return true
}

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
			remainder, at = uvarint(n.remainders, at)
		}
		if norm > 0 && !yield(doc, uint64(lengthOf(norm))+remainder) {
			return
		}
	}
}

// writeNorms writes lengths, none of them zero, and returns their norms for the block maxima.
func (w *writer) writeNorms(lengths entries, docs int) Norms {
	var n Norms
	for _, length := range lengths {
		n.Docs++
		n.Length += int64(length)
		if norm := normOf(uint32(length)); norm >= exactNorms {
			w.buf = binary.AppendUvarint(w.buf, length-uint64(lengthOf(norm)))
			w.spill()
		}
	}
	w.endSection(kindRemainders, 0, 0)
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
	w.write(n.norms)
	w.write(n.docs)
	w.endSection(kindNorms, int(n.Docs), uint64(n.Length))
	return n
}

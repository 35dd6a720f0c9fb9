// Package kernel owns the innermost loops of the index. Each has AVX2 code, which hack/kernels
// generates, and a portable twin with the same results, which serves every other processor.
//
// The functions here choose between the two, and check the bounds that the vector code does not.
package kernel

import "encoding/binary"

var le = binary.LittleEndian

// BlockSize is the most values that are packed together.
const BlockSize = 128

// Block is unpacked values.
type Block = [BlockSize]uint32

// PackedAt returns one of some values of width bits each, packed with the lowest bit first.
func PackedAt(src []byte, i, width uint) uint32 {
	bit := i * width
	return uint32(le.Uint64(src[bit>>3:]) >> (bit & 7) & (1<<(width&63) - 1))
}

// Unpack decodes count values, and may overwrite up to seven after them.
func Unpack(dst *Block, src []byte, count int, width uint) {
	if !unpackVector(dst, src, count, width) {
		unpackPortable(dst, src, count, width)
	}
}

// UnpackSums is Unpack for values that were stored less one: it yields their running sums from sum on.
func UnpackSums(dst *Block, src []byte, count int, width uint, sum uint32) {
	if !unpackSumsVector(dst, src, count, width, sum) {
		unpackSumsPortable(dst, src, count, width, sum)
	}
}

// Intersect looks in an ascending block for the ascending docs from the index from on, through the value last,
// which is at most the block's last. All are below 2^31. For each that it finds, it writes its index to at, and
// slot plus its index in the block to slots. Both have room for all. It returns the next index, and how many it found.
func Intersect(held *Block, docs []uint32, from int, last, slot uint32, at, slots []uint32) (next, found int) {
	return intersect(held, docs, from, last, slot, at[:len(docs)-from], slots[:len(docs)-from])
}

// BM25 is the score of a frequency, given the factor of the document's length.
func BM25(weight, freq, factor float32) float32 {
	// The conversion forbids a fused operation, so that every processor computes the same bits.
	return weight - weight/(1+float32(freq*factor))
}

// Score turns the length factors in scores into BM25. It moves those that reach floor to the front, with their entries of at, and returns their number.
func Score(at, freqs []uint32, scores []float32, weight, floor float32) int {
	freqs, scores = freqs[:len(at)], scores[:len(at)]
	done, kept := scoreVector(at, freqs, scores, weight, floor)
	return scorePortable(at, freqs, scores, weight, floor, done, kept)
}

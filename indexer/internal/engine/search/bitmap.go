package search

import "math/bits"

// wordsPerDoc is the words of a bitmap, for each document in it, at which it costs as much as sorting them.
const wordsPerDoc = 16

func setBits(words []uint64, docs []uint32, base uint32) {
	for _, doc := range docs {
		words[(doc-base)/64] |= 1 << ((doc - base) % 64)
	}
}

func appendBits(docs []uint32, words []uint64, base uint32) []uint32 {
	for i, word := range words {
		for ; word != 0; word &= word - 1 {
			docs = append(docs, base+uint32(64*i+bits.TrailingZeros64(word)))
		}
	}
	return docs
}

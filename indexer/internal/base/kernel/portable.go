package kernel

func unpackPortable(dst *Block, src []byte, count int, width uint) {
	if width > 14 {
		for i := range dst[:count] {
			dst[i] = PackedAt(src, uint(i), width)
		}
		return
	}
	width &= 15
	mask := uint64(1)<<width - 1
	for i, bit := 0, uint(0); i < count; i, bit = i+4, bit+4*width {
		out := (*[4]uint32)(dst[i:])
		word := le.Uint64(src[bit>>3:]) >> (bit & 7)
		out[0] = uint32(word & mask)
		word >>= width
		out[1] = uint32(word & mask)
		word >>= width
		out[2] = uint32(word & mask)
		word >>= width
		out[3] = uint32(word & mask)
	}
}

func unpackSumsPortable(dst *Block, src []byte, count int, width uint, sum uint32) {
	if width > 14 {
		for i := range dst[:count] {
			sum += PackedAt(src, uint(i), width) + 1
			dst[i] = sum
		}
		return
	}
	width &= 15
	mask := uint64(1)<<width - 1
	for i, bit := 0, uint(0); i < count; i, bit = i+4, bit+4*width {
		out := (*[4]uint32)(dst[i:])
		word := le.Uint64(src[bit>>3:]) >> (bit & 7)
		sum += uint32(word&mask) + 1
		out[0] = sum
		word >>= width
		sum += uint32(word&mask) + 1
		out[1] = sum
		word >>= width
		sum += uint32(word&mask) + 1
		out[2] = sum
		word >>= width
		sum += uint32(word&mask) + 1
		out[3] = sum
	}
}

// below returns all ones if a < b and else zero, without a branch. Both are below 2^31.
func below(a, b uint32) uint32 { return uint32(int32(a-b) >> 31) }

// lowerBound returns the index of the first doc that is at least target. There must be one.
func lowerBound(docs *Block, target uint32) uint32 {
	i := 64 & below(docs[63], target)
	i += 32 & below(docs[(i+31)%BlockSize], target)
	i += 16 & below(docs[(i+15)%BlockSize], target)
	i += 8 & below(docs[(i+7)%BlockSize], target)
	i += 4 & below(docs[(i+3)%BlockSize], target)
	i += 2 & below(docs[(i+1)%BlockSize], target)
	return i + 1&below(docs[i%BlockSize], target)
}

// intersectPortable writes every document and keeps only the hits, which spares a branch that no processor could predict.
func intersectPortable(held *Block, docs []uint32, i int, last, slot uint32, at, slots []uint32) (next, n int) {
	for ; i < len(docs) && docs[i] <= last; i++ {
		index := lowerBound(held, docs[i])
		at[n], slots[n] = uint32(i), slot+index
		n += int((uint64(held[index%BlockSize]^docs[i]) - 1) >> 63)
	}
	return i, n
}

// scorePortable goes on from the document i, when n have been kept.
func scorePortable(at, freqs []uint32, scores []float32, weight, floor float32, i, n int) int {
	for ; i < len(at); i++ {
		score := BM25(weight, float32(freqs[i]), scores[i])
		at[n], scores[n] = at[i], score
		if score >= floor {
			n++
		}
	}
	return n
}

//go:build !purego

package kernel

import (
	"math"

	"golang.org/x/sys/cpu"
)

// vector is true if the processor and the system run the AVX2 code. GODEBUG=cpu.avx2=off turns it off.
var vector = cpu.X86.HasAVX2 && cpu.X86.HasPOPCNT

// maxVectorWidth is the widest value that lies within four bytes wherever it starts.
const maxVectorWidth = 25

// layouts holds three vectors for each width: where the bytes of eight values are, how far to shift each, and their mask.
var layouts = func() (all [maxVectorWidth + 1][96]byte) {
	for width := range all {
		for lane := range 8 {
			bit := lane*width - lane/4*(width/2)*8
			for i := range 4 {
				all[width][4*lane+i] = byte(bit/8 + i)
			}
			le.PutUint32(all[width][32+4*lane:], uint32(bit%8))
			le.PutUint32(all[width][64+4*lane:], 1<<width-1)
		}
	}
	return all
}()

// keep holds the numbers of the set bits of each byte.
var keep = func() (all [256][8]byte) {
	for mask := range all {
		lanes := all[mask][:0]
		for lane := range byte(8) {
			if mask>>lane&1 != 0 {
				lanes = append(lanes, lane)
			}
		}
	}
	return all
}()

// unpacks reports whether the vector code can do the job, and reads only within src.
func unpacks(src []byte, count int, width uint) bool {
	return vector && width <= maxVectorWidth && uint(count-1) < BlockSize && len(src) >= (count+7)/8*int(width)+16
}

func unpackVector(dst *Block, src []byte, count int, width uint) bool {
	ok := unpacks(src, count, width)
	if ok {
		unpackAVX2(dst, &src[0], count, width, &layouts[width])
	}
	return ok
}

func unpackSumsVector(dst *Block, src []byte, count int, width uint, sum uint32) bool {
	ok := unpacks(src, count, width)
	if ok {
		unpackSumsAVX2(dst, &src[0], count, width, &layouts[width], sum)
	}
	return ok
}

func intersect(held *Block, docs []uint32, from int, last, slot uint32, at, slots []uint32) (next, found int) {
	if !vector || from < 0 || len(at) == 0 {
		return intersectPortable(held, docs, from, last, slot, at, slots)
	}
	return intersectAVX2(held, docs, from, last, slot, &at[0], &slots[0])
}

func scoreVector(at, freqs []uint32, scores []float32, weight, floor float32) (done, kept int) {
	done = len(at) &^ 7
	if !vector || done == 0 {
		return 0, 0
	}
	return done, scoreAVX2(&at[0], &freqs[0], &scores[0], done, math.Float32bits(weight), math.Float32bits(floor), &keep)
}

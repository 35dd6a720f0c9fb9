package kernel

import (
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"syscall"
	"testing"
)

// fenced returns random bytes that end where a page begins that must not be read.
func fenced(t *testing.T, random *rand.Rand) []byte {
	size := os.Getpagesize()
	pages, err := syscall.Mmap(-1, 0, 2*size, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err == nil {
		err = syscall.Mprotect(pages[size:], syscall.PROT_NONE)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Munmap(pages) })
	for i := range size {
		pages[i] = byte(random.Uint32())
	}
	return pages[:size:size]
}

func TestBothTwinsUnpackEveryWidthAndCountAndStayWithinTheirBytes(t *testing.T) {
	page := fenced(t, rand.New(rand.NewPCG(1, 1)))
	for width := range uint(33) {
		for count := 1; count <= BlockSize; count++ {
			for spare := 8; spare <= 20; spare += 4 {
				src := page[len(page)-(count+7)/8*int(width)-spare:]
				var want, sums, got Block
				sum := uint32(math.MaxUint32)
				for i := range count {
					for bit := range int(width) {
						at := i*int(width) + bit
						want[i] |= uint32(src[at/8]>>(at%8)&1) << bit
					}
					sum += want[i] + 1
					sums[i] = sum
				}
				for _, unpack := range []func(*Block, []byte, int, uint){Unpack, unpackPortable} {
					if unpack(&got, src, count, width); !slices.Equal(got[:count], want[:count]) {
						t.Fatalf("%d values of %d bits are %v, want %v", count, width, got[:count], want[:count])
					}
				}
				for _, unpack := range []func(*Block, []byte, int, uint, uint32){UnpackSums, unpackSumsPortable} {
					if unpack(&got, src, count, width, math.MaxUint32); !slices.Equal(got[:count], sums[:count]) {
						t.Fatalf("the sums of %d values of %d bits are %v, want %v", count, width, got[:count], sums[:count])
					}
				}
			}
		}
	}
}

func ascending(random *rand.Rand, first uint32, count int) (docs []uint32) {
	for gap := 1 + random.Uint32N(6); len(docs) < count; first++ {
		first += random.Uint32N(gap)
		docs = append(docs, first)
	}
	return docs
}

func TestBothTwinsIntersectAsASearchDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 3000 {
		base, count := random.Uint32N(2)*(math.MaxInt32-5000), 1+random.IntN(BlockSize)
		held := Block(append(ascending(random, base+20, count), slices.Repeat([]uint32{math.MaxInt32}, BlockSize-count)...))
		docs := ascending(random, base, 1+random.IntN(300))
		from, last := random.IntN(len(docs)), held[count-1]
		var wantAt, wantSlots []uint32
		wantNext := from
		for ; wantNext < len(docs) && docs[wantNext] <= last; wantNext++ {
			if index := slices.Index(held[:], docs[wantNext]); index >= 0 {
				wantAt, wantSlots = append(wantAt, uint32(wantNext)), append(wantSlots, uint32(256+index))
			}
		}
		for _, intersect := range []func(*Block, []uint32, int, uint32, uint32, []uint32, []uint32) (int, int){Intersect, intersectPortable} {
			at, slots := make([]uint32, len(docs)-from), make([]uint32, len(docs)-from)
			if next, n := intersect(&held, docs, from, last, 256, at, slots); next != wantNext || !slices.Equal(at[:n], wantAt) || !slices.Equal(slots[:n], wantSlots) {
				t.Fatalf("%v from %d in %v gives %d, %v and %v", docs, from, held, next, at[:n], slots[:n])
			}
		}
	}
}

func TestBothTwinsScoreToTheSameBits(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for range 3000 {
		weight := 20 * random.Float32()
		at, floor := ascending(random, 0, random.IntN(70)), weight*random.Float32()*float32(random.IntN(2))
		var freqs, wantAt []uint32
		var factors, want []float32
		for _, index := range at {
			freq, factor := 1+random.Uint32N(1<<random.IntN(26)), 3*random.Float32()
			if freqs, factors = append(freqs, freq), append(factors, factor); BM25(weight, float32(freq), factor) >= floor {
				wantAt, want = append(wantAt, index), append(want, BM25(weight, float32(freq), factor))
			}
		}
		portable := func(at, freqs []uint32, scores []float32, weight, floor float32) int {
			return scorePortable(at, freqs, scores, weight, floor, 0, 0)
		}
		for _, score := range []func([]uint32, []uint32, []float32, float32, float32) int{Score, portable} {
			at, scores := slices.Clone(at), slices.Clone(factors)
			if n := score(at, freqs, scores, weight, floor); !slices.Equal(at[:n], wantAt) || !slices.Equal(scores[:n], want) {
				t.Fatalf("got %v and %v, want %v and %v", at[:n], scores[:n], wantAt, want)
			}
		}
	}
}

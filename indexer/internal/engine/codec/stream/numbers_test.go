package stream

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/kernel"
)

func TestPackedValuesReadBackAtEveryWidthAndLength(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for width := range uint(33) {
		for count := 1; count <= BlockSize; count++ {
			values := make([]uint32, count)
			for i := range values {
				values[i] = uint32(random.Uint64() & (1<<width - 1))
			}
			// Whatever follows the packed bytes must not matter.
			packed := append(AppendPacked(nil, values, width), slices.Repeat([]byte{0xFF}, Padding)...)
			var plain kernel.Block
			if kernel.Unpack(&plain, packed, count, width); !slices.Equal(plain[:count], values) {
				t.Fatalf("%d values of %d bits read back as %v", count, width, plain[:count])
			}
		}
	}
}

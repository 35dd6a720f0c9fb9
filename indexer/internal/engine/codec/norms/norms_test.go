package norms

import (
	"math"
	"testing"
)

func TestNormsRoundLengthsDownByLessThanAnEighth(t *testing.T) {
	for length := uint64(0); length <= math.MaxInt32; length += 1 + length/100 {
		if kept := uint64(lengthOf(normOf(uint32(length)))); kept > length || length-kept > length/8 || length <= 40 && kept != length {
			t.Fatalf("length %d is kept as %d", length, kept)
		}
	}
}

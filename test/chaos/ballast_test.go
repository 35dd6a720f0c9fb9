package chaos

import (
	"fmt"
	"math/rand/v2"
)

const (
	ballastCollection = "ballast"
	ballastIDs        = 64
	ballastBytes      = 32 << 10
)

// ballast replaces large documents that hardly compress, and that are one word each to the index.
func ballast(random *rand.Rand, documents int) (lines []byte) {
	const letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ012345678901"
	for id := range documents {
		lines = fmt.Appendf(lines, `{"id":"b%d","text":"`, id)
		for range ballastBytes / 8 {
			for bits, i := random.Uint64(), 0; i < 8; bits, i = bits>>8, i+1 {
				lines = append(lines, letters[bits%64])
			}
		}
		lines = append(lines, "\"}\n"...)
	}
	return lines
}

package disk_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
)

func flipped(data []byte, bits ...int) []byte {
	data = slices.Clone(data)
	for _, bit := range bits {
		data[bit/8] ^= 1 << (bit % 8)
	}
	return data
}

func TestAnyOneFlippedBitIsMendedAndNoTwoAre(t *testing.T) {
	random, data := rand.New(rand.NewPCG(1, 0)), bytes.Repeat([]byte("some text "), 30)
	for bit := range 8 * len(data) {
		if mended, ok := disk.MendBit(flipped(data, bit), disk.Checksum(data)); !ok || !bytes.Equal(mended, data) {
			t.Fatalf("bit %d was not mended", bit)
		}
		other := (bit + 1 + random.IntN(8*len(data)-1)) % (8 * len(data))
		if _, ok := disk.MendBit(flipped(data, bit, other), disk.Checksum(data)); ok {
			t.Fatalf("bits %d and %d were taken for one", bit, other)
		}
	}
}

func TestARecordWithAnyOneFlippedBitIsMended(t *testing.T) {
	record := disktest.Record("note", []byte(`{"text":"some"}`))
	for bit := range 8 * len(record) {
		if mended, ok := disk.MendRecord("note", 2, flipped(record, bit)); !ok || !bytes.Equal(mended, record) {
			t.Errorf("bit %d gave %q", bit, mended)
		}
	}
}

package disk

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"math/bits"
	"slices"
)

// MendBit returns data as it was when its Checksum was stored, if the two differ by at most one flipped bit.
// The data itself is not changed.
//
// CRC-32C tells any one flipped bit from any two, in up to 256 MiB. Wider damage passes for one bit with
// a chance of the data's bits in 2^32, so a caller must still check that the result is well formed.
func MendBit(data []byte, stored uint32) (mended []byte, ok bool) {
	const maxMendBytes = 256<<20 - 8
	difference := Checksum(data) ^ stored
	if difference == 0 {
		return data, true
	}
	if len(data) > maxMendBytes {
		return nil, false
	}
	if bits.OnesCount32(difference) == 1 { // The flipped bit is in the stored checksum.
		return data, true
	}
	// A CRC is linear: what a flipped bit does to it depends only on how far from the end that bit is.
	effect := uint32(1)
	for bit := 8*len(data) - 1; bit >= 0; bit-- {
		effect = effect>>1 ^ crc32.Castagnoli*(effect&1)
		if effect == difference {
			mended = slices.Clone(data)
			mended[bit/8] ^= 1 << (bit % 8)
			return mended, true
		}
	}
	return nil, false
}

// MendRecord returns the content of a record's file as it was written, if one bit of it has flipped.
func MendRecord(name string, newest int, data []byte) (mended []byte, ok bool) {
	if version, checksum, body, ok := splitRecord(name, data); ok {
		if sound, ok := MendBit(body, checksum^uint32(version-1)); ok && !bytes.Equal(sound, body) {
			return slices.Concat(data[:len(data)-len(body)], sound), true
		}
	}
	// The first line follows from the body and the format, so the right one is the one that is a bit away.
	for version := 1; version <= newest; version++ {
		size := len(fmt.Sprintf(recordHeader+"\n", name, version, 0))
		if size > len(data) {
			break
		}
		mended = fmt.Appendf(nil, recordHeader+"\n%s", name, version, recordChecksum(version, data[size:]), data[size:])
		flipped := 0
		for i := range size {
			flipped += bits.OnesCount8(mended[i] ^ data[i])
		}
		if flipped == 1 {
			return mended, true
		}
	}
	return nil, false
}

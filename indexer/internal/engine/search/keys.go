package search

import (
	"encoding/binary"
)

// A key is a value as bytes that sort as the value does, in either direction. No key is the
// start of another, so several can follow each other and still sort as one.

// The first byte of a key. A document without a value comes last.
const (
	presentKey = 0
	missingKey = 1
)

const numberKeyBytes = 9

func appendNumberKey(dst []byte, number uint64) []byte {
	return binary.BigEndian.AppendUint64(append(dst, presentKey), number)
}

// appendTextKey raises each byte by one, which frees zero for the end. UTF-8 has no byte 0xFF.
func appendTextKey(dst, text []byte, flip byte) []byte {
	dst = append(dst, presentKey)
	for _, c := range text {
		dst = append(dst, (c+1)^flip)
	}
	return append(dst, flip)
}

func textOfKey(key []byte) string {
	text, flip := make([]byte, len(key)-2), key[len(key)-1]
	for i := range text {
		text[i] = key[i+1] ^ flip - 1
	}
	return string(text)
}

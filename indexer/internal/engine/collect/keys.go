package collect

import (
	"bytes"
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

// cutKey splits the first key from those that follow it. The key is nil if keys does not start with a whole one.
func cutKey(keys []byte, textual, descending bool) (key, rest []byte) {
	size := numberKeyBytes
	switch {
	case len(keys) == 0 || keys[0] > missingKey:
		return nil, nil
	case keys[0] == missingKey:
		size = 1
	case textual && descending:
		size = 2 + bytes.IndexByte(keys[1:], 0xFF)
	case textual:
		size = 2 + bytes.IndexByte(keys[1:], 0)
	}
	if size > len(keys) || size == 1 && keys[0] == presentKey {
		return nil, nil
	}
	return keys[:size], keys[size:]
}

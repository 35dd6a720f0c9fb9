package analysis

import (
	"bytes"
	"hash/crc32"
	"unicode"
	"unicode/utf8"
)

// A text field sorts, groups and compares by a key of each whole value. Up to MaxWholeBytes that is the folded value.
// A longer value would fill the property cache, so its key is its first LongPrefixBytes, folded, and a checksum of all of it.
const (
	MaxWholeBytes   = 1024
	LongPrefixBytes = 128
)

// The checksum follows the last character of Unicode, as characters for private use. So the key is UTF-8, it sorts
// after the other values that have its start, and no pattern for ordinary text takes the checksum for a part of the value.
const (
	longMark      = string(unicode.MaxRune)
	firstPrivate  = 0xF0000
	checksumRunes = 4
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// AppendWholeKey appends the key by which a whole value sorts, groups and compares.
func (a *Analyzer) AppendWholeKey(dst, text []byte) []byte {
	if len(text) <= MaxWholeBytes {
		return a.AppendFolded(dst, text)
	}
	dst = append(a.AppendFolded(dst, LongPrefix(text)), longMark...)
	// Processors compute both of these, and their polynomials differ.
	sum := uint64(crc32.Checksum(text, castagnoli))<<32 | uint64(crc32.ChecksumIEEE(text))
	for i := range checksumRunes {
		dst = utf8.AppendRune(dst, firstPrivate+rune(uint16(sum>>(16*i))))
	}
	return dst
}

// LongPrefix returns the start of a long value that its key holds.
func LongPrefix(text []byte) []byte { return cutAt(text, LongPrefixBytes) }

// CutLongKey returns the folded start that the key of a long value holds. It reports false for any other key.
func CutLongKey(key []byte) (start []byte, long bool) {
	end := len(key) - checksumRunes*utf8.UTFMax
	if end < 0 || !bytes.HasSuffix(key[:end], []byte(longMark)) {
		return key, false
	}
	return key[:end-len(longMark)], true
}

// Package dictionary owns the sorted lists of keys in a segment: its ids, the terms of a field, and the whole values of a text.
package dictionary

import (
	"bytes"
	"encoding/binary"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
)

const (
	keysPerBlock = 32
	// longLength, in either half of a key's first byte, says that the rest of that length follows.
	longLength = 15
)

var le = binary.LittleEndian

// Content says what a dictionary holds for each key.
type Content uint8

// The contents of a dictionary.
const (
	KeysOnly Content = iota
	WithPostings
	// WithPositions adds frequencies and positions to the postings.
	WithPositions
)

// Dictionary is a sorted list of keys, each stored as its difference from the one before.
// A key's rank is its place in the list.
type Dictionary struct {
	data    []byte
	heads   []byte // the first 8 bytes of each block's first key
	offsets []byte
	count   int

	hasPostings  bool
	hasPositions bool
}

// Term locates the postings of one key.
type Term struct {
	// Docs counts the documents that hold the term, dead ones included.
	Docs                int
	postings, positions uint64
}

// Open reads the dictionary of so many keys in a section, and reports whether that is large enough.
func (d *Dictionary) Open(data []byte, count uint64, content Content) bool {
	size, blocks := uint64(len(data)), count/keysPerBlock+min(count%keysPerBlock, 1)
	if blocks > size/16 {
		return false
	}
	index := data[size-16*blocks:]
	*d = Dictionary{
		data: data, heads: index[:8*blocks], offsets: index[8*blocks:], count: int(count),
		hasPostings: content != KeysOnly, hasPositions: content == WithPositions,
	}
	return true
}

// HasPositions reports whether the postings have frequencies and positions.
func (d *Dictionary) HasPositions() bool { return d.hasPositions }

// Locate returns the section from a term's postings on, and from its positions on.
func (d *Dictionary) Locate(term Term) (postings, positions []byte) {
	return d.data[term.postings:], d.data[term.positions:]
}

// Index returns the two parts of the index of blocks, which end the section.
func (d *Dictionary) Index() (heads, offsets []byte) { return d.heads, d.offsets }

// Len returns the number of keys.
func (d *Dictionary) Len() int { return d.count }

// Lookup returns the term of a key. Its Docs is zero if there is none.
func (d *Dictionary) Lookup(key []byte) Term {
	if _, found, term := d.search(key, true); found {
		return term
	}
	return Term{}
}

// Below returns the number of keys that are less than key.
func (d *Dictionary) Below(key []byte) int {
	n, _, _ := d.search(key, false)
	return n
}

// Through returns the number of keys that are at most key, and whether the last of them is key.
func (d *Dictionary) Through(key []byte) (n int, found bool) {
	n, found, _ = d.search(key, true)
	return n, found
}

// HeadOf returns a number that sorts as the first 8 bytes of key do.
func HeadOf(key []byte) uint64 {
	if cap(key) >= 8 {
		return binary.BigEndian.Uint64(key[:8]) &^ (1<<(64-8*uint(min(len(key), 8))) - 1)
	}
	var head [8]byte
	copy(head[:], key)
	return binary.BigEndian.Uint64(head[:])
}

// search counts the keys below key, or through it, and describes the last of those.
func (d *Dictionary) search(key []byte, through bool) (n int, found bool, term Term) {
	block := d.blocksBefore(key, through) - 1
	if block < 0 {
		return 0, false, term
	}
	r := d.reader(block)
	n = block * keysPerBlock
	// No key is rebuilt: it is enough to know how much of key the last one matched.
	matched := 0
	for end := min(n+keysPerBlock, d.count); n < end; n++ {
		shared, suffix := r.next(d)
		if shared < matched {
			break
		}
		if shared == matched {
			rest := key[matched:]
			same := commonPrefix(suffix, rest)
			equal := same == len(suffix) && same == len(rest)
			if equal && !through || same < len(suffix) && (same == len(rest) || suffix[same] > rest[same]) {
				break
			}
			matched += same
			if equal {
				found, term = true, r.term
			}
		}
	}
	return n, found, term
}

// blocksBefore counts the blocks whose first key is below key, or at most key.
func (d *Dictionary) blocksBefore(key []byte, through bool) int {
	head := HeadOf(key)
	low, high := 0, len(d.heads)/8
	for low < high {
		middle := int(uint(low+high) / 2)
		other := binary.BigEndian.Uint64(d.heads[8*middle:])
		before := other < head
		if other == head {
			r := d.reader(middle)
			_, first := r.next(d)
			order := bytes.Compare(first, key)
			before = order < 0 || through && order == 0
		}
		if before {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

func commonPrefix(a, b []byte) int {
	n := 0
	for n < len(a) && n < len(b) && a[n] == b[n] {
		n++
	}
	return n
}

// keyReader walks the keys of one block.
type keyReader struct {
	at                  int
	term                Term
	postings, positions uint64 // of the next key
}

func (d *Dictionary) reader(block int) keyReader {
	r := keyReader{at: int(le.Uint64(d.offsets[8*block:]))}
	if d.hasPostings {
		r.postings, r.at = stream.Uvarint(d.data, r.at)
		r.positions, r.at = stream.Uvarint(d.data, r.at)
	}
	return r
}

func (r *keyReader) next(d *Dictionary) (shared int, suffix []byte) {
	data, at := d.data, r.at+1
	shared, size := int(data[r.at]>>4), int(data[r.at]&15)
	var n uint64
	if shared == longLength {
		n, at = stream.Uvarint(data, at)
		shared += int(n)
	}
	if size == longLength {
		n, at = stream.Uvarint(data, at)
		size += int(n)
	}
	suffix, at = data[at:at+size], at+size
	if d.hasPostings {
		n, at = stream.Uvarint(data, at)
		r.term = Term{int(n), r.postings, r.positions}
		n, at = stream.Uvarint(data, at)
		r.postings += n
	}
	if d.hasPositions {
		n, at = stream.Uvarint(data, at)
		r.positions += n
	}
	r.at = at
	return shared, suffix
}

// AppendKey appends the key of a rank to dst.
func (d *Dictionary) AppendKey(dst []byte, rank int) []byte {
	start, r := len(dst), d.reader(rank/keysPerBlock)
	for range rank%keysPerBlock + 1 {
		shared, suffix := r.next(d)
		dst = append(dst[:start+shared], suffix...)
	}
	return dst
}

// Terms calls visit with the term of each rank from start up to end, until it returns false.
func (d *Dictionary) Terms(start, end int, visit func(Term) bool) {
	var r keyReader
	for rank := start - start%keysPerBlock; rank < end; rank++ {
		if rank%keysPerBlock == 0 {
			r = d.reader(rank / keysPerBlock)
		}
		r.next(d)
		if rank >= start && !visit(r.term) {
			return
		}
	}
}

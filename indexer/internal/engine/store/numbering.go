package store

import (
	"errors"
	"slices"
	"sort"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

// Numbering says which version numbers the changes of a batch get.
//
// A change has two numbers. Its sequence number is the store's own name for it, and starts again in another store.
// Its version number is the one that clients see, and travels with it. With the zero Numbering the two are equal.
type Numbering struct {
	// Base is added to a change's sequence number to make its version number.
	Base uint64
	// Carried, if it is set, has for each change the version number that it had in another store. Base is then not used.
	Carried []uint64
	// Report, if it is set, is told each change's version number, in order. It must not call the store.
	Report func(version uint64)
}

var errCarriedCount = errors.New("a batch has not as many version numbers as changes")

// Check returns an error if the numbering cannot be that of the batch.
func (n Numbering) Check(batch Batch) error {
	if len(n.Carried) == 0 {
		return nil
	}
	changes, _, err := batch.Count()
	if err == nil && changes != len(n.Carried) {
		return errCarriedCount
	}
	return err
}

// format returns the oldest file format that can hold changes with this numbering.
func (n Numbering) format() int {
	if n.Base == 0 && len(n.Carried) == 0 {
		return formatPlain
	}
	return formatNumbered
}

// version returns the version number of the batch's change i.
func (n Numbering) version(i int, sequence uint64) uint64 {
	if len(n.Carried) > 0 {
		return n.Carried[i]
	}
	return n.Base + sequence
}

// offsets is a file's offset table, as stored. A row gives the difference between version and sequence number,
// modulo 2^64, for the records from its ordinal up to the next row's. Records before the first row have the offset 0.
// Ordinary writes share one row, and a carried change usually needs its own.
type offsets []byte

const offsetBytes = 12

func (o offsets) count() int { return len(o) / offsetBytes }

// at takes -1 for the records before the first row.
func (o offsets) at(i int) (first uint32, offset uint64) {
	if i < 0 {
		return 0, 0
	}
	return le.Uint32(o[i*offsetBytes:]), le.Uint64(o[i*offsetBytes+4:])
}

func (o offsets) appendRow(first uint32, offset uint64) offsets {
	return le.AppendUint64(le.AppendUint32(o, first), offset)
}

// with returns the table with an offset for a record that comes after all others.
func (o offsets) with(ordinal uint32, offset uint64) offsets {
	if _, last := o.at(o.count() - 1); last == offset {
		return o
	}
	return o.appendRow(ordinal, offset)
}

// from returns a reader of the offsets of the records from an ordinal on.
func (o offsets) from(ordinal uint32) offsetReader {
	next := sort.Search(o.count(), func(i int) bool {
		first, _ := o.at(i)
		return first > ordinal
	})
	_, offset := o.at(next - 1)
	return offsetReader{rest: o[next*offsetBytes:], ordinal: ordinal, offset: offset}
}

// ordered reports whether the rows rise, and name only records that the file has.
func (o offsets) ordered(records uint32) bool {
	for i := range o.count() {
		first, _ := o.at(i)
		before, _ := o.at(i - 1)
		if first >= records || i > 0 && first <= before {
			return false
		}
	}
	return true
}

// offsetReader reads the offsets of consecutive records.
type offsetReader struct {
	rest    offsets
	ordinal uint32
	offset  uint64
}

func (r *offsetReader) next() uint64 {
	if len(r.rest) > 0 {
		if first, offset := r.rest.at(0); first == r.ordinal {
			r.offset, r.rest = offset, r.rest[offsetBytes:]
		}
	}
	r.ordinal++
	return r.offset
}

// versionOf returns the version number of a row of the source's key table.
func (s blockSource) versionOf(row version) uint64 {
	return row.sequence + s.offsets.from(row.ordinal).offset
}

// source returns the file or tail with a number that find has given. The lock must be held.
func (s *Store) source(number int) blockSource {
	if number < len(s.files) {
		return s.files[number].blockSource
	}
	return s.tails[number-len(s.files)].source()
}

// Version returns the version number of a key's document, or 0 if it has none. It reads no block.
func (s *Store) Version(key slot.Key) uint64 {
	s.mu.RLock()
	defer s.mu.RUnlock()
	row, number := s.find(key, Latest)
	if row.size == 0 {
		return 0
	}
	return s.source(number).versionOf(row)
}

// HighestSequence returns the highest sequence number that any slot has given out.
func (s *Store) HighestSequence() uint64 {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return slices.Max(s.totals.Sequences[:])
}

// Numbered reports whether the file has format 2, which the first release cannot read.
func (f SealedFile) Numbered() bool { return le.Uint32(f.Data[len(magic):]) >= formatNumbered }

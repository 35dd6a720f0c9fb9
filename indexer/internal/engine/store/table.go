package store

import (
	"bytes"
	"encoding/binary"
	"math"
	"sort"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

var le = binary.LittleEndian

// extent is a row of a file's block table. Its counts include all blocks before.
type extent struct {
	end      uint64 // offset of the block's end
	index    uint64 // log index of the block's changes
	raw      uint64 // bytes of records before compression
	records  uint32
	checksum uint32
}

const extentBytes = 32

// extents is a block table, as stored.
type extents []byte

func (e extents) count() int { return len(e) / extentBytes }

// at takes -1 for the start of the file.
func (e extents) at(i int) extent {
	if i < 0 {
		return extent{end: headerBytes}
	}
	row := e[i*extentBytes:]
	return extent{end: le.Uint64(row), index: le.Uint64(row[8:]), raw: le.Uint64(row[16:]), records: le.Uint32(row[24:]), checksum: le.Uint32(row[28:])}
}

func (e extents) last() extent { return e.at(e.count() - 1) }

func (e extents) with(x extent) extents {
	e = le.AppendUint64(le.AppendUint64(le.AppendUint64(e, x.end), x.index), x.raw)
	return le.AppendUint32(le.AppendUint32(e, x.records), x.checksum)
}

// after returns the first block that lies past a log index.
func (e extents) after(index uint64) int {
	return sort.Search(e.count(), func(i int) bool { return e.at(i).index > index })
}

// holding returns the block that holds a record.
func (e extents) holding(ordinal uint32) int {
	return sort.Search(e.count(), func(i int) bool { return e.at(i).records > ordinal })
}

// version is a row of a file's key table: one version of one document.
type version struct {
	key      slot.Key
	sequence uint64
	ordinal  uint32 // number of the record in its file
	size     uint32 // 0 for a deletion
}

const versionBytes = slot.KeyBytes + 16

// Latest stands for the newest version of a document, where a sequence number is asked for.
const Latest = ^uint64(0)

// compareVersions orders by key, then newest first.
func compareVersions(a, b version) int {
	if order := bytes.Compare(a.key[:], b.key[:]); order != 0 {
		return order
	}
	if a.sequence > b.sequence {
		return -1
	}
	return 1
}

func (v version) appendTo(dst []byte) []byte {
	return le.AppendUint32(le.AppendUint32(le.AppendUint64(append(dst, v.key[:]...), v.sequence), v.ordinal), v.size)
}

// versions is a key table, as stored, in the order of compareVersions.
type versions []byte

func (v versions) count() int { return len(v) / versionBytes }

func (v versions) at(i int) version {
	row := v[i*versionBytes:]
	rest := row[slot.KeyBytes:]
	return version{key: slot.Key(row), sequence: le.Uint64(rest), ordinal: le.Uint32(rest[8:]), size: le.Uint32(rest[12:])}
}

// find returns the key's newest version that is at most sequence.
func (v versions) find(key slot.Key, sequence uint64) (version, bool) {
	head, tail := binary.BigEndian.Uint64(key[:]), binary.BigEndian.Uint32(key[8:])
	// Keys are hashes, so their values tell where to look, with far fewer misses of the cache than halving has.
	// A column's slots leave gaps among them, which is why the guessing is bounded.
	const guesses = 8
	low, high, lowHead, highHead := 0, v.count(), uint64(0), uint64(math.MaxUint64)
	for probe := 0; low < high; probe++ {
		i := low + (high-low)/2
		if probe < guesses && lowHead < highHead {
			i = min(high-1, low+int(float64(head-lowHead)/float64(highHead-lowHead)*float64(high-low)))
		}
		row := v[i*versionBytes:]
		other, otherTail := binary.BigEndian.Uint64(row), binary.BigEndian.Uint32(row[8:])
		if other > head || other == head && (otherTail > tail || otherTail == tail && le.Uint64(row[slot.KeyBytes:]) <= sequence) {
			high, highHead = i, other
		} else {
			low, lowHead = i+1, other
		}
	}
	if low == v.count() {
		return version{}, false
	}
	found := v.at(low)
	return found, found.key == key
}

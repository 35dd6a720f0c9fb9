package segment

import (
	"bytes"
	"cmp"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
)

// interner numbers the distinct keys of a builder. Keys of different spaces never meet.
type interner struct {
	slots []internSlot // open addressing, at most half full
	keys  []internKey
	arena []byte
	// The seeds are random so that no feed can be made to collide.
	seed   maphash.Seed
	secret [2]uint64
}

// internSlot decides most lookups alone, with no visit to the arena.
type internSlot struct {
	head   uint64
	tag    uint32 // the space, and the length up to 255
	number uint32 // plus one; zero marks a free slot
}

type internKey struct {
	offset int
	length uint32
	space  uint32
}

func newInterner() interner {
	return interner{slots: make([]internSlot, 1024), seed: maphash.MakeSeed(), secret: [2]uint64{rand.Uint64(), rand.Uint64()}}
}

func (t *interner) reset() {
	clear(t.slots)
	t.keys, t.arena = t.keys[:0], t.arena[:0]
}

func (t *interner) key(number uint32) []byte {
	k := t.keys[number]
	return t.arena[k.offset:][:k.length]
}

// slotFor returns the slot that key would fill, and its hash.
func (t *interner) slotFor(space uint32, key []byte) (internSlot, uint64) {
	slot := internSlot{tag: space<<8 | uint32(min(len(key), 255))}
	if cap(key) >= 8 {
		slot.head = le.Uint64(key[:8]) & (1<<(8*uint(min(len(key), 8))) - 1)
	} else {
		slot.head = bits.ReverseBytes64(dictionary.HeadOf(key))
	}
	other := uint64(slot.tag)
	if len(key) > 16 {
		other ^= maphash.Bytes(t.seed, key)
	} else if len(key) > 8 {
		other ^= le.Uint64(key[len(key)-8:]) * (t.secret[0] | 1)
	}
	high, low := bits.Mul64(slot.head^t.secret[0], other^t.secret[1])
	return slot, (high ^ low) * 0x9E3779B97F4A7C15 >> 32
}

func (t *interner) intern(space uint32, key []byte) uint32 {
	want, hash := t.slotFor(space, key)
	for mask := uint64(len(t.slots) - 1); ; hash++ {
		slot := &t.slots[hash&mask]
		if slot.number == 0 {
			want.number = uint32(len(t.keys)) + 1
			*slot = want
			t.insert(space, key)
			return want.number - 1
		}
		if slot.head == want.head && slot.tag == want.tag && (len(key) <= 8 || bytes.Equal(t.key(slot.number-1), key)) {
			return slot.number - 1
		}
	}
}

func (t *interner) insert(space uint32, key []byte) {
	t.keys = append(t.keys, internKey{len(t.arena), uint32(len(key)), space})
	t.arena = append(t.arena, key...)
	if 2*len(t.keys) <= len(t.slots) {
		return
	}
	t.slots = make([]internSlot, 2*len(t.slots))
	mask := uint64(len(t.slots) - 1)
	for number, k := range t.keys {
		slot, hash := t.slotFor(k.space, t.key(uint32(number)))
		for t.slots[hash&mask].number != 0 {
			hash++
		}
		slot.number = uint32(number) + 1
		t.slots[hash&mask] = slot
	}
}

// sortKey stands for a key while it is sorted.
type sortKey struct {
	head   uint64
	number uint32
}

// sortKeys sorts by key, and equal keys by number.
func sortKeys(keys []sortKey, key func(number uint32) []byte) {
	slices.SortFunc(keys, func(a, b sortKey) int {
		if a.head != b.head {
			return cmp.Compare(a.head, b.head)
		}
		return cmp.Or(bytes.Compare(key(a.number), key(b.number)), cmp.Compare(a.number, b.number))
	})
}

// group returns the keys of each space, unsorted, in buf.
func (t *interner) group(spaces int, buf []sortKey) [][]sortKey {
	counts := make([]int, spaces)
	for _, k := range t.keys {
		counts[k.space]++
	}
	groups := make([][]sortKey, spaces)
	for space, count := range counts {
		groups[space], buf = buf[:0], buf[count:]
	}
	for number, k := range t.keys {
		groups[k.space] = append(groups[k.space], sortKey{dictionary.HeadOf(t.key(uint32(number))), uint32(number)})
	}
	return groups
}

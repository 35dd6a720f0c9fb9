// Package slot owns the hash from a document's id to its key and its slot, and sets of slots.
package slot

import (
	"crypto/sha256"
	"fmt"
	"math/bits"
	"strconv"
	"strings"
)

// Count is the number of slots. It and the hash are part of the stored formats.
const Count = 1024

// KeyBytes is the size of a Key.
const KeyBytes = 12

// Key stands for an id in the store's tables. With 96 bits, the chance that
// any two of a billion ids share one is below one in a hundred billion.
type Key [KeyBytes]byte

// KeyOf hashes an id.
func KeyOf(id []byte) Key {
	sum := sha256.Sum256(id)
	return Key(sum[:KeyBytes])
}

// Slot is the key's first ten bits, so keys in order are slots in order.
func (k Key) Slot() int { return int(k[0])<<2 | int(k[1])>>6 }

// Set is a set of slots. Its text is a list of ranges, as in "0-9,12".
type Set [Count / 64]uint64

func (s *Set) add(first, last int) {
	for slot := first; slot <= last; slot++ {
		s[slot/64] |= 1 << (slot % 64)
	}
}

// Has reports whether the set holds the slot.
func (s Set) Has(slot int) bool { return s[slot/64]&(1<<(slot%64)) != 0 }

// All returns the set of all slots.
func All() Set {
	var set Set
	for i := range set {
		set[i] = ^uint64(0)
	}
	return set
}

// Only returns the set of one slot.
func Only(slot int) Set {
	var set Set
	set.add(slot, slot)
	return set
}

// And returns the slots that both sets hold.
func (s Set) And(other Set) Set { return s.Minus(s.Minus(other)) }

// Or returns the slots that either set holds.
func (s Set) Or(other Set) Set {
	for i := range s {
		s[i] |= other[i]
	}
	return s
}

// Minus returns the slots that the other set lacks.
func (s Set) Minus(other Set) Set {
	for i := range s {
		s[i] &^= other[i]
	}
	return s
}

// Empty reports whether the set holds no slot.
func (s Set) Empty() bool { return s == Set{} }

// Covers reports whether the set holds all of another.
func (s Set) Covers(other Set) bool { return other.Minus(s).Empty() }

// Len counts the slots.
func (s Set) Len() int {
	count := 0
	for _, word := range s {
		count += bits.OnesCount64(word)
	}
	return count
}

func (s Set) String() string {
	var ranges []string
	for slot := 0; slot < Count; slot++ {
		if !s.Has(slot) {
			continue
		}
		first := slot
		for slot+1 < Count && s.Has(slot+1) {
			slot++
		}
		if first == slot {
			ranges = append(ranges, strconv.Itoa(first))
		} else {
			ranges = append(ranges, fmt.Sprintf("%d-%d", first, slot))
		}
	}
	return strings.Join(ranges, ",")
}

// MarshalText implements encoding.TextMarshaler.
func (s Set) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Set) UnmarshalText(text []byte) error {
	*s = Set{}
	for part := range strings.FieldsFuncSeq(string(text), func(r rune) bool { return r == ',' }) {
		from, to, isRange := strings.Cut(part, "-")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.Atoi(from)
		last, lastErr := strconv.Atoi(to)
		if firstErr != nil || lastErr != nil || first > last || last >= Count {
			return fmt.Errorf("%q is not a range of slots from 0 to %d", part, Count-1)
		}
		s.add(first, last)
	}
	return nil
}

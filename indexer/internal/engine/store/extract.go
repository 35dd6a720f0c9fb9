package store

import (
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

// extractBytes is how much of the store one call of Extract reads.
const extractBytes = 4 << 20

// Extract reads on from the cursor, and returns as a batch the changes in some slots that nothing has replaced.
// With erase, it returns a deletion for each such document instead.
func (s *Store) Extract(cursor Cursor, upTo uint64, slots slot.Set, erase bool) (Batch, Cursor, error) {
	var packer Packer
	next, err := s.eachLatest(cursor, upTo, slots, func(key slot.Key, change Change) {
		if !erase {
			packer.Add(key, change.ID, change.Document)
		} else if len(change.Document) > 0 {
			packer.Add(key, change.ID, nil)
		}
	})
	return packer.Finish(), next, err
}

// ExtractNumbered is Extract without erase. It also returns each change's version number, for Numbering.Carried.
func (s *Store) ExtractNumbered(cursor Cursor, upTo uint64, slots slot.Set) (Batch, []uint64, Cursor, error) {
	var (
		packer  Packer
		numbers []uint64
	)
	next, err := s.eachLatest(cursor, upTo, slots, func(key slot.Key, change Change) {
		packer.Add(key, change.ID, change.Document)
		numbers = append(numbers, change.Version)
	})
	return packer.Finish(), numbers, next, err
}

func (s *Store) eachLatest(cursor Cursor, upTo uint64, slots slot.Set, visit func(slot.Key, Change)) (Cursor, error) {
	chunk, err := s.Read(cursor, upTo, extractBytes)
	if err != nil {
		return cursor, err
	}
	defer chunk.Release()
	unlisted := false
	err = chunk.Each(func(change Change) {
		key := slot.KeyOf(change.ID)
		if !slots.Has(key.Slot()) {
			return
		}
		if s.lookup(key, Latest).sequence == change.Sequence {
			visit(key, change)
		} else if s.lookup(key, change.Sequence).sequence != change.Sequence {
			unlisted = true
		}
	})
	// A change that the key tables do not list was dropped by a compaction just now, or they are damaged and a move would leave it behind.
	if err == nil && unlisted {
		err = s.verifyOwnTables()
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	// In a store that was closed meanwhile, every change looks replaced.
	if s.closed {
		err = ErrClosed
	}
	return chunk.Next, err
}

// Fraction returns how much of the store lies before a cursor.
func (s *Store) Fraction(cursor Cursor) float64 {
	_, total := s.Backlog(0)
	_, left := s.Backlog(cursor.Index)
	return min(1, float64(total-left+int64(cursor.Blocks)*blockBytes)/float64(max(1, total)))
}

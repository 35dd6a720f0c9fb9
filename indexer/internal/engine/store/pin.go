package store

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

// tailVersionBytes is about what the tail holds in memory for one change.
const tailVersionBytes = 64

// Pin keeps every version that a store had at one moment, whatever is compacted later. It must be released.
type Pin struct {
	store   *Store
	files   []*file
	tails   []*tail
	sources []blockSource
}

// Pin returns the store as it is now.
func (s *Store) Pin() (*Pin, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.closed {
		return nil, ErrClosed
	}
	p := &Pin{store: s, files: slices.Clone(s.files), tails: slices.Clone(s.tails), sources: s.sources()}
	for _, source := range p.sources {
		source.Retain()
	}
	return p, nil
}

// Release lets go of the files.
func (p *Pin) Release() {
	for _, source := range p.sources {
		source.Release()
	}
}

// Memory adds what the pin keeps in memory, under a key that other pins of it share.
func (p *Pin) Memory(shared map[any]int64) {
	for i, t := range p.tails {
		shared[t] = int64(p.sources[len(p.files)+i].extents.last().records) * tailVersionBytes
	}
}

// Place is where a version of a document lies.
type Place struct {
	// Size is 0 if the pin has no such document.
	Size          int
	source, block int
	id            []byte
	sequence      uint64
}

// Find looks up a version without reading it.
func (p *Pin) Find(id []byte, sequence uint64) Place {
	p.store.mu.RLock() // The tail may still grow.
	v, number := findIn(p.files, p.tails, slot.KeyOf(id), sequence)
	p.store.mu.RUnlock()
	if v.size == 0 || sequence != Latest && v.sequence != sequence || v.ordinal >= p.sources[number].extents.last().records {
		return Place{}
	}
	return Place{Size: int(v.size), source: number, block: p.sources[number].extents.holding(v.ordinal), id: id, sequence: v.sequence}
}

// Read visits documents that were found, in the order of the disk, so that it unpacks each block once. A document is valid during its visit.
func (p *Pin) Read(places []Place, visit func(i int, document []byte)) error {
	order := make([]int, len(places))
	for i := range order {
		order[i] = i
	}
	byBlock := func(a, b int) int { return cmp.Or(places[a].source-places[b].source, places[a].block-places[b].block) }
	slices.SortFunc(order, byBlock)
	reader := readers.Get().(*blockReader)
	defer readers.Put(reader)
	for len(order) > 0 {
		n := 1
		for n < len(order) && byBlock(order[0], order[n]) == 0 {
			n++
		}
		first, wanted := places[order[0]], order[:n]
		order = order[n:]
		if err := reader.each(p.sources[first.source], first.block, func(change Change) bool {
			wanted = slices.DeleteFunc(wanted, func(i int) bool {
				found := places[i].sequence == change.Sequence && bytes.Equal(places[i].id, change.ID)
				if found {
					visit(i, change.Document)
				}
				return found
			})
			return len(wanted) > 0
		}); err != nil {
			return p.store.note(err)
		}
	}
	return nil
}

package catalog

import (
	"sync"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// slotMaskCache remembers which documents of a segment lie in the slots that were last asked to be hidden.
type slotMaskCache struct {
	mu     sync.Mutex
	slots  slot.Set
	hidden *segment.Exclusions
	// both is hidden together with the exclusion list excluded.
	excluded, both *segment.Exclusions
}

// Without returns the view's segments with the documents of some slots hidden. The first call for a segment hashes all its ids.
func (v *View) Without(slots slot.Set) []segment.Source {
	if slots.Empty() {
		return v.Sources
	}
	sources := make([]segment.Source, len(v.parts))
	for i, p := range v.parts {
		sources[i] = p.Source
		sources[i].Excluded = p.slotMask.exclusions(p.Source, slots)
	}
	return sources
}

// Hidden counts the live documents that Without hides.
func (v *View) Hidden(slots slot.Set) (documents int64) {
	for i, source := range v.Without(slots) {
		documents += int64(source.Excluded.Len() - v.Sources[i].Excluded.Len())
	}
	return documents
}

func (c *slotMaskCache) exclusions(source segment.Source, slots slot.Set) *segment.Exclusions {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.slots != slots {
		c.slots, c.hidden = slots, documentsIn(source.Segment, slots)
		c.excluded, c.both = nil, c.hidden
	}
	if c.excluded != source.Excluded {
		c.excluded, c.both = source.Excluded, c.hidden.Or(source.Excluded)
	}
	return c.both
}

func documentsIn(s *segment.Segment, slots slot.Set) (found *segment.Exclusions) {
	const step = 64 << 10
	var (
		id   []byte
		docs []uint32
	)
	for doc := range uint32(s.Docs()) {
		id = s.AppendID(id[:0], doc)
		if slots.Has(slot.KeyOf(id).Slot()) {
			docs = append(docs, doc)
		}
		if len(docs) == step {
			found, docs = found.With(docs...), docs[:0]
		}
	}
	return found.With(docs...)
}

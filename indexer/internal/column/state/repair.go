package state

import (
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// These change the state outside the log. Only the repair of a lone copy may.

// AddCollection adds a collection whose store is sealed up to the log index stored.
func (c *Checkpoint) AddCollection(name string, created, stored uint64, fields mapping.Mapping) {
	c.Collections = append(c.Collections, collectionRecord{Name: name, Created: created, Schema: fields, Stored: stored})
}

// SkipFeed takes an ordered feed's batches up to a sequence number as applied.
func (s *State) SkipFeed(c *Collection, name string, sequence uint64) {
	head := s.Head()
	s.mu.Lock()
	defer s.mu.Unlock()
	c.feeds.Advance(name, feed.Part{Slots: head.Group.Slots, Sequence: sequence}, head.Group.Held(), head.Index)
}

package state

import (
	"maps"
	"sync/atomic"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// Storage opens the documents of collections. A volume implements it on disk, and tests do in memory.
type Storage interface {
	// Open returns a collection's documents as they were at the log index stored, which is 0 for a new collection.
	Open(c *Collection, stored uint64) (Documents, error)
}

// Documents is the stored documents of one collection. They are the only part of the state that is not in memory.
type Documents interface {
	// Append stores a write's batch under its Numbering, and returns how many of its changes met a document.
	Append(index uint64, w *Write) (replaced int, err error)
	// Current returns the sequence number of an id's document, or 0 if it has none.
	Current(id []byte) uint64
	// Version returns the version number of a key's document, or 0 if it has none.
	Version(key slot.Key) uint64
	// HighestSequence returns the highest sequence number that any slot has given out.
	HighestSequence() uint64
	// Empty reports whether there is no document.
	Empty() bool
	// Poke reports that the collection's mapping or requests have changed.
	Poke()
	// Drop reports that the collection has been deleted.
	Drop()
}

// Collection is what the log says about one collection.
type Collection struct {
	Name string
	// Created is the log index that made the collection.
	Created   uint64
	Documents Documents

	orders atomic.Pointer[catalog.Orders]
	// feeds, copied and numbering are guarded by State.mu.
	feeds     feed.Positions
	copied    uint64
	numbering numbering
}

func (s *State) openCollection(record collectionRecord) (c *Collection, err error) {
	c = &Collection{Name: record.Name, Created: record.Created, feeds: feed.Positions{}, copied: record.Copied, numbering: record.Numbering}
	maps.Copy(c.feeds, record.Feeds)
	c.orders.Store(&catalog.Orders{Fields: record.Schema, Requests: record.Requests})
	c.Documents, err = s.storage.Open(c, record.Stored)
	return c, err
}

// Orders returns the collection's mapping and the requests for work on its index.
func (c *Collection) Orders() catalog.Orders { return *c.orders.Load() }

// Mapping returns the collection's latest mapping.
func (c *Collection) Mapping() mapping.Mapping { return c.orders.Load().Fields }

// updateOrders changes what the log says about the collection.
func (c *Collection) updateOrders(change func(*catalog.Orders)) {
	orders := *c.orders.Load()
	change(&orders)
	c.orders.Store(&orders)
	c.Documents.Poke()
}

// maxCollections bounds the collections of a cluster.
const maxCollections = 256

// collectionRecord is a collection in a checkpoint.
type collectionRecord struct {
	Name string `json:"name"`
	// Created is the log index that made the collection. It names its directories, so no user's text reaches a path.
	Created  uint64           `json:"created"`
	Schema   mapping.Mapping  `json:"schema"`
	Stored   uint64           `json:"stored"`
	Feeds    feed.Positions   `json:"feeds,omitempty"`
	Requests catalog.Requests `json:"requests,omitzero"`
	// Copied is how far the last incoming move has come, as a log index of its source.
	Copied uint64 `json:"copied,omitempty"`
	// Numbering is zero until cluster version 2.
	Numbering numbering `json:"numbering,omitzero"`
}

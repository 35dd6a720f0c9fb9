package catalog

import (
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// Snapshot is a view with the documents that it names. It must be released.
type Snapshot struct {
	*View
	Documents *store.Pin

	refs *disk.Refs
}

// Snapshot returns the current index and its documents.
func (c *Catalog) Snapshot() (*Snapshot, error) {
	for {
		view := c.View()
		pin, err := c.Store.Pin()
		if err != nil {
			view.Release()
			return nil, err
		}
		// A compaction spares only what the current view needs.
		snapshot := &Snapshot{view, pin, disk.NewRefs(func() {
			view.Release()
			pin.Release()
		})}
		if c.peek() == view {
			return snapshot, nil
		}
		snapshot.Release()
	}
}

// Retain adds a user, who must release it too.
func (s *Snapshot) Retain() *Snapshot {
	s.refs.Retain()
	return s
}

// Release lets go of the segments and the store's files.
func (s *Snapshot) Release() { s.refs.Release() }

// Memory returns what the snapshot keeps in memory, under keys that other snapshots share.
func (s *Snapshot) Memory() map[any]int64 {
	shared := map[any]int64{}
	for _, p := range ofKinds(s.parts, WordList) {
		shared[p.Segment] = p.info.Size
	}
	s.Documents.Memory(shared)
	return shared
}

package volume

import (
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// Capture is all documents of a column at one place in its log. It must be released.
type Capture struct {
	// Slots are those that the column owns. The files hold no live document of any other.
	Slots       slot.Set
	Collections []Captured

	Checkpoint state.Checkpoint
	// OnRelease, if it is set, is called by Release.
	OnRelease func()
}

// Captured is one collection of a Capture.
type Captured struct {
	Name   string
	Fields mapping.Mapping
	// Stored is the position to give to store.Open, with the files in one directory.
	Stored    uint64
	Documents int64
	Files     []store.SealedFile
}

// Capture takes a checkpoint, and holds on to the store files that it names.
func (v *Volume) Capture() (*Capture, error) {
	v.writing.Lock()
	defer v.writing.Unlock()
	frozen, err := v.checkpoint()
	if err != nil {
		return nil, err
	}
	c := &Capture{Checkpoint: frozen.saved, Slots: frozen.saved.Group.Slots}
	for i, record := range frozen.saved.Collections {
		c.Collections = append(c.Collections, Captured{
			Name: record.Name, Fields: record.Schema, Stored: record.Stored, Documents: frozen.documents[i], Files: frozen.collections[i].Store.Sealed(),
		})
	}
	return c, nil
}

// Release lets go of the files.
func (c *Capture) Release() {
	if c.OnRelease != nil {
		c.OnRelease()
	}
	for _, captured := range c.Collections {
		for _, file := range captured.Files {
			file.Release()
		}
	}
}

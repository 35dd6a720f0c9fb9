package column

import (
	"context"
	"sync/atomic"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// Capture is all documents of a column at one place in its log. It must be released.
type Capture struct {
	// Slots are those that the column owns. The files hold no live document of any other.
	Slots       slot.Set
	Collections []Captured

	checkpoint checkpoint
	// held is set while the capture is counted there.
	held *atomic.Int32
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

// Release lets go of the files.
func (c *Capture) Release() {
	if c.held != nil {
		c.held.Add(-1)
	}
	for _, captured := range c.Collections {
		for _, file := range captured.Files {
			file.Release()
		}
	}
}

// Capture holds every write that the column has acknowledged. Only the master makes one, and
// any other row refuses with Elsewhere. While the column takes part in a move, it refuses with Conflict.
func (row *Row) Capture(ctx context.Context) (*Capture, error) {
	return asMaster(row, func(m *master, ctx context.Context, _ *struct{}) (*Capture, error) {
		if err := m.confirm(ctx); err != nil {
			return nil, err
		}
		captured, err := m.capture()
		if err != nil {
			return nil, err
		}
		if captured.checkpoint.Group.Move != nil {
			captured.Release()
			return nil, errcode.Errorf(errcode.Conflict, "slots of column %d are moving", m.identity.Seat.Column)
		}
		captured.held = &m.captures
		captured.held.Add(1)
		return captured, nil
	})(ctx, nil)
}

func (r *replica) capture() (*Capture, error) {
	c := &Capture{}
	err := r.node.Exclusive(func() (err error) {
		if c.checkpoint, err = r.state.checkpoint(); err != nil {
			r.stop(err)
			return err
		}
		c.Slots = c.checkpoint.Group.Slots
		for _, record := range c.checkpoint.Collections {
			documents := r.state.collection(record.Name).Store
			c.Collections = append(c.Collections, Captured{
				Name: record.Name, Fields: record.Schema, Stored: record.Stored, Documents: documents.Stats().Documents, Files: documents.Sealed(),
			})
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return c, nil
}

package replica

import (
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

// Capture takes a checkpoint, and holds on to the store files that it names.
func (r *Replica) Capture() (*volume.Capture, error) {
	c := &volume.Capture{}
	err := r.Node.Exclusive(func() (err error) {
		if c.Checkpoint, err = r.Volume.Checkpoint(); err != nil {
			r.Stop(err)
			return err
		}
		c.Slots = c.Checkpoint.Group.Slots
		for _, record := range c.Checkpoint.Collections {
			documents := r.Volume.Collection(record.Name).Store
			c.Collections = append(c.Collections, volume.Captured{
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

package replica

import (
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

// Capture takes a checkpoint, and holds on to the store files that it names. A checkpoint that fails stops the replica.
func (r *Replica) Capture() (*volume.Capture, error) {
	c, err := r.Volume.Capture()
	if err != nil {
		r.Stop(err)
	}
	return c, err
}

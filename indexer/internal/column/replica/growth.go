package replica

import "slices"

// Overgrown returns the Created of each collection whose feed should wait for this row to drop dead documents.
// It is asked with every message of the master's, so it looks only at those that can have changed.
func (r *Replica) Overgrown() (created []uint64) {
	growing := r.Growing.Load()
	if growing == nil {
		return nil
	}
	for _, c := range append(slices.Clip(*growing), r.Volume.LastWritten.Load()) {
		if c != nil && !slices.Contains(created, c.Created) && c.Overgrown() {
			created = append(created, c.Created)
		}
	}
	return created
}

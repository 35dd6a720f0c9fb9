package disk

import "sync/atomic"

// Refs counts the users of something that the garbage collector cannot free, such as a mapping.
type Refs struct {
	count atomic.Int64
	free  func()
}

// NewRefs returns the first reference. The last Release calls free.
func NewRefs(free func()) *Refs {
	refs := &Refs{free: free}
	refs.count.Store(1)
	return refs
}

// Retain adds a reference. The caller must hold one already, or a lock that keeps one held.
func (r *Refs) Retain() { r.count.Add(1) }

// Release drops a reference.
func (r *Refs) Release() {
	if r.count.Add(-1) == 0 {
		r.free()
	}
}

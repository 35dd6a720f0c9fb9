//go:build !linux || cgo

package filter

// confine leaves the limit to watchMemory. macOS enforces none, and C's threads
// and the race detector reserve far more address space than they use.
func confine(int64) error { return nil }

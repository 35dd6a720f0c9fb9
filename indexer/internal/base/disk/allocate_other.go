//go:build !linux

package disk

func (f systemFile) Allocate(size int64) error { return f.fill(size) }

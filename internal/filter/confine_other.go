//go:build !linux || cgo

package filter

import "runtime/metrics"

// confine leaves the limit to watchMemory. macOS enforces none, and C's threads
// and the race detector reserve far more address space than they use.
func confine(int64) (lift func() error, err error) { return func() error { return nil }, nil }

// memoryInUse is Go's own count. PDFium has a fixed share beside it.
func memoryInUse() int64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64() - samples[1].Value.Uint64())
}

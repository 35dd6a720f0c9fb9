//go:build !cgo

package filter

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// heapArena is the step in which Go reserves address space for its heap. The first is reserved at the start.
const heapArena = 64 << 20

// confine has the kernel refuse this process much more than limit on top of what it has mapped,
// so that no single allocation gets far past the limit before watchMemory sees it. lift undoes that.
//
// It limits address space. RLIMIT_DATA would let one allocation of any size
// through, since Go maps its heap over space that it has reserved before.
func confine(limit int64) (lift func() error, err error) {
	// When a container runs out of memory, the kernel should end this process and not the indexer.
	_ = os.WriteFile("/proc/self/oom_score_adj", []byte("1000"), 0)
	var before unix.Rlimit
	mapped, _, err := memoryOfSelf()
	if err == nil {
		err = unix.Getrlimit(unix.RLIMIT_AS, &before)
	}
	if err == nil {
		most := min(before.Cur, uint64(mapped+max(limit-heapArena, heapArena/4)))
		err = unix.Setrlimit(unix.RLIMIT_AS, &unix.Rlimit{Cur: most, Max: before.Max})
	}
	if err != nil {
		return nil, fmt.Errorf("cannot limit the memory of a filter process: %w", err)
	}
	return func() error { return unix.Setrlimit(unix.RLIMIT_AS, &before) }, nil
}

// memoryInUse includes PDFium's, which Go does not know of.
func memoryInUse() int64 {
	_, private, _ := memoryOfSelf() // confine has reported it if this cannot be read.
	return private
}

func memoryOfSelf() (mapped, private int64, err error) {
	var resident, shared int64
	statm, err := os.ReadFile("/proc/self/statm")
	if err == nil {
		_, err = fmt.Sscan(string(statm), &mapped, &resident, &shared)
	}
	page := int64(os.Getpagesize())
	return mapped * page, (resident - shared) * page, err
}

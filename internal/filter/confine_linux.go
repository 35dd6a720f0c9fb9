//go:build !cgo

package filter

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// heapArena is the step in which Go reserves address space for its heap. The first is reserved at the start.
const heapArena = 64 << 20

// confine has the kernel refuse this process more memory than limit.
//
// It limits address space. RLIMIT_DATA would let one allocation of any size
// through, since Go maps its heap over space that it has reserved before.
func confine(limit int64) error {
	var pages int64
	statm, err := os.ReadFile("/proc/self/statm")
	if err == nil {
		_, err = fmt.Sscan(string(statm), &pages)
	}
	var space unix.Rlimit
	if err == nil {
		err = unix.Getrlimit(unix.RLIMIT_AS, &space)
	}
	if err == nil {
		most := min(space.Cur, uint64(pages*int64(os.Getpagesize())+max(limit-heapArena, heapArena/4)))
		err = unix.Setrlimit(unix.RLIMIT_AS, &unix.Rlimit{Cur: most, Max: most})
	}
	if err != nil {
		return fmt.Errorf("cannot limit the memory of a filter process: %w", err)
	}
	return nil
}

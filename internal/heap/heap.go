// Package heap owns how much garbage an indexer's process keeps, and gives memory back when it idles.
package heap

import (
	"context"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// The collector lets garbage grow to a share of the live heap. A small heap gets a larger share,
	// about leastGarbage, or a stream of searches would have it run all the time.
	leastPercent, mostPercent = 40, 400
	leastGarbage              = 20 << 20

	interval = time.Second
	// A process that allocates less than idleBytes in each of idleLooks intervals is idle.
	idleBytes, idleLooks = 512 << 10, 2
	// worthReturning is how much an idle process must have allocated since it last gave memory back.
	worthReturning = 4 << 20
)

// percentFor returns the GOGC for a live heap. It has few values, since each change stops the world.
func percentFor(live uint64) int {
	return int(min(max(100*leastGarbage/max(live, 1)/leastPercent*leastPercent, leastPercent), mostPercent))
}

// idleness decides when to give memory back.
type idleness struct {
	// allocated is the total at the last look, and returnedAt that when memory was last given back.
	allocated, returnedAt uint64
	quiet                 int
}

func (i *idleness) due(allocated uint64) bool {
	if i.quiet++; allocated-i.allocated >= idleBytes {
		i.quiet = 0
	}
	i.allocated = allocated
	if i.quiet < idleLooks || allocated-i.returnedAt < worthReturning {
		return false
	}
	i.returnedAt = allocated
	return true
}

// Keep tunes the collector until ctx ends.
func Keep(ctx context.Context) {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/heap/allocs:bytes"}}
	percent, idle, ticker := leastPercent, idleness{}, time.NewTicker(interval)
	defer ticker.Stop()
	defer debug.SetGCPercent(debug.SetGCPercent(percent))
	// The heap can multiply between two ticks, so each collection prompts a look too.
	collected := make(chan struct{}, 1)
	await := func() { runtime.AddCleanup(new(*int), func(c chan struct{}) { c <- struct{}{} }, collected) }
	for await(); ; {
		select {
		case <-ctx.Done():
			return
		case <-collected:
			await()
			metrics.Read(samples)
			if next := percentFor(samples[0].Value.Uint64()); next != percent {
				percent = next
				debug.SetGCPercent(percent)
			}
		case <-ticker.C:
			if metrics.Read(samples); idle.due(samples[1].Value.Uint64()) {
				runtime.GC() // Pools let go only at the second collection.
				debug.FreeOSMemory()
			}
		}
	}
}

package column

import (
	"context"
	"fmt"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/sensor"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

const (
	senseInterval = 600 * time.Millisecond
	refusalTime   = time.Minute
)

// sensed is the last look at the machine.
type sensed struct {
	sensor.Readings
	space disk.Space
	// refusing is true while feeds are refused for want of room, which a large batch can be above the floor.
	refusing bool
}

// refusal is the last time that a feed found too little room.
type refusal struct {
	at   time.Time
	free int64
}

// stands reports whether nothing has happened since that would let the feed in.
func (r *refusal) stands(space disk.Space) bool {
	return r != nil && space.Free < r.free+space.Floor() && time.Since(r.at) < refusalTime
}

func (s *sensed) diskFull() bool { return s.refusing || s.space.Free < s.space.Floor() }

// strained reports whether the row would refuse feeds as a master.
func (s *sensed) strained() bool { return s.diskFull() || s.LowMemory }

func diskFullMessage(seat string) string {
	return fmt.Sprintf("the disk of %s is full, so it takes no documents as master, and merges wait; enlarge the volume or delete a collection, and all goes on by itself", seat)
}

func lowMemoryMessage(seat string) string {
	return fmt.Sprintf("%s is near its memory limit, so indexing and merges pause and feeds are pushed back; if that lasts, raise the limit", seat)
}

func (r *replica) surroundings() catalog.Surroundings {
	return catalog.Surroundings{
		Settings: func() catalog.Settings { return r.state.group().catalogSettings(r.memoryLimit) },
		Conditions: func() catalog.Conditions {
			g := r.state.group()
			return catalog.Conditions{Readings: r.sensed.Load().Readings, SuspendedAt: g.SuspendedAt, Lent: g.lent(), Trace: r.Tracing(), ClusterVersion: g.ClusterVersion()}
		},
		Report: func(event catalog.Event) { r.journal.note(event.Warning, event.Reason, "%s", event.Message) },
		Logger: r.logger,
	}
}

func (r *replica) space() disk.Space { return r.state.dir.Space() }

// sense measures the machine and passes changes on, until ctx ends.
func (r *replica) sense(ctx context.Context) error {
	watch, seat := sensor.NewWatch(r.machine), r.identity.Seat.String()
	var reported sensed
	for ok := true; ok; ok = notify.Beat(ctx, senseInterval) {
		now := &sensed{Readings: watch.Sample(r.state.group().thresholds(r.memoryLimit), r.searches.Load()), space: r.space()}
		now.refusing = r.refusal.Load().stands(now.space)
		before := r.sensed.Swap(now)
		r.reserve.Refill(now.space)
		switch {
		case now.diskFull() && !reported.diskFull():
			r.journal.note(true, "DiskFull", "%s", diskFullMessage(seat))
		case !now.diskFull() && reported.diskFull():
			r.journal.note(false, "DiskHasRoom", "the disk of %s has room again", seat)
		}
		switch {
		case now.LowMemory && !reported.LowMemory:
			r.journal.note(true, "MemoryLow", "%s", lowMemoryMessage(seat))
		case !now.LowMemory && reported.LowMemory:
			r.journal.note(false, "MemoryHasRoom", "%s is no longer near its memory limit", seat)
		}
		if reported = *now; *now != *before {
			r.state.poke()
		}
	}
	return nil
}

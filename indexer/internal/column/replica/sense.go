package replica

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
	// SenseInterval is how often the machine is measured.
	SenseInterval = 600 * time.Millisecond
	refusalTime   = time.Minute
)

// MachineState is the last look at the machine.
type MachineState struct {
	sensor.Readings
	Space disk.Space
	// refusing is true while feeds are refused for want of room, which a large batch can be above the floor.
	refusing bool
}

// refusal is the last time that a feed found too little room.
type refusal struct {
	at   time.Time
	free int64
}

// stillApplies reports whether nothing has happened since that would let the feed in.
func (r *refusal) stillApplies(space disk.Space) bool {
	return r != nil && space.Free < r.free+space.Floor() && time.Since(r.at) < refusalTime
}

// DiskFull reports whether feeds are refused for lack of room.
func (s *MachineState) DiskFull() bool { return s.refusing || s.Space.Free < s.Space.Floor() }

// RefusesFeeds reports whether the row would refuse feeds as a master.
func (s *MachineState) RefusesFeeds() bool { return s.DiskFull() || s.LowMemory }

// DiskFullMessage tells the user what a full disk holds up.
func DiskFullMessage(seat string) string {
	return fmt.Sprintf("the disk of %s is full, so it takes no documents as master, and merges wait; enlarge the volume or delete a collection, and all goes on by itself", seat)
}

// LowMemoryMessage tells the user what low memory holds up.
func LowMemoryMessage(seat string) string {
	return fmt.Sprintf("%s is near its memory limit, so indexing and merges pause and feeds are pushed back; if that lasts, raise the limit", seat)
}

func (r *Replica) environment() catalog.Environment {
	return catalog.Environment{
		Settings: func() catalog.Settings { return r.Group().CatalogSettings(r.memoryLimit) },
		Conditions: func() catalog.Conditions {
			g := r.Group()
			return catalog.Conditions{Readings: r.MachineState.Load().Readings, SuspendedAt: g.SuspendedAt, Lent: g.ReadByMove(), Trace: r.Tracing(), ClusterVersion: g.ClusterVersion()}
		},
		Report: func(event catalog.Event) { r.Journal.Record(event.Warning, event.Reason, "%s", event.Message) },
		Logger: r.Logger(),
	}
}

// Space measures the disk of the volume.
func (r *Replica) Space() disk.Space { return r.Volume.Dir.Space() }

// WatchMachine measures the machine and passes changes on, until ctx ends.
func (r *Replica) WatchMachine(ctx context.Context) error {
	watch, seat := sensor.NewWatch(r.machine), r.Identity.Seat.String()
	var reported MachineState
	for ok := true; ok; ok = notify.Beat(ctx, SenseInterval) {
		now := &MachineState{Readings: watch.Sample(r.Group().Thresholds(r.memoryLimit), r.Searches.Load()), Space: r.Space()}
		now.refusing = r.refusal.Load().stillApplies(now.Space)
		before := r.MachineState.Swap(now)
		r.reserve.Refill(now.Space)
		switch {
		case now.DiskFull() && !reported.DiskFull():
			r.Journal.Record(true, "DiskFull", "%s", DiskFullMessage(seat))
		case !now.DiskFull() && reported.DiskFull():
			r.Journal.Record(false, "DiskHasRoom", "the disk of %s has room again", seat)
		}
		switch {
		case now.LowMemory && !reported.LowMemory:
			r.Journal.Record(true, "MemoryLow", "%s", LowMemoryMessage(seat))
		case !now.LowMemory && reported.LowMemory:
			r.Journal.Record(false, "MemoryHasRoom", "%s is no longer near its memory limit", seat)
		}
		reported = *now
		if *now != *before {
			r.Volume.Poke()
		}
	}
	return nil
}

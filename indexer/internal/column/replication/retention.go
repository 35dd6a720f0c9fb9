package replication

import (
	"context"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

const (
	// RetentionInterval is how often a member looks for log that it can drop.
	RetentionInterval = 200 * time.Millisecond
	squeezeInterval   = 2 * time.Second
	// maxKeptBytes is how much log a row keeps for an absent member. Past it, that member will get a snapshot.
	// For one that is catching up, the limit is a tenth of the volume.
	maxKeptBytes = 256 << 20
)

// retention is the log indexes after which members should keep their logs.
type retention struct {
	// rows is what every member holds, and following what those hold that are present and take entries.
	rows, following uint64
	// witness is what enough rows hold. Of the rest, the witness has a copy that a majority needs.
	witness uint64
}

// retain decides what each kind of member must keep, given how much of the log each holds.
func retain(g *state.Group, column int, commit uint64, matches map[uint64]uint64, present func(state.MemberID) bool) retention {
	held := func(id state.MemberID) uint64 { return min(commit, matches[uint64(id)]) }
	kept := retention{rows: commit, following: commit, witness: g.HeldByRows(column, held)}
	for _, m := range g.Members {
		match := held(m.ID)
		kept.rows = min(kept.rows, match)
		if match > 0 && present(m.ID) {
			kept.following = min(kept.following, match)
		}
	}

	return kept
}

// measureRetention is all zero on a member that does not lead.
func (t *Transport) measureRetention() retention {
	commit, matches := t.Node.Matches()
	if len(matches) == 0 {
		t.retention.Store(nil)
		return retention{}
	}
	kept := retain(t.Group(), t.Identity.Seat.Column, commit, matches, t.Peers.Present)
	t.retention.Store(&kept)
	return kept
}

// keepFor is what to tell a member about keeping its log, or 0.
func (t *Transport) keepFor(id state.MemberID) uint64 {
	kept := t.retention.Load()
	if m, known := t.Group().Member(id); !known || kept == nil {
		return 0
	} else if m.Witness {
		return kept.witness
	}
	return kept.rows
}

// TrimLog drops, until ctx ends, the log that neither this member nor another needs.
func (t *Transport) TrimLog(ctx context.Context) error {
	var squeezed time.Time
	for notify.Beat(ctx, RetentionInterval) {
		size, now := t.Log.Size(), t.MachineState.Load()
		// A witness has no stores to seal, so it need not let its log grow to a row's measure. Nor may a row that is short of disk.
		witnessDue := t.Identity.Seat.Witness && t.keep.Load() > t.Volume.Checkpointed.Load() && size > min(volume.CheckpointBytes, t.Group().WitnessLogBytes())/4
		short := (now.DiskFull() || size > now.Space.Free) && size > now.Space.Floor()/4
		if witnessDue || short && time.Since(squeezed) > squeezeInterval {
			squeezed = time.Now()
			t.Volume.RequestCheckpoint()
		}
		t.Truncate()
	}
	return nil
}

// Truncate returns the index up to which the log may now be dropped.
func (t *Transport) Truncate() uint64 {
	kept := t.measureRetention()
	if own := t.keepFor(t.Identity.Member); own > 0 {
		t.keep.Store(own)
	}
	index := t.Volume.Checkpointed.Load()
	switch size, share := t.Log.Size(), t.MachineState.Load().Space.Total/10; {
	// A damaged store is of no use as a snapshot.
	case t.Identity.Seat.Witness || size < min(share, maxKeptBytes) || size < share && t.Damage() != nil:
		index = t.oldestSnapshot(min(index, t.keep.Load()))
	case size < share && kept.following > 0:
		index = t.oldestSnapshot(min(index, kept.following))
	}
	if first, _ := t.Log.FirstIndex(); index >= first {
		t.Node.Truncate(index)
	}
	return index
}

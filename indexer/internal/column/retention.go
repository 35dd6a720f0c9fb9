package column

import (
	"context"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
)

const (
	retentionInterval = 200 * time.Millisecond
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

// enoughRows is how many rows make a majority of a column with a witness.
func (g *group) enoughRows(column int) int {
	if column >= len(g.Plan.Columns) {
		return client.MaxRows
	}
	return max(2, len(g.Plan.Columns[column].Rows)/2+1)
}

func retain(members []member, enough int, commit uint64, matches map[uint64]uint64, present func(memberID) bool) retention {
	kept := retention{rows: commit, following: commit}
	var rows []uint64
	for _, m := range members {
		match := min(commit, matches[uint64(m.ID)])
		if kept.rows = min(kept.rows, match); !m.Witness {
			rows = append(rows, match)
		}
		if match > 0 && present(m.ID) {
			kept.following = min(kept.following, match)
		}
	}
	if slices.Sort(rows); len(rows) >= enough {
		kept.witness = rows[len(rows)-enough]
	}
	return kept
}

// measureRetention is all zero on a member that does not lead.
func (r *replica) measureRetention() retention {
	commit, matches := r.node.Matches()
	if len(matches) == 0 {
		r.retention.Store(nil)
		return retention{}
	}
	g := r.state.group()
	kept := retain(g.Members, g.enoughRows(r.identity.Seat.Column), commit, matches, r.transport.present)
	r.retention.Store(&kept)
	return kept
}

// keepFor is what to tell a member about keeping its log, or 0.
func (r *replica) keepFor(id memberID) uint64 {
	kept := r.retention.Load()
	if m, known := r.state.group().member(id); !known || kept == nil {
		return 0
	} else if m.Witness {
		return kept.witness
	}
	return kept.rows
}

// trimLog drops, until ctx ends, the log that neither this member nor another needs.
func (r *replica) trimLog(ctx context.Context) error {
	var squeezed time.Time
	for notify.Beat(ctx, retentionInterval) {
		size, now := r.log.Size(), r.sensed.Load()
		// A witness has no stores to seal, so it need not let its log grow to a row's measure. Nor may a row that is short of disk.
		witnessDue := r.state.witness && r.keep.Load() > r.state.checkpointed.Load() && size > min(checkpointBytes, r.state.group().witnessLogBytes())/4
		short := (now.diskFull() || size > now.space.Free) && size > now.space.Floor()/4
		sparse := slices.ContainsFunc(r.state.all(), func(c *collection) bool { return c.Store.SealDue() })
		if witnessDue || (short || sparse) && time.Since(squeezed) > squeezeInterval {
			squeezed = time.Now()
			if err := r.node.Exclusive(func() error { _, err := r.state.checkpoint(); return err }); err != nil {
				return err
			}
		}
		r.truncate()
	}
	return nil
}

// truncate returns the index up to which the log may now be dropped.
func (r *replica) truncate() uint64 {
	kept := r.measureRetention()
	if own := r.keepFor(r.identity.Member); own > 0 {
		r.keep.Store(own)
	}
	index := r.state.checkpointed.Load()
	switch size, share := r.log.Size(), r.sensed.Load().space.Total/10; {
	// A damaged store is of no use as a snapshot.
	case r.state.witness || size < min(share, maxKeptBytes) || size < share && r.damage() != nil:
		index = r.transport.oldestSnapshot(min(index, r.keep.Load()))
	case size < share && kept.following > 0:
		index = r.transport.oldestSnapshot(min(index, kept.following))
	}
	if first, _ := r.log.FirstIndex(); index >= first {
		r.node.Truncate(index)
	}
	return index
}

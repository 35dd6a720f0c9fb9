package column

import (
	"context"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replication"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

// sealInterval spaces out the checkpoints that are taken only so that a store can be compacted, unless that is urgent.
const sealInterval = 2 * time.Second

// watchGrowth has stores sealed when they are due for a compaction, and notes which are near their bound, until ctx ends.
func (r *member) watchGrowth(ctx context.Context) error {
	var (
		sealed  time.Time
		applied uint64
		settled bool
	)
	for notify.Beat(ctx, replication.RetentionInterval) {
		head := r.Volume.Head().Index
		if settled && head == applied {
			continue
		}
		var growing []*volume.Collection
		due, urgent := false, false
		for _, c := range r.Volume.Collections() {
			near := c.CompactionUrgent()
			if near {
				growing = append(growing, c)
			}
			if c.Store.SealDue() {
				due, urgent = true, urgent || near
			}
		}
		// A backup that cannot copy indexes cannot compact either, however long the feed waits.
		failing := r.follower.Failure() != nil
		if failing {
			r.Growing.Store(nil)
		} else {
			r.Growing.Store(&growing)
		}
		if urgent || due && time.Since(sealed) > sealInterval {
			sealed = time.Now()
			r.Volume.RequestCheckpoint()
		}
		applied, settled = head, !due && !failing && growing == nil
	}
	return nil
}

// awaitReclaim holds documents back while their collection has too many dead ones on disk.
// A backup only slows the feed, since no write may depend on one row.
func (m *master) awaitReclaim(ctx context.Context, c *volume.Collection) error {
	if c == nil {
		return nil
	}
	if !c.AwaitReclaim(ctx, backlogWait) {
		return errcode.Errorf(errcode.Busy, "collection %q is overwritten faster than column %d can drop its dead documents; send the batch again shortly", c.Name, m.Identity.Seat.Column)
	}
	backupOvergrown := func(other state.Member) bool {
		room := m.Peers.Contact(other.ID).Disk
		return room != nil && slices.Contains(room.Overgrown, c.Created) && m.Peers.Present(other.ID)
	}
	deadline := time.Now().Add(paceWait)
	for slices.ContainsFunc(m.Group().Members, backupOvergrown) && time.Now().Before(deadline) {
		if !notify.Pause(ctx, consensus.Tick/4) {
			break
		}
	}
	return nil
}

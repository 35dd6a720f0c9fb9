package column

import (
	"context"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
)

const warmInterval = 5 * time.Second

// warm keeps as much property cache in memory as the settings ask for, until ctx ends.
func (r *member) warm(ctx context.Context) error {
	for notify.Beat(ctx, warmInterval) {
		budget, warmed := r.Group().PropertyCacheBytes(), int64(0)
		for _, c := range r.Volume.Collections() {
			warmed += c.Warm(budget - warmed)
		}
		r.warmed.Store(warmed)
	}
	return nil
}

// prepareSlotMasks finds the documents of moving slots in each segment, so that the first search that must hide them does not.
func (r *member) prepareSlotMasks(ctx context.Context) error {
	for ctx.Err() == nil && r.Volume.Changed.Until(ctx, func() bool { return r.Group().Move != nil }) == nil {
		for _, c := range r.Volume.Collections() {
			if moving := r.Group().Move; moving != nil {
				view := c.View()
				view.Without(moving.Slots)
				view.Release()
			}
		}
		notify.Pause(ctx, replica.SenseInterval)
	}
	return nil
}

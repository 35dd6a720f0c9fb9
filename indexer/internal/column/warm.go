package column

import (
	"context"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
)

const warmInterval = 5 * time.Second

// warm keeps as much property cache in memory as the settings ask for, until ctx ends.
func (r *replica) warm(ctx context.Context) error {
	for notify.Beat(ctx, warmInterval) {
		budget, warmed := r.state.group().propertyCacheBytes(), int64(0)
		for _, c := range r.state.all() {
			warmed += c.Warm(budget - warmed)
		}
		r.warmed.Store(warmed)
	}
	return nil
}

// prepareVeils finds the documents of moving slots in each segment, so that the first search that must hide them does not.
func (r *replica) prepareVeils(ctx context.Context) error {
	for ctx.Err() == nil && r.state.changed.Until(ctx, func() bool { return r.state.group().Move != nil }) == nil {
		for _, c := range r.state.all() {
			if moving := r.state.group().Move; moving != nil {
				view := c.View()
				view.Without(moving.Slots)
				view.Release()
			}
		}
		notify.Pause(ctx, senseInterval)
	}
	return nil
}

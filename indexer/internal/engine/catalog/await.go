package catalog

import (
	"cmp"
	"context"
	"fmt"
)

// AwaitIndexed returns once the index has all changes up to a log index.
func (c *Catalog) AwaitIndexed(ctx context.Context, index uint64) error {
	return c.changed.Until(ctx, func() bool { return !c.Store.Changed(c.Mark().Position, index) })
}

// AwaitCatchUp returns once the index has all that an earlier master may have called visible.
func (l *Leader) AwaitCatchUp(ctx context.Context) error { return l.AwaitIndexed(ctx, l.catchUp) }

// Visible returns once the changes that the store holds now can be searched, with
// the version that has them. If indexing is held up, it returns at once with the reason.
func (l *Leader) Visible(ctx context.Context) (version Version, reason string, err error) {
	last := l.Store.Last()
	l.raise(&l.wanted, last)
	err = l.changed.Until(ctx, func() bool {
		mark := l.Mark()
		version, reason = mark.Version, ""
		if mark.Position < last {
			reason = l.indexingBlocker(mark.Position)
		}
		return mark.Position >= last || reason != ""
	})
	return version, reason, err
}

// indexingBlocker returns why indexing cannot go on from a position, if it cannot.
func (l *Leader) indexingBlocker(position uint64) string {
	if _, reason := l.indexingLimit(position); reason != "" {
		return reason
	}
	if reason := *l.flushBlocker.Load(); reason != "" && l.shape().crowded(l.scheduler.Settings()) {
		return reason
	}
	for _, retry := range l.retries() {
		if retry.Job == indexingJob {
			return fmt.Sprintf("indexing fails: %v", retry.Cause)
		}
	}
	return ""
}

// AwaitMerge returns once a forced merge has been served and the store has dropped
// its dead documents. If the merge is held up, it returns the reason, and the merge goes on when it can.
func (l *Leader) AwaitMerge(ctx context.Context, request uint64) (reason string, err error) {
	err = l.changed.Until(ctx, func() bool {
		reason = ""
		if l.compacted.Load() >= request {
			return true
		}
		// A request ends the pause of an optional merge, though that may not show yet.
		reason = cmp.Or(l.startBlocker(demand{}), *l.flushBlocker.Load())
		stats := l.Stats()
		if stats.Work[Master].Waiting == diskFull {
			reason = diskFull
		}
		if reason == "" && len(stats.Retries) > 0 {
			reason = fmt.Sprintf("%s fails: %v", stats.Retries[0].Job, stats.Retries[0].Cause)
		}
		return reason != ""
	})
	return reason, err
}

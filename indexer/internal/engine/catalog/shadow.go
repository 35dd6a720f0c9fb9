package catalog

import (
	"context"
	"slices"
)

// flushWhenDue waits until the changes that live only in memory should go to disk, and merges the word lists into a shadow index.
func (l *Leader) flushWhenDue(ctx context.Context) error {
	if err := l.changed.Until(ctx, func() bool {
		mark := l.Mark()
		return l.clearRetryUnless(flushingJob, mark.Position > mark.Durable || l.shape().tiers[WordList].Segments > 0)
	}); err != nil {
		return err
	}
	l.changed.Within(ctx, flushAge, func() bool {
		mark, wanted := l.Mark(), l.flushWanted.Load()
		asked := l.Store.Changed(mark.Durable, wanted) && !l.Store.Changed(mark.Position, wanted)
		return asked || l.scheduler.Conditions().LowMemory || l.shape().flushDue(l.scheduler.Settings()) || l.CompactionUrgent()
	})
	if err := l.await(ctx, Shadow, func() (bool, string) {
		shape, conditions := l.shape(), l.scheduler.Conditions()
		// What came before a suspension is indexed, and must not be stuck behind its own word lists.
		if shape.crowded(l.scheduler.Settings()) {
			conditions.SuspendedAt = 0
		}
		reason := conditions.startBlocker(demand{freesMemory: true, bytes: shape.tiers[WordList].Bytes}, l.dir.Space())
		l.flushBlocker.Store(&reason)
		return reason == "" && shape.persistent() < maxPersistent, reason
	}); err != nil {
		return err
	}
	if err := l.scheduler.flushing.acquire(ctx); err != nil {
		return err
	}
	defer l.scheduler.flushing.release()
	l.flushing.Lock()
	defer l.flushing.Unlock()
	view := l.View()
	defer view.Release()
	return l.shadowMerge(ctx, ofKinds(view.parts, WordList), view.Position)
}

// flushUpTo returns once the persistent indexes have all changes up to a log index.
func (l *Leader) flushUpTo(ctx context.Context, index uint64) error {
	l.raise(&l.wanted, index)
	l.raise(&l.flushWanted, index)
	return l.changed.Until(ctx, func() bool { return !l.Store.Changed(l.Mark().Durable, index) })
}

// dueShadows returns the shadow indexes of a view that should be merged with each other.
func (l *Leader) dueShadows(view *View) (inputs []part, annealing bool) {
	claimed := *l.claimed.Load()
	free := slices.DeleteFunc(ofKinds(view.parts, Shadow), func(p part) bool {
		return slices.ContainsFunc(claimed, func(info SegmentInfo) bool { return info.Name == p.info.Name })
	})
	if sparse := sparseShadows(view, free); sparse != nil {
		return sparse, false
	}
	chosen, annealing := view.shape().nextShadowMerge(sizesOf(free), l.scheduler.Settings(), l.scheduler.Conditions().Idle)
	for _, i := range chosen {
		inputs = append(inputs, free[i])
	}
	return inputs, annealing
}

// mergeWhenDue waits until there are too many shadow indexes, for a busy row or for an idle one, or too many dead documents in them, and merges some.
func (l *Leader) mergeWhenDue(ctx context.Context) error {
	if err := l.await(ctx, Shadow, func() (bool, string) {
		view := l.View()
		defer view.Release()
		inputs, annealing := l.dueShadows(view)
		if !l.clearRetryUnless(mergingJob, len(inputs) > 0 && !l.damaged.Load()) {
			return false, ""
		}
		reason := l.startBlocker(demand{optional: annealing, bytes: liveBytes(inputs)})
		return reason == "", reason
	}); err != nil {
		return err
	}
	leave, err := l.takeTurn(ctx, l.scheduler.merging)
	if err != nil {
		return err
	}
	defer leave()
	l.merging.Lock()
	defer l.merging.Unlock()
	view := l.View()
	defer view.Release()
	inputs, annealing := l.dueShadows(view)
	// The wait at the semaphore may have been long.
	needs := demand{optional: annealing, bytes: liveBytes(inputs)}
	if len(inputs) == 0 || l.startBlocker(needs) != "" {
		return nil
	}
	if annealing {
		l.updateActivity(func(a *activity) { a.merges.Annealing = true })
		defer l.updateActivity(func(a *activity) { a.merges.Annealing = false })
		l.report("AnnealingMergeStarted", "%d shadow indexes are merged, because the row is idle", len(inputs))
	}
	_, err = l.runUnless(ctx, func() bool { return l.scheduler.Conditions().pauseReason(needs) != "" },
		func(ctx context.Context) error { return l.shadowMerge(ctx, inputs, 0) })
	return l.unlessDamaged(err)
}

// shadowMerge replaces the inputs with one shadow index. After it the persistent indexes reach at least to durable.
func (l *Leader) shadowMerge(ctx context.Context, inputs []part, durable uint64) error {
	defer l.begin(Shadow)()
	output, err := l.mergeToFile(ctx, inputs, Shadow, func(fraction float64) { l.progress(Shadow, fraction) })
	if err != nil {
		return err
	}
	defer releaseAll(output)
	return l.replace(inputs, output, func(current *View, next *Mark) error {
		carryExclusions(inputs, output, current)
		next.Durable = max(next.Durable, durable)
		return nil
	})
}

package catalog

import (
	"context"
	"time"
)

// rewrite is long work that replaces a whole kind of index, or all. One runs at a time.
type rewrite struct {
	// trigger is set for a master merge. The others rebuild from the store: all for a reset, or else one kind.
	trigger trigger
	reset   bool
	kind    Kind
	// outdated is why a reset is due that nobody has asked for, if its cause is not damage.
	outdated string
	// request is the log index of the request that it serves, if any.
	request uint64
	demand  demand
}

// nextRewrite returns the most urgent rewrite that is due. It drops an unfinished merge that only stands in the way.
func (l *Leader) nextRewrite() (rewrite, bool) {
	view := l.View()
	defer view.Release()
	pending, shape, nights := l.Pending(), view.shape(), l.scheduler.Conditions().Nights
	whole := demand{bytes: liveBytes(view.parts)}
	if shape.merged() {
		l.nights = nights
	}
	outdated := l.outdatedWithRoom()
	resetting := pending.Reset > 0 || l.damaged.Load() || outdated != ""
	if record := l.unfinished; record != nil {
		// After many deletions a new merge may fit where the rest of the old one does not.
		room := l.dir.Space().Room() + record.written()
		if resetting || record.Estimate >= room && whole.bytes < room {
			_ = l.discardUnfinished() // The next merge replaces what is left of it.
		}
	}
	switch {
	case resetting:
		whole.bytes *= rebuildCopies
		return rewrite{reset: true, outdated: outdated, kind: Master, request: pending.Reset, demand: whole}, true
	case l.unfinished != nil:
		return rewrite{trigger: l.unfinished.Trigger, demand: l.unfinished.demand(pending)}, true
	case pending.Merge > 0:
		return rewrite{trigger: byRequest, request: pending.Merge, demand: whole}, true
	}
	for kind, request := range pending.Reindex {
		if request > 0 {
			return rewrite{kind: Kind(kind), request: request, demand: demand{freesMemory: Kind(kind) == WordList, bytes: 2 * liveBytes(ofKinds(view.parts, Kind(kind)))}}, true
		}
	}
	trigger := shape.masterTrigger(l.scheduler.Settings(), l.dir.Space(), nights > l.nights, time.Since(*l.lastBulkLoad.Load()) < bulkLoadTime)
	if (trigger == "" || trigger.optional()) && sparseMaster(view) {
		trigger = byDeadDocuments
	}
	whole.optional = trigger.optional()
	return rewrite{trigger: trigger, demand: whole}, trigger != ""
}

func (l *Leader) rewriteWhenDue(ctx context.Context) error {
	if err := l.AwaitCatchUp(ctx); err != nil {
		return err
	}
	var next rewrite
	if err := l.await(ctx, Master, func() (due bool, reason string) {
		next, due = l.nextRewrite()
		if l.clearRetryUnless(rewritingJob, due) {
			reason = l.startBlocker(next.demand)
		}
		return due && reason == "", reason
	}); err != nil {
		return err
	}
	// Any rewrite needs the persistent indexes past the store's horizon, to read on from where they end.
	// A reset or a new master merge takes in the word lists too.
	upTo := l.Store.Horizon()
	if next.reset || next.trigger != "" && l.unfinished == nil {
		upTo = max(upTo, l.Mark().Position, next.request)
	}
	// A word list that is still being built may have the old fields, and would call for a second rebuild.
	if next.outdated != "" {
		upTo = max(upTo, l.Store.Last())
	}
	if err := l.flushUpTo(ctx, upTo); err != nil {
		return err
	}
	leave, err := l.takeTurn(ctx, l.scheduler.rewriting)
	if err != nil {
		return err
	}
	defer leave()
	l.rewriting.Lock()
	defer l.rewriting.Unlock()
	// The waits may have been long.
	if l.startBlocker(next.demand) != "" {
		return nil
	}
	if next.trigger != "" {
		return l.unlessDamaged(l.masterMerge(ctx, next))
	}
	// After another change of the fields, the result would be outdated too, or not needed.
	target := l.orders().Fields.TargetGeneration()
	superseded := func() bool {
		return next.outdated != "" && (l.orders().Fields.TargetGeneration() > target || next.request == 0 && l.outdated() == "")
	}
	_, err = l.runUnless(ctx, superseded, func(ctx context.Context) error { return l.rebuild(ctx, next) })
	return err
}

// claim returns the current view and its parts of the given kinds, which no shadow merge will then take.
func (l *Leader) claim(wanted ...Kind) (*View, []part) {
	l.merging.Lock()
	defer l.merging.Unlock()
	view := l.View()
	inputs := ofKinds(view.parts, wanted...)
	infos := make([]SegmentInfo, len(inputs))
	for i, p := range inputs {
		infos[i] = p.info
	}
	l.claimed.Store(&infos)
	return view, inputs
}

func (l *Leader) unclaim() {
	l.claimed.Store(new([]SegmentInfo))
	l.Poke()
}

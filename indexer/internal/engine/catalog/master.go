package catalog

import (
	"bufio"
	"context"
	"errors"
	"io/fs"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

const (
	mergeName   = "merge"
	mergeFormat = 1
	partialName = "partial"
	// A master merge leaves about bookmarks bookmarks, but no closer or further than these many bytes.
	bookmarks   = 20
	minBookmark = 64 << 10
	maxBookmark = 64 << 20
)

// mergeRecord is a master merge that has begun. With the partial file, it is all that is needed to go on.
type mergeRecord struct {
	Trigger trigger `json:"trigger"`
	Request uint64  `json:"request,omitempty"`
	// Inputs has the exclusion lists as they were at the start.
	Inputs   []SegmentInfo     `json:"inputs"`
	Output   SegmentInfo       `json:"output"`
	Estimate int64             `json:"estimate"`
	Bookmark *segment.Bookmark `json:"bookmark,omitempty"`

	// marking orders the merge's bookmarks with the watch that asks for its demand meanwhile.
	marking sync.Mutex
}

func (m *mergeRecord) written() int64 {
	if m.Bookmark == nil {
		return 0
	}
	return m.Bookmark.Size
}

func (m *mergeRecord) fraction() float64 {
	if m.Bookmark == nil {
		return 0
	}
	return m.Bookmark.Fraction
}

// demand is what the rest of the merge asks of the machine. Any request makes an optional merge needed, since it waits behind it.
func (m *mergeRecord) demand(pending Requests) demand {
	m.marking.Lock()
	defer m.marking.Unlock()
	return demand{optional: m.Trigger.optional() && pending == Requests{}, bytes: m.Estimate - m.written()}
}

// inputs returns the merge's inputs as they were, if the view still has them all.
func (m *mergeRecord) inputs(view *View) ([]part, bool) {
	inputs := make([]part, len(m.Inputs))
	for i, info := range m.Inputs {
		p, held := view.part(info.Name)
		if !held || p.Excluded.Len() < info.Excluded || p.exclude(info) != nil {
			return nil, false
		}
		inputs[i] = p
	}
	return inputs, true
}

// loadUnfinishedMerge takes up the master merge that this row left unfinished. One that cannot be read starts over, if it is still due.
func (l *Leader) loadUnfinishedMerge() {
	var record mergeRecord
	if err := l.dir.ReadRecord(mergeName, mergeFormat, &record); err == nil {
		l.keepUnfinished(&record)
	}
}

func (l *Leader) keepUnfinished(record *mergeRecord) {
	l.unfinished = record
	l.claimed.Store(&record.Inputs)
	l.updateActivity(func(a *activity) {
		a.merges.Master, a.merges.Paused, a.merges.Progress, a.merges.estimate = true, true, record.fraction(), record.Estimate
	})
}

func (l *Leader) discardUnfinished() error {
	err := errors.Join(l.dir.Remove(mergeName), l.dir.Remove(partialName))
	l.unfinished = nil
	l.unclaim()
	l.updateActivity(func(a *activity) {
		a.merges.Master, a.merges.Paused, a.merges.Progress, a.merges.estimate = false, false, 0, 0
	})
	return err
}

// masterMerge starts a master merge, or goes on with the unfinished one, until it is done or must pause.
func (l *Leader) masterMerge(ctx context.Context, job rewrite) error {
	resumed := l.unfinished != nil
	if !resumed {
		if err := l.planMerge(job); err != nil || l.unfinished == nil {
			return err
		}
	}
	record, view := l.unfinished, l.View()
	defer view.Release()
	inputs, held := record.inputs(view)
	if !held {
		return l.discardUnfinished()
	}
	if resumed {
		l.report("MasterMergeRestarted", "the master merge goes on from %d%%", int(100*record.fraction()))
	} else {
		l.report("MasterMergeStarted", "a master merge has started, because of %s", record.Trigger)
	}
	l.updateActivity(func(a *activity) { a.merges.Paused = false })
	defer l.begin(Master)()
	started := time.Now()
	var reason string
	stopped, err := l.runUnless(ctx, func() bool {
		reason = l.pauseReason(record)
		return reason != ""
	}, func(ctx context.Context) error { return l.writePartial(ctx, record, inputs) })
	switch {
	case errors.Is(err, segment.ErrBookmark):
		record.Bookmark = nil
		l.keepUnfinished(record)
		return nil
	case errors.Is(err, segment.ErrDamaged):
		return errors.Join(err, l.discardUnfinished())
	case err != nil && !disk.IsFull(err):
		l.keepUnfinished(record)
		return err
	case stopped || err != nil:
		l.keepUnfinished(record)
		if !stopped {
			reason = diskFull
		}
		l.warn("MasterMergePaused", "the master merge is paused at %d%%, because %s", int(100*record.fraction()), reason)
		notify.Pause(ctx, firstRetry)
		return nil
	}
	output, err := l.openMerged(record.Output, started)
	if err == nil {
		defer releaseAll(output)
		err = l.replaceMerged(inputs, output, record.Request)
	}
	if err = errors.Join(err, l.discardUnfinished()); err == nil {
		l.report("MasterMergeFinished", "the master index holds %d documents", output[0].Segment.Docs())
	}
	return err
}

func (l *Leader) replaceMerged(inputs, output []part, request uint64) error {
	return l.replace(inputs, output, func(current *View, next *Mark) error {
		carryExclusions(inputs, output, current)
		next.Served.Merge = max(next.Served.Merge, request)
		return nil
	})
}

// planMerge records a master merge as unfinished, unless it has nothing to write and is done at once.
func (l *Leader) planMerge(job rewrite) error {
	l.nights = l.scheduler.Conditions().Nights
	view, inputs := l.claim(Shadow, Master)
	defer view.Release()
	if done := len(inputs) == 1 && inputs[0].info.Kind == Master && inputs[0].Excluded.Len() == 0 && !l.hasRetired(inputs[0]); done || !anyLive(inputs) {
		defer l.unclaim()
		if done {
			inputs = nil
		}
		return l.replaceMerged(inputs, nil, job.request)
	}
	record := &mergeRecord{Trigger: job.trigger, Request: job.request, Output: l.outputInfo(inputs, Master), Estimate: liveBytes(inputs)}
	for _, p := range inputs {
		record.Inputs = append(record.Inputs, p.describe(0))
	}
	// After a restart the manifest must exclude at least what the merge does.
	l.publishing.Lock()
	err := l.save(l.peek())
	l.publishing.Unlock()
	if err == nil {
		err = l.dir.WriteRecord(mergeName, mergeFormat, record)
	}
	if err != nil {
		l.unclaim()
		return err
	}
	l.keepUnfinished(record)
	return nil
}

// pauseReason returns why a master merge must stop, if it must. A reset or a rebuild makes it pointless.
func (l *Leader) pauseReason(record *mergeRecord) string {
	pending := l.Pending()
	if pending.Reset > 0 {
		return "the index is being reset"
	}
	if l.outdatedWithRoom() != "" {
		return "the index is being rebuilt"
	}
	return l.scheduler.Conditions().pauseReason(record.demand(pending))
}

// writePartial merges on from the record's bookmark, and gives the finished file its name.
func (l *Leader) writePartial(ctx context.Context, record *mergeRecord, inputs []part) error {
	options := segment.MergeOptions{From: record.Bookmark, MarkEvery: min(max(record.Estimate/bookmarks, minBookmark), maxBookmark)}
	options.Drop = l.dropRetired(&record.Output)
	open := l.dir.FS.Create
	if record.Bookmark != nil {
		written, refs, err := l.dir.Map(partialName)
		if err == nil {
			defer refs.Release()
		}
		if errors.Is(err, fs.ErrNotExist) || err == nil && int64(len(written)) < record.written() {
			return segment.ErrBookmark
		} else if err != nil {
			return err
		}
		options.Written, open = written[:record.written()], l.dir.FS.Open
	}
	file, err := open(l.dir.Join(partialName))
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // What counts has been synced.
	if err := file.Truncate(record.written()); err != nil {
		return err
	}
	out := bufio.NewWriterSize(file, 64<<10)
	options.Progress = func(fraction float64) {
		l.updateActivity(func(a *activity) { a.merges.Progress, a.work[Master].Progress = fraction, fraction })
	}
	options.Mark = func(bookmark segment.Bookmark) error {
		if err := errors.Join(out.Flush(), file.Sync()); err != nil {
			return err
		}
		record.marking.Lock()
		record.Bookmark = &bookmark
		record.marking.Unlock()
		return l.dir.WriteRecord(mergeName, mergeFormat, record)
	}
	if err := segment.MergeFrom(ctx, out, sourcesOf(inputs), options); err != nil {
		return err
	}
	if err := out.Flush(); err != nil {
		return err
	}
	return l.dir.Publish(file, partialName, record.Output.Name+segmentSuffix)
}

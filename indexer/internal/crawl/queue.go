package crawl

import (
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/rights"
)

// cause is how a change came to be known. Within a level, it gives the order of work.
type cause uint8

const (
	fileNoticed cause = iota
	directoryNoticed
	scanned
	causes
)

// order is what is to be done about a file.
type order struct {
	// gate is as the scan saw it.
	gate  rights.Gate
	cause cause
	// gone lets the document be deleted. Only a visit of the directory says so, since it can tell a volume that is not mounted.
	gone bool
	// respelled is gone, though the path may still open the file: it was renamed where letter case does not matter.
	respelled bool
	// force has the file read even if it seems unchanged.
	force bool
}

type phase uint8

const (
	queued phase = iota
	running
	// stale is running, and the file may have changed since it began.
	stale
	resting
	finished
)

// job is a file that waits. It lasts until its document is committed, so that no two writes of one file race.
type job struct {
	in   *directory
	name string
	order
	phase    phase
	failures uint8
}

// queue orders the jobs.
type queue struct {
	priorities priorities
	// lanes may also hold jobs that have moved on.
	lanes [len(levelNames) * int(causes)][]*job
	// resting holds the jobs that are not yet due, and recent the time before which a path is not read again.
	resting map[*job]time.Time
	recent  map[string]time.Time
	// waiting counts all jobs, and retrying those that have failed.
	waiting, retrying int

	// lastIn and lastLevel spare most jobs a look at the priorities.
	lastIn    *directory
	lastLevel level
}

func newQueue() *queue { return &queue{resting: map[*job]time.Time{}, recent: map[string]time.Time{}} }

// add makes a job for a file, or brings the one that it has up to date.
func (q *queue) add(in *directory, name string, o order) {
	j := in.jobs[name]
	if j == nil {
		j = &job{in: in, name: name, order: o}
		put(&in.jobs, name, j)
		q.waiting++
		q.line(j)
		return
	}
	sooner := o.cause < j.cause
	o.cause, o.force = min(o.cause, j.cause), o.force || j.force
	j.order = o
	switch {
	case j.phase == running:
		j.phase = stale
	case j.phase == queued && sooner:
		q.line(j)
	}
}

func (q *queue) line(j *job) {
	if until, ok := q.recent[join(j.in.path, j.name)]; ok && !j.gone {
		j.phase, q.resting[j] = resting, until
		return
	}
	if j.in != q.lastIn {
		q.lastIn, q.lastLevel = j.in, q.priorities.of(j.in.path)
	}
	lane := &q.lanes[int(q.lastLevel)*int(causes)+int(j.cause)]
	j.phase, *lane = queued, append(*lane, j)
}

// take returns the most urgent job, or nil.
func (q *queue) take() *job {
	for i := range q.lanes {
		for lane := &q.lanes[i]; len(*lane) > 0; {
			j := (*lane)[0]
			(*lane)[0], *lane = nil, (*lane)[1:]
			if len(*lane) == 0 {
				*lane = nil
			}
			if j.phase == queued {
				j.phase = running
				return j
			}
		}
	}
	return nil
}

// finish ends a job, unless it must run again.
func (q *queue) finish(j *job) {
	if j.failures > 0 {
		j.failures, q.retrying = 0, q.retrying-1
	}
	if j.phase == stale {
		q.line(j)
		return
	}
	j.phase, q.waiting = finished, q.waiting-1
	delete(j.in.jobs, j.name)
	if len(j.in.jobs) == 0 {
		j.in.jobs = nil
	}
	j.in.prune()
}

// retry has a job that failed run again later.
func (q *queue) retry(j *job, at time.Time) {
	j.failures++
	if j.failures == 1 {
		q.retrying++
	}
	j.phase, q.resting[j] = resting, at
}

// wake lines up the jobs that are due.
func (q *queue) wake(now time.Time) {
	for name, until := range q.recent {
		if !now.Before(until) {
			delete(q.recent, name)
		}
	}
	for j, until := range q.resting {
		if !now.Before(until) {
			delete(q.resting, j)
			q.line(j)
		}
	}
}

// reorder takes new priorities, and reports whether they differ.
func (q *queue) reorder(next priorities) bool {
	same := slices.EqualFunc(q.priorities, next, priority.same)
	q.priorities, q.lastIn = next, nil
	if same {
		return false
	}
	var all []*job
	for j := q.take(); j != nil; j = q.take() {
		all = append(all, j)
	}
	for _, j := range all {
		q.line(j)
	}
	return true
}

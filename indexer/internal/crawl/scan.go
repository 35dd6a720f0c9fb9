package crawl

import (
	"context"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/client"
)

// maxScans bounds those that wait in one location. More become one of the whole location.
const maxScans = 64

// scan is a walk through directories, one step at a time, so that notices are looked at in between.
type scan struct {
	top   string
	stack []string
	cause cause
	// deep visits every directory. Otherwise the walk stops at those that look as they did before.
	deep bool
	// full reads every file again, and takes an empty location for what it is.
	full bool
	// required is true if changes are known to have been missed, and catchingUp for those from before the duty.
	required, catchingUp bool

	begun time.Time
	// polled is the location's, if this scan has met a reason for it.
	polled string
	// sortedBy is the priorities that ahead was chosen by. ahead holds directories of theirs, the most urgent last.
	sortedBy priorities
	ahead    []string
}

// request adds a scan, unless one that has not begun will do. It needs the lock.
func (l *location) request(wanted scan) {
	defer l.poke()
	if len(l.scans) >= maxScans {
		wanted.top = l.Path
	}
	for _, s := range l.scans {
		if s.deep && s.begun.IsZero() && s.top == wanted.top {
			s.full, s.required = s.full || wanted.full, s.required || wanted.required
			return
		}
	}
	wanted.stack = []string{wanted.top}
	l.scans = append(l.scans, &wanted)
}

// Scan implements column.Crawl.
func (s *session) Scan(request client.ScanRequest) {
	s.mu.Lock()
	defer s.mu.Unlock()
	top := unspell(request.Path)
	for _, l := range s.locations {
		if top == "" || within(l.Path, top) {
			l.request(scan{top: l.Path, cause: scanned, deep: true, full: request.Full})
		} else if within(top, l.Path) {
			l.request(scan{top: top, cause: scanned, deep: true, full: request.Full})
		}
	}
}

// step visits one directory, and reports whether there was one to visit.
func (l *location) step(ctx context.Context) bool {
	l.mu.Lock()
	s, directory := l.nextVisit()
	l.mu.Unlock()
	if s == nil {
		return false
	}
	further := l.visit(directory, nil, s)
	slices.Reverse(further)
	l.change(func() {
		for _, name := range further {
			s.push(name)
		}
		if len(s.stack)+len(s.ahead) > 0 || ctx.Err() != nil {
			return
		}
		l.scans = slices.DeleteFunc(l.scans, func(other *scan) bool { return other == s })
		if s.deep && s.top == l.Path {
			l.scanEnded, l.scanTook = time.Now(), time.Since(s.begun)
			if l.watcher != nil {
				l.polled = s.polled
			}
			l.logger.Debug("scanned", "location", l.Path, "took", l.scanTook)
		}
	})
	return true
}

// nextVisit takes a directory: one with a priority, else one that was noticed, else one of the oldest scan.
// While many files wait, so do the scans, which bounds the memory of the queue.
func (l *location) nextVisit() (chosen *scan, directory string) {
	rank := func(s *scan) int {
		if len(s.ahead) > 0 {
			return int(s.sortedBy.urgency(s.ahead[len(s.ahead)-1])) - len(levelNames)
		}
		return int(s.cause)
	}
	for _, s := range l.scans {
		s.sort(l.queue.priorities)
		if chosen == nil || rank(s) < rank(chosen) {
			chosen = s
		}
	}
	if chosen == nil {
		return nil, ""
	}
	from, room := &chosen.stack, l.pace.backlog
	if len(chosen.ahead) > 0 {
		from = &chosen.ahead
	}
	if rank(chosen) < int(scanned) {
		room *= 2
	}
	if l.queue.waiting >= room {
		return nil, ""
	}
	if chosen.begun.IsZero() {
		chosen.begun = time.Now()
	}
	last := len(*from) - 1
	directory, *from = (*from)[last], (*from)[:last]
	return chosen, directory
}

// sort files the directories that wait anew, if the priorities have changed.
func (s *scan) sort(by priorities) {
	if slices.EqualFunc(s.sortedBy, by, priority.same) {
		return
	}
	all := slices.Concat(s.stack, s.ahead)
	s.sortedBy, s.stack, s.ahead = by, nil, nil
	for _, directory := range all {
		s.push(directory)
	}
}

func (s *scan) push(directory string) {
	urgency := s.sortedBy.urgency(directory)
	if urgency == ordinary {
		s.stack = append(s.stack, directory)
		return
	}
	place, _ := slices.BinarySearchFunc(s.ahead, urgency, func(other string, urgency level) int {
		if s.sortedBy.urgency(other) >= urgency {
			return -1
		}
		return 1
	})
	s.ahead = slices.Insert(s.ahead, place, directory)
}

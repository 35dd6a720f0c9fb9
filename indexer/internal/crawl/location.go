package crawl

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

const (
	// maxNotices bounds the changes that wait to be looked at. More are dropped for a scan.
	maxNotices = 50_000
	// watchedRescan is the default pause between scans where changes are notified. Those through a hard link elsewhere are not.
	watchedRescan = time.Hour
)

// notices is told of changes. The name is empty for one of the directory itself.
type notices interface {
	notice(directory, name string)
	overflow()
}

// watcher has the kernel tell of changes in directories.
type watcher interface {
	// add takes an open directory. One that is watched already keeps its number, and gets the new name.
	add(fd int, name string) (watch int, err error)
	// remove does nothing if the watch has got another name since.
	remove(watch int, name string)
	close()
}

// location follows one directory tree. One goroutine does all its visits, so they never race with each other.
type location struct {
	*session
	mapping.Location
	choice   choice
	approach atomic.Pointer[approach]
	wake     chan struct{}
	// watcher is nil if there can be none. It and these times belong to run.
	watcher            watcher
	scanEnded, checked time.Time
	scanTook           time.Duration

	// These are guarded by the session's lock.
	scans   []*scan
	noticed map[string]map[string]bool
	// notices counts the names in noticed, the first of which came at firstNotice. looking is true while they are gone through.
	notices     int
	firstNotice time.Time
	looking     bool
	// polled says why not every change is notified.
	polled string
	// beat is when the file system last answered.
	beat time.Time
}

func newLocation(s *session, declared mapping.Location) *location {
	l := &location{session: s, Location: declared, wake: make(chan struct{}, 1)}
	l.choice, _ = newChoice(declared) // It was checked when it was declared.
	l.request(scan{top: l.Path, cause: scanned, deep: true, required: true, catchingUp: true})
	return l
}

func (l *location) poke() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

func (l *location) wants(name string, directory bool) bool {
	return l.choice.wants(below(name, l.Path), directory)
}

func (l *location) notice(directory, name string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.notices == 0 {
		l.firstNotice = time.Now()
		l.poke()
	}
	names := l.noticed[directory]
	if names[name] {
		return
	}
	put(&names, name, true)
	put(&l.noticed, directory, names)
	l.notices++
	if l.notices > maxNotices {
		l.dropNotices()
	}
}

func (l *location) overflow() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.dropNotices()
}

func (l *location) dropNotices() {
	l.noticed, l.notices = nil, 0
	l.request(scan{top: l.Path, cause: scanned, deep: true, required: true})
}

func (l *location) run(ctx context.Context) {
	if watcher, err := l.newWatcher(l); err != nil {
		l.poll(err.Error())
	} else {
		l.watcher = watcher
		defer watcher.close()
	}
	for ctx.Err() == nil {
		now := time.Now()
		if now.Sub(l.checked) >= l.pace.tick {
			l.check(now)
		}
		pause := l.lookAtNotices(now)
		if l.step(ctx) {
			continue
		}
		select {
		case <-l.wake:
		case <-time.After(min(pause, l.pace.tick-time.Since(l.checked))):
		case <-ctx.Done():
		}
	}
}

// check finds what no watch tells of: a mount, a change above the location, and that a scan is due.
func (l *location) check(now time.Time) {
	l.checked = now
	l.approach.Store(survey(l.Path, l.Private))
	l.mu.Lock()
	l.beat = time.Now()
	starting := l.scanEnded.IsZero()
	if !starting && len(l.scans) == 0 && now.Sub(l.scanEnded) >= l.rescanPause() {
		l.request(scan{top: l.Path, cause: scanned, deep: true})
	}
	l.mu.Unlock()
	if !starting || l.scanBegun() {
		l.look(l.Path, nil)
	}
}

// scanBegun reports whether the first scan has visited the location's own directory.
func (l *location) scanBegun() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return !slices.ContainsFunc(l.scans, func(s *scan) bool { return s.catchingUp && s.begun.IsZero() })
}

// rescanPause, by default, keeps scans to a fifth of the time.
func (l *location) rescanPause() time.Duration {
	switch {
	case l.RescanSeconds > 0:
		return time.Duration(l.RescanSeconds) * time.Second
	case l.polled != "":
		return max(l.pace.poll, 4*l.scanTook)
	}
	return max(watchedRescan, 4*l.scanTook)
}

// poll notes that periodic scans must find some of the changes.
func (l *location) poll(reason string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.polled == "" {
		l.logger.Info("some changes are found only by periodic scans", "location", l.Path, "cause", reason)
	}
	l.polled = cmp.Or(l.polled, reason)
	for _, s := range l.scans {
		s.polled = reason
	}
}

// lookAtNotices returns how long those that are too young for it must still wait.
func (l *location) lookAtNotices(now time.Time) time.Duration {
	l.mu.Lock()
	noticed, left := l.noticed, l.pace.gather-now.Sub(l.firstNotice)
	if l.notices == 0 {
		left = l.pace.tick
	}
	if left > 0 {
		l.mu.Unlock()
		return left
	}
	l.noticed, l.notices, l.looking = nil, 0, true
	l.mu.Unlock()
	for _, directory := range slices.Sorted(maps.Keys(noticed)) {
		delete(noticed[directory], "")
		l.look(directory, slices.Sorted(maps.Keys(noticed[directory])))
	}
	l.change(func() { l.looking = false })
	return l.pace.tick
}

// look visits a directory for the sake of some names in it, and leaves the directories that this brings up to a scan.
func (l *location) look(directory string, names []string) {
	further := l.visit(directory, names, &scan{cause: fileNoticed})
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(further) == 0 {
		return
	}
	if i := slices.IndexFunc(l.scans, func(s *scan) bool { return s.cause == directoryNoticed }); i >= 0 {
		l.scans[i].stack = append(l.scans[i].stack, further...)
	} else {
		l.scans = append(l.scans, &scan{cause: directoryNoticed, stack: further})
	}
}

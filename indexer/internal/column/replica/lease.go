package replica

import (
	"sync"
	"time"
)

// A row answers searches under a lease. The master takes its own each time a
// majority confirms it, and a backup's never outlasts that. So a master knows
// when a silent backup has stopped answering, and a new master when all of the last one's have.
const (
	LeaseTime     = 750 * time.Millisecond
	RenewInterval = 200 * time.Millisecond
)

// lease is a time on this process's monotonic clock.
type lease struct {
	mu             sync.Mutex
	until, givenUp time.Time
}

func (l *lease) End() time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.until
}

func (l *lease) Valid() bool { return time.Until(l.End()) > 0 }

func (l *lease) Extend(asked time.Time, valid time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if until := asked.Add(valid); until.After(l.until) && asked.After(l.givenUp) {
		l.until = until
	}
}

// GiveUp ends the lease, and any that has been asked for.
func (l *lease) GiveUp() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.givenUp = time.Now()
	if l.until.After(l.givenUp) {
		l.until = l.givenUp
	}
}

package column

import (
	"context"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/operation"
)

// lockWait is how long a request waits for its turn before it goes on without.
const lockWait = time.Second

// updateLocks lets the updates of one id take turns on a master. Without it they would be just as correct,
// but of those that had read the same version, all but one would waste a log entry. The zero value is ready to use.
type updateLocks struct {
	mu sync.Mutex
	// held has, for each key that is taken, a channel that is closed when it is given back.
	held map[slot.Key]chan struct{}
}

// lock takes the ids of the updates among the operations, all at once, and returns the function that gives them back.
func (l *updateLocks) lock(ctx context.Context, operations []operation.Operation) (unlock func()) {
	var keys []slot.Key
	for _, op := range operations {
		if op.Kind == operation.Update {
			keys = append(keys, slot.KeyOf(op.ID))
		}
	}
	ctx, cancel := context.WithTimeout(ctx, lockWait)
	defer cancel()
	released := make(chan struct{})
	for other := l.tryLock(keys, released); other != nil; other = l.tryLock(keys, released) {
		select {
		case <-other:
		case <-ctx.Done():
			return func() {}
		}
	}
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		for _, key := range keys {
			delete(l.held, key)
		}
		close(released)
	}
}

// tryLock takes all keys and returns nil, or takes none and returns the channel of one that is held.
func (l *updateLocks) tryLock(keys []slot.Key, released chan struct{}) <-chan struct{} {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, key := range keys {
		if other := l.held[key]; other != nil {
			return other
		}
	}
	if l.held == nil {
		l.held = map[slot.Key]chan struct{}{}
	}
	for _, key := range keys {
		l.held[key] = released
	}
	return nil
}

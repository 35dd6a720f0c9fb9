package crawl

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

const (
	// readers is how many files of a collection are under way at a time. The filters have their own bound.
	readers = 3
	// stopWait bounds the wait for work that a file system holds up. Such work writes nothing when it returns.
	stopWait = 2 * time.Second
)

// session is the work on one duty: a goroutine for each location, some that read files, and one that writes.
type session struct {
	*Service
	column.Duty
	logger    *slog.Logger
	locations []*location
	// results go from the readers to the writer.
	results chan result
	// changed is signalled when the queue has.
	changed notify.Signal

	// mu guards these, and the state of the locations.
	mu     sync.Mutex
	ledger *ledger
	queue  *queue
	loaded bool
	// hindrance says why the ledger cannot be read, or documents cannot be written.
	hindrance string
	listed    listedProblems
}

func newSession(service *Service, duty column.Duty) *session {
	s := &session{
		Service: service, Duty: duty, logger: service.Logger.With("collection", duty.Collection),
		results: make(chan result), ledger: newLedger(), queue: newQueue(),
	}
	for _, declared := range duty.Fields.Locations {
		s.locations = append(s.locations, newLocation(s, declared))
	}
	return s
}

// Run implements column.Crawl.
func (s *session) Run(ctx context.Context) {
	defer s.end(s)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if !s.insist(ctx, "the record of indexed files cannot be read", s.load) {
		return
	}
	var writing, others sync.WaitGroup
	writing.Go(func() { s.write(ctx) })
	others.Go(func() { s.keepTime(ctx) })
	for range readers {
		others.Go(func() { s.read(ctx) })
	}
	for _, l := range s.locations {
		others.Go(func() { l.run(ctx) })
	}
	// With no locations, the work ends when their documents have gone.
	if len(s.locations) == 0 && s.await(ctx, func() bool { return s.queue.waiting == 0 }) {
		cancel()
	}
	writing.Wait()
	stopped := make(chan struct{})
	go func() { others.Wait(); close(stopped) }()
	select {
	case <-stopped:
	case <-time.After(stopWait):
	}
}

// await tests a condition under the lock until it holds, or ctx ends.
func (s *session) await(ctx context.Context, condition func() bool) bool {
	return ctx.Err() == nil && s.changed.Until(ctx, func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return condition()
	}) == nil
}

// change runs work under the lock, and wakes those who wait for the queue.
func (s *session) change(work func()) {
	s.mu.Lock()
	defer s.changed.Broadcast()
	defer s.mu.Unlock()
	work()
}

// insist repeats a step until it succeeds or ctx ends. A failure that lasts shows in the status.
func (s *session) insist(ctx context.Context, what string, step func(context.Context) error) bool {
	const patience = 10
	for failures := 0; ctx.Err() == nil; failures++ {
		err := step(ctx)
		if err == nil {
			s.change(func() { s.hindrance = "" })
			return true
		}
		if failures == patience {
			s.logger.Warn(what, "cause", err)
			s.change(func() { s.hindrance = what + ": " + err.Error() })
		}
		notify.Pause(ctx, min(s.pace.retry, s.pace.gather<<min(failures, patience)))
	}
	return false
}

// load reads the ledger from the store, and has the documents of locations that are no more removed.
func (s *session) load(ctx context.Context) error {
	if err := s.Settle(ctx); err != nil {
		return err
	}
	loaded, err := s.readLedger(ctx)
	for errors.Is(err, store.ErrCompacted) {
		loaded, err = s.readLedger(ctx)
	}
	if err != nil {
		return err
	}
	s.change(func() {
		s.ledger, s.loaded = loaded, true
		loaded.top.walk(func(d *directory) {
			if s.locationOf(d.path) == nil {
				d.gone = true
				for name := range d.files {
					s.queue.add(d, name, order{cause: directoryNoticed, gone: true})
				}
			}
		})
	})
	return nil
}

func (s *session) readLedger(ctx context.Context) (*ledger, error) {
	const chunkBytes = 4 << 20
	loaded, upTo := newLedger(), s.Store.Last()
	for cursor := (store.Cursor{}); s.Store.Changed(cursor.Index, upTo) && ctx.Err() == nil; {
		chunk, err := s.Store.Read(cursor, upTo, chunkBytes)
		if err != nil {
			return nil, err
		}
		err = chunk.Each(func(change store.Change) {
			h, crawled := readHead(s.Collection, string(change.ID), change.Document)
			if crawled && s.owns(change.ID) && s.Store.IsLatest(change.ID, change.Sequence) {
				directory, name := split(h.path)
				loaded.record(loaded.reach(directory), strings.Clone(name), h.stamp.state(), h)
			}
		})
		chunk.Release()
		if err != nil {
			return nil, err
		}
		if chunk.Next == cursor {
			break
		}
		cursor = chunk.Next
	}
	return loaded, ctx.Err()
}

func (s *session) owns(id []byte) bool { return s.Slots.Has(slot.KeyOf(id).Slot()) }

// locationOf returns nil for a path outside all locations.
func (s *session) locationOf(name string) *location {
	for _, l := range s.locations {
		if within(name, l.Path) {
			return l
		}
	}
	return nil
}

// keepTime lines up the jobs whose rest is over, and lets priorities lapse.
func (s *session) keepTime(ctx context.Context) {
	for s.await(ctx, func() bool { return len(s.queue.resting)+len(s.queue.recent)+len(s.queue.priorities) > 0 }) && notify.Pause(ctx, s.pace.gather) {
		s.change(func() {
			now := time.Now()
			s.queue.wake(now)
			s.queue.reorder(s.queue.priorities.at(now))
		})
	}
}

// prioritize also wakes the scans, since one that waits for room may now go on.
func (s *session) prioritize(next priorities, now time.Time) {
	s.change(func() {
		if s.queue.reorder(next.at(now)) {
			for _, l := range s.locations {
				l.poke()
			}
		}
	})
}

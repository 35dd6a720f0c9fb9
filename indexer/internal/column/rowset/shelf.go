package rowset

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
)

// shelf keeps a bounded number of things by id, each until it has gone unused for its life.
type shelf[T interface{ close() }] struct {
	what string
	most int

	mu     sync.Mutex
	items  map[string]*item[T]
	closed bool
}

type item[T any] struct {
	value T
	// refs closes the value when it is off the shelf and out of use.
	refs  *disk.Refs
	life  time.Duration
	timer *time.Timer
	users int
}

func newShelf[T interface{ close() }](what string, most int) *shelf[T] {
	return &shelf[T]{what: what, most: most, items: map[string]*item[T]{}}
}

func (s *shelf[T]) len() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.items)
}

func (s *shelf[T]) full() error {
	return errcode.Errorf(errcode.Busy, "a row holds %d %s, which is the limit; close some, or try again when they have expired", s.most, s.what)
}

// put takes over a value, and closes it if there is no room.
func (s *shelf[T]) put(id string, value T, life time.Duration) error {
	s.drop(id)
	s.mu.Lock()
	if s.closed || len(s.items) >= s.most || s.items[id] != nil {
		s.mu.Unlock()
		value.close()
		return s.full()
	}
	defer s.mu.Unlock()
	s.items[id] = &item[T]{value: value, refs: disk.NewRefs(value.close), life: life, timer: time.AfterFunc(life, func() { s.drop(id) })}
	return nil
}

// take lends a value until done is called. Its life starts anew then.
func (s *shelf[T]) take(id string) (value T, done func(), ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	it := s.items[id]
	if it == nil {
		return value, nil, false
	}
	it.refs.Retain()
	it.timer.Stop()
	it.users++
	return it.value, func() {
		s.mu.Lock()
		it.users--
		if it.users == 0 && s.items[id] == it {
			it.timer.Reset(it.life)
		}
		s.mu.Unlock()
		it.refs.Release()
	}, true
}

func (s *shelf[T]) drop(id string) {
	s.mu.Lock()
	it := s.items[id]
	delete(s.items, id)
	s.mu.Unlock()
	if it != nil {
		it.timer.Stop()
		it.refs.Release()
	}
}

func (s *shelf[T]) close() {
	s.mu.Lock()
	ids := slices.Collect(maps.Keys(s.items))
	s.closed = true
	s.mu.Unlock()
	var all sync.WaitGroup
	for _, id := range ids {
		all.Go(func() { s.drop(id) })
	}
	all.Wait()
}

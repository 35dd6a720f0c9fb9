package transport

import (
	"context"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
)

const (
	// A suspect is pinged after firstPing, and then ever less often, up to lastPing.
	firstPing = 25 * time.Millisecond
	lastPing  = 250 * time.Millisecond
	// suspicion is how long a suspect is remembered that nobody asks about.
	suspicion = time.Minute
)

// suspects are the peers that have left a call unanswered, and no ping since. Requests avoid them,
// and the pings find out, at no request's cost, when they are back.
type suspects struct {
	answers func(context.Context, rpc.Call) bool
	alive   context.Context
	end     context.CancelFunc
	pings   sync.WaitGroup

	mu    sync.Mutex
	cases map[rpc.Target]*suspect
}

type suspect struct {
	wanted time.Time
}

func (s *suspects) open(answers func(context.Context, rpc.Call) bool) {
	s.answers, s.cases = answers, map[rpc.Target]*suspect{}
	s.alive, s.end = context.WithCancel(context.Background())
}

func (s *suspects) close() {
	s.mu.Lock()
	s.end()
	s.mu.Unlock()
	s.pings.Wait()
}

// Suspect reports whether the target is among them.
func (s *suspects) Suspect(target rpc.Target) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.cases[target]
	if c != nil {
		c.wanted = time.Now()
	}
	return c != nil
}

func (s *suspects) acquit(target rpc.Target) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.cases, target)
}

func (s *suspects) accuse(call rpc.Call) {
	target := call.Target
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.cases[target] != nil {
		return
	}
	c := &suspect{wanted: time.Now()}
	s.cases[target] = c
	if s.alive.Err() != nil {
		return
	}
	s.pings.Go(func() {
		for pause := firstPing; notify.Pause(s.alive, pause); pause = min(2*pause, lastPing) {
			if s.settle(target, c, s.answers(s.alive, call)) {
				return
			}
		}
	})
}

// settle reports whether a case is closed.
func (s *suspects) settle(target rpc.Target, c *suspect, answered bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.cases[target] == c && (answered || time.Since(c.wanted) > suspicion) {
		delete(s.cases, target)
	}
	return s.cases[target] != c
}

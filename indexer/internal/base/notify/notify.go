// Package notify lets goroutines wait for a condition, with a context.
package notify

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"
)

// Signal wakes all who wait on it. The zero value is ready to use.
type Signal struct {
	mu   sync.Mutex
	next chan struct{}
}

// Next returns a channel that the next Broadcast closes. Take it before
// looking at the condition, or a change in between is missed.
func (s *Signal) Next() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next == nil {
		s.next = make(chan struct{})
	}
	return s.next
}

// Broadcast wakes all who wait.
func (s *Signal) Broadcast() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next != nil {
		close(s.next)
		s.next = nil
	}
}

// Until returns when the condition holds, looking again after each Broadcast.
func (s *Signal) Until(ctx context.Context, condition func() bool) error {
	for {
		next := s.Next()
		if condition() {
			return nil
		}
		select {
		case <-next:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// Within is Until with a limit on the wait. It reports whether the condition held.
func (s *Signal) Within(ctx context.Context, limit time.Duration, condition func() bool) bool {
	if condition() {
		return true
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	return s.Until(ctx, condition) == nil
}

// Pause waits for the duration. It reports false if ctx ended first.
func Pause(ctx context.Context, duration time.Duration) bool {
	timer := time.NewTimer(duration)
	defer timer.Stop()
	select {
	case <-timer.C:
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}

// phase keeps the beats of different processes apart.
var phase = rand.Int64N(int64(time.Hour))

// Beat waits for the next multiple of an interval on one clock for the whole process. Loops
// whose intervals divide each other then share their wake-ups, which are most of what an idle row costs.
func Beat(ctx context.Context, interval time.Duration) bool {
	return Pause(ctx, interval-time.Duration(time.Now().UnixNano()+phase)%interval)
}

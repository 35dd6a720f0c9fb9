// Package buffers keeps large buffers from one use to the next, and lets them go when the work has ended.
package buffers

import (
	"sync"
	"time"
)

const (
	most = 4
	life = time.Second
)

// Pool is like a sync.Pool, which would lose its buffers to the many collections of a small heap. The zero value is ready to use.
type Pool[T any] struct {
	mu    sync.Mutex
	idle  []*T
	timer *time.Timer
}

// Get returns the buffer that was put last, or else a zero one.
func (p *Pool[T]) Get() *T {
	p.mu.Lock()
	defer p.mu.Unlock()
	last := len(p.idle) - 1
	if last < 0 {
		return new(T)
	}
	taken := p.idle[last]
	p.idle[last], p.idle = nil, p.idle[:last]
	return taken
}

// Put keeps a buffer. All are let go a while after the first, so that a trickle of work holds none for ever at the size of its peak.
func (p *Pool[T]) Put(buffer *T) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) < most {
		p.idle = append(p.idle, buffer)
	}
	if p.timer == nil {
		p.timer = time.AfterFunc(life, p.clear)
	}
}

func (p *Pool[T]) clear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle, p.timer = nil, nil
}

package filter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
)

var errClosed = errors.New("the filters are shut down")

// Pool reads files in long-lived child processes. It is safe for concurrent use.
type Pool struct {
	config  Config
	idleFor time.Duration
	slots   chan struct{}
	closed  context.Context
	cancel  context.CancelFunc
	// busy counts the goroutines that hold a child.
	busy sync.WaitGroup

	mu   sync.Mutex
	idle []*process // the last used comes last
	// warming is closed when the set-up that Warm began has ended, and nil if none is under way.
	warming chan struct{}
	// slowFiles counts the files under way that need the set-up. Their children have it, or are about to.
	slowFiles int
}

// NewPool starts no process until one is needed. Idle children end after a while.
func NewPool(config Config) *Pool {
	config.Timeout = cmp.Or(max(config.Timeout, 0), defaultTimeout)
	config.MemoryBytes = cmp.Or(max(config.MemoryBytes, 0), defaultMemory)
	config.Workers = cmp.Or(max(config.Workers, 0), defaultWorkers)
	p := &Pool{config: config, idleFor: idleTimeout, slots: make(chan struct{}, config.Workers)}
	p.closed, p.cancel = context.WithCancel(context.Background())
	return p
}

// Filter reads a regular file from its start, and leaves it open and its offset alone.
// Only the extension of name matters. An error is a *BadFile, or else worth a retry.
func (p *Pool) Filter(ctx context.Context, file *os.File, name string) (Result, error) {
	if file == nil {
		return Result{}, os.ErrInvalid
	}
	if !p.enter() {
		return Result{}, errClosed
	}
	defer p.busy.Done()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(p.closed, func() { cancel(errClosed) })()

	p.mu.Lock()
	warming := p.warming
	p.mu.Unlock()
	slow := isSlowToStart(name)
	if warming != nil && slow {
		select {
		case <-warming:
		case <-ctx.Done():
		}
	}
	select {
	case p.slots <- struct{}{}:
		defer func() { <-p.slots }()
	case <-ctx.Done():
	}
	if ctx.Err() != nil {
		return Result{}, context.Cause(ctx)
	}
	if slow {
		p.countSlowFiles(1)
		defer p.countSlowFiles(-1)
	}
	return p.run(ctx, p.take(slow), file, name)
}

func (p *Pool) countSlowFiles(change int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.slowFiles += change
}

// run uses child, or a new one if that is nil.
func (p *Pool) run(ctx context.Context, child *process, file *os.File, name string) (_ Result, err error) {
	if child == nil {
		if child, err = startProcess(p.config.Command); err != nil {
			return Result{}, fmt.Errorf("cannot start a filter process: %w", err)
		}
	}
	used := child.used
	result, died, err := child.ask(ctx, p.config, file, filepath.Ext(name))
	if died && used {
		// It may have died while idle, or of what earlier files left behind.
		return p.run(ctx, nil, file, name)
	}
	p.put(child)
	return result, err
}

// isSlowToStart says whether files with such a name need a set-up that Warm can do ahead.
func isSlowToStart(name string) bool { return strings.EqualFold(filepath.Ext(name), ".pdf") }

// Warm gets a child ready for files with such a name. It returns at once, and other files do not wait for that child.
func (p *Pool) Warm(name string) {
	if !isSlowToStart(name) {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed.Err() != nil || p.warming != nil || p.slowFiles > 0 || slices.ContainsFunc(p.idle, func(c *process) bool { return c.warm }) {
		return
	}
	p.warming = make(chan struct{})
	p.busy.Go(func() {
		_, _ = p.run(p.closed, nil, nil, name) // The first such file meets the same error, and reports it.
		p.mu.Lock()
		defer p.mu.Unlock()
		close(p.warming)
		p.warming = nil
	})
}

// Close ends every child. Calls of Filter that are under way fail.
func (p *Pool) Close() {
	p.mu.Lock()
	p.cancel()
	idle := p.idle
	p.idle = nil
	p.mu.Unlock()
	for _, child := range idle {
		child.idleTimer.Stop()
		child.stop()
	}
	p.busy.Wait()
}

func (p *Pool) enter() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed.Err() != nil {
		return false
	}
	p.busy.Add(1)
	return true
}

// take prefers a child that is warm just if the file needs it, so that a warm one, which is large, can end.
func (p *Pool) take(warm bool) *process {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) == 0 {
		return nil
	}
	best := len(p.idle) - 1
	for i, child := range p.idle {
		if child.warm == warm {
			best = i
		}
	}
	return p.remove(best)
}

func (p *Pool) remove(i int) *process {
	child := p.idle[i]
	child.idleTimer.Stop()
	p.idle = slices.Delete(p.idle, i, i+1)
	return child
}

func (p *Pool) put(child *process) {
	p.mu.Lock()
	surplus := child
	if p.closed.Err() == nil && !child.stopped {
		surplus = nil
		child.idleTimer = time.AfterFunc(p.idleFor, func() { p.retire(child) })
		if p.idle = append(p.idle, child); len(p.idle) > p.config.Workers {
			surplus = p.remove(0)
		}
	}
	p.mu.Unlock()
	if surplus != nil {
		surplus.stop()
	}
}

func (p *Pool) retire(child *process) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if i := slices.Index(p.idle, child); i >= 0 {
		p.busy.Go(p.remove(i).stop)
	}
}

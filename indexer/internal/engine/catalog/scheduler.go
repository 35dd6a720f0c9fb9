package catalog

import (
	"context"
	"log/slog"
	"runtime"

	"github.com/colonnade-search/colonnade/indexer/internal/base/buffers"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/document"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// maxBuilders bounds the memory of indexing on a large machine.
const maxBuilders = 4

// Scheduler is what the catalogs of one row share, so that work and memory do not grow with their number.
type Scheduler struct {
	// Published is signalled whenever a catalog's view changes.
	Published notify.Signal

	Environment

	building, flushing, merging, rewriting, compacting, loading semaphore
	builders                                                    buffers.Pool[builder]
}

// builder is what it takes to make one word list.
type builder struct {
	parser  document.Parser
	segment *segment.Builder
}

// Environment connects a scheduler to its row.
type Environment struct {
	// Settings and Conditions are asked whenever something is decided. Catalog.Poke tells of a change.
	Settings   func() Settings
	Conditions func() Conditions
	Report     func(Event)
	Logger     *slog.Logger
}

// Event is a turn in the life of an index that its owner should hear of.
type Event struct {
	Warning         bool
	Reason, Message string
}

// NewScheduler returns the scheduler of a row.
func NewScheduler(environment Environment) *Scheduler {
	return &Scheduler{
		Environment: environment,
		building:    make(semaphore, min(runtime.GOMAXPROCS(0), maxBuilders)),
		flushing:    make(semaphore, 2), merging: make(semaphore, 1), rewriting: make(semaphore, 1), compacting: make(semaphore, 1), loading: make(semaphore, 1),
	}
}

// semaphore lets as many through at a time as its capacity.
type semaphore chan struct{}

func (s semaphore) acquire(ctx context.Context) error {
	select {
	case s <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s semaphore) release() { <-s }

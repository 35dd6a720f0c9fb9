package replication

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

const (
	// maxCopies bounds the collections whose segments a backup copies at the same time.
	maxCopies = 16
	// failedCopyPause is how long a collection waits after a copy has failed on this row's side, as on a full disk.
	failedCopyPause = 2 * time.Second
)

// copies is the installations of the master's manifests that run on a backup, at most one for each collection.
type copies struct {
	replica *replica.Replica
	slots   chan struct{}
	jobs    sync.WaitGroup
	// ended is signalled when a copy ends.
	ended notify.Signal

	mu       sync.Mutex
	active   map[*volume.Collection]bool
	failures map[*volume.Collection]error
}

func newCopies(r *replica.Replica) *copies {
	return &copies{replica: r, slots: make(chan struct{}, maxCopies), active: map[*volume.Collection]bool{}, failures: map[*volume.Collection]error{}}
}

// start installs a manifest in the background. The collection must have no copy that is running.
func (cs *copies) start(ctx context.Context, master rpc.Target, c *volume.Collection, manifest catalog.Manifest) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	cs.active[c] = true
	cs.jobs.Go(func() {
		c.Use(ctx, func(ctx context.Context) { cs.report(ctx, c, cs.install(ctx, master, c, manifest)) })
		cs.mu.Lock()
		delete(cs.active, c)
		cs.mu.Unlock()
		cs.ended.Broadcast()
	})
}

// install switches to a manifest, once the store holds every version that it names.
func (cs *copies) install(ctx context.Context, master rpc.Target, c *volume.Collection, manifest catalog.Manifest) error {
	if err := cs.replica.Node.Changed.Until(ctx, func() bool { return c.Store.Last() >= manifest.Position }); err != nil {
		return err
	}
	return c.Install(ctx, manifest, func(ctx context.Context, name string, w io.Writer) error {
		select {
		case cs.slots <- struct{}{}:
			defer func() { <-cs.slots }()
		case <-ctx.Done():
			return ctx.Err()
		}
		return segmentCall.Call(ctx, cs.replica.Endpoint, master, &segmentRequest{Collection: c.Created, Name: name}, &bytes.Reader{}, w)
	})
}

// report records how a copy has ended, and holds the next one back after a failure.
func (cs *copies) report(ctx context.Context, c *volume.Collection, err error) {
	switch {
	case err == nil:
		cs.setFailure(c, nil)
	case ctx.Err() != nil, errcode.Is(err, errcode.NotFound): // The next manifest names what replaced the segment.
	case errcode.Is(err, errcode.Internal):
		err = fmt.Errorf("collection %q: %w", c.Name, err)
		if failedBefore := cs.setFailure(c, err); !failedBefore {
			cs.replica.Journal.Record(true, "WorkFailed", "copying the master's index failed, and will be tried again: %v", err)
		}
		notify.Pause(ctx, failedCopyPause)
	default:
		notify.Pause(ctx, pollPause)
	}
}

func (cs *copies) setFailure(c *volume.Collection, err error) (failedBefore bool) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	failedBefore = cs.failures[c] != nil
	if err == nil {
		delete(cs.failures, c)
	} else {
		cs.failures[c] = err
	}
	return failedBefore
}

// failure returns the error of the first collection, by name, whose last copy failed.
func (cs *copies) failure() error {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	var first *volume.Collection
	for c := range cs.failures {
		if c.Alive.Err() != nil {
			delete(cs.failures, c)
		} else if first == nil || c.Name < first.Name {
			first = c
		}
	}
	return cs.failures[first]
}

// running lists the collections with a copy that is running, by the log index that created them.
func (cs *copies) running() (created []uint64) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	for c := range cs.active {
		created = append(created, c.Created)
	}
	return created
}

// await returns once the copies of some collections have ended, or after the limit.
func (cs *copies) await(ctx context.Context, collections []*volume.Collection, limit time.Duration) {
	cs.ended.Within(ctx, limit, func() bool {
		cs.mu.Lock()
		defer cs.mu.Unlock()
		return !slices.ContainsFunc(collections, func(c *volume.Collection) bool { return cs.active[c] })
	})
}

// wait returns once all copies have ended, and forgets their failures.
func (cs *copies) wait() {
	cs.jobs.Wait()
	cs.mu.Lock()
	defer cs.mu.Unlock()
	clear(cs.failures)
}

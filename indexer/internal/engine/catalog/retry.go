package catalog

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
)

// A failed job waits firstRetry, and twice as long after each further failure, up to lastRetry.
const (
	firstRetry = 500 * time.Millisecond
	lastRetry  = 30 * time.Second
)

// Retry is a job that has failed, and waits in the retry queue until it succeeds.
type Retry struct {
	Job   string
	Cause error
}

// repeat does a job over and over until ctx ends.
func (c *Catalog) repeat(ctx context.Context, job string, step func() error) {
	defer c.clearRetry(job)
	for pause := firstRetry; ctx.Err() == nil; {
		err := step()
		if err == nil || ctx.Err() != nil {
			c.clearRetry(job)
			continue
		}
		var again bool
		c.updateActivity(func(a *activity) {
			_, again = a.retries[job]
			if a.retries == nil {
				a.retries = map[string]Retry{}
			}
			a.retries[job] = Retry{Job: job, Cause: err}
		})
		c.Poke()
		pause = min(2*pause, lastRetry)
		if !again || disk.IsFull(err) { // A job waits for room by itself.
			pause = firstRetry
		}
		if !again {
			c.warn("WorkFailed", "%s failed, and will be tried again: %v", job, err)
		}
		notify.Pause(ctx, pause)
	}
}

// clearRetry takes a job out of the retry queue.
func (c *Catalog) clearRetry(job string) {
	c.updateActivity(func(a *activity) { delete(a.retries, job) })
}

// clearRetryUnless takes a job that is not due out of the retry queue, and returns due.
func (c *Catalog) clearRetryUnless(job string, due bool) bool {
	if !due {
		c.clearRetry(job)
	}
	return due
}

func (c *Catalog) retries() []Retry {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.SortedFunc(maps.Values(c.activity.retries), func(a, b Retry) int { return strings.Compare(a.Job, b.Job) })
}

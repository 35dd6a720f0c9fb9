package catalog

import (
	"context"
	"errors"
	"sync"
)

// Checkpointed tells the catalog that no recovery will cut its store back to before the log index.
func (c *Catalog) Checkpointed(index uint64) {
	c.checkpointed.Store(index)
	c.Poke()
}

// floor is the log index up to which the store may forget dead versions: no
// manifest needs them, now or after a restart.
func (c *Catalog) floor() uint64 { return min(c.saved.Load(), c.checkpointed.Load()) }

// scan calls off any compaction, and keeps the store as it is packed until the result is called.
func (c *Catalog) scan() (done func()) {
	c.scans.Add(1)
	c.Poke()
	c.compacting.Lock()
	defer c.compacting.Unlock()
	return func() {
		c.scans.Add(-1)
		c.Poke()
	}
}

func (c *Catalog) compactionHeld() bool {
	conditions := c.scheduler.Conditions()
	return c.scans.Load() > 0 || conditions.LowMemory || conditions.Lent
}

// Maintain compacts the store as it becomes due, on master and backup alike, until ctx ends.
func (c *Catalog) Maintain(ctx context.Context) {
	var looked, floor, merged uint64
	c.storeExcess() // Growth is measured from the size at the start.
	c.repeat(ctx, "compacting the store", func() error {
		if err := c.changed.Until(ctx, func() bool {
			merged = c.Mark().Served.Merge
			// A checkpoint is written in the background, so the one that a forced merge asked for may still be on its way.
			if c.Store.Changed(c.checkpointed.Load(), merged) {
				merged = c.compacted.Load()
			}
			floor = c.floor()
			return (floor != looked || merged > c.compacted.Load()) && !c.compactionHeld() && c.dir.Space().Room() > 0
		}); err != nil {
			return err
		}
		leave, err := c.takeTurn(ctx, c.scheduler.compacting)
		if err != nil {
			return err
		}
		defer leave()
		c.compacting.Lock()
		defer c.compacting.Unlock()
		stopped, err := c.runUnless(ctx, c.compactionHeld, func(ctx context.Context) error {
			return c.Store.Compact(ctx, min(floor, c.floor()), merged > c.compacted.Load(), c.dir.Space().Room())
		})
		if stopped || err != nil {
			return err
		}
		looked = floor
		c.compacted.Store(merged)
		c.Poke()
		return nil
	})
}

// runUnless runs work, and cancels it if a condition comes to hold. That is no error.
func (c *Catalog) runUnless(ctx context.Context, condition func() bool, work func(context.Context) error) (stopped bool, err error) {
	// Short work could be over before the watch has had a look.
	if condition() {
		return true, nil
	}
	ctx, cancel := context.WithCancel(ctx)
	var watching sync.WaitGroup
	watching.Go(func() {
		defer cancel()
		stopped = c.changed.Until(ctx, condition) == nil
	})
	err = work(ctx)
	cancel()
	watching.Wait()
	if stopped && errors.Is(err, context.Canceled) {
		return true, nil
	}
	return false, err
}

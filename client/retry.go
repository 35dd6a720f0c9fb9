package client

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"time"
)

const (
	firstBackoff = 50 * time.Millisecond
	maxBackoff   = 2 * time.Second
	// maxDrops ends a batch that kills each row that comes back. A lossy link or a few restarts stay below it.
	maxDrops = 10
)

var errParked = errors.New("the cluster still waits for an earlier batch, which it has acknowledged")

// deliver sends one batch until it is acknowledged. The first attempt overlaps
// with the earlier batches. Further attempts start only when those have ended:
// the batch cannot apply before then, and a cluster in trouble is spared.
func (f *Feeder) deliver(run *feedRun, body []byte, opts FeedOptions, earlier <-chan struct{}) (FeedReply, error) {
	r := feedRequest(f.collection, body, opts)
	r.drops = new(0)
	timeout := f.opts.AttemptTimeout
	oldest := isClosed(earlier)
	deadline := time.Now().Add(f.opts.RetryFor)
	reply, pause, err := f.attempt(run, r, min(timeout, f.opts.RetryFor))
	if err != nil && !oldest {
		<-earlier
		deadline = time.Now().Add(f.opts.RetryFor)
		reply, pause, err = f.attempt(run, r, min(timeout, f.opts.RetryFor))
	}
	for backoff := firstBackoff; err != nil; backoff = min(2*backoff, maxBackoff) {
		if cause := context.Cause(f.ctx); cause != nil {
			return reply, cause
		}
		if !retryable(err) {
			return reply, err
		}
		if *r.drops >= maxDrops {
			return reply, fmt.Errorf("gave up on a batch that may be what stops the rows, since they dropped it %d times; see their logs: %w", *r.drops, err)
		}
		pause = max(pause, backoff/2+rand.N(backoff/2))
		left := time.Until(deadline) - pause
		// A last attempt with no time to succeed would only hide the cause.
		if left < firstBackoff {
			return reply, fmt.Errorf("gave up after trying for %s: %w", f.opts.RetryFor, err)
		}
		if f.opts.OnRetry != nil {
			f.opts.OnRetry(err)
		}
		if errors.Is(err, context.DeadlineExceeded) {
			timeout = min(2*timeout, f.opts.RetryFor)
		}
		select {
		case <-time.After(pause):
		case <-f.ctx.Done():
		}
		before := err
		// An attempt that RetryFor has cut short says less than the one before.
		if reply, pause, err = f.attempt(run, r, min(timeout, left)); left < timeout && errors.Is(err, context.DeadlineExceeded) {
			err = before
		}
	}
	return reply, nil
}

// attempt also returns the pause that a refusal asks for.
func (f *Feeder) attempt(run *feedRun, r request, timeout time.Duration) (FeedReply, time.Duration, error) {
	ctx, cancel := context.WithTimeout(f.ctx, timeout)
	defer cancel()
	var pause time.Duration
	r.retryAfter = &pause
	if collection := run.collection.Load(); collection != nil {
		r.query = maps.Clone(r.query)
		r.query.Set("collection", *collection)
	}
	reply, err := call[FeedReply](ctx, f.client, r)
	if err == nil && !reply.Parked && reply.Collection != "" {
		run.collection.CompareAndSwap(nil, &reply.Collection)
	}
	if err == nil && reply.Parked {
		err = errParked
	}
	return reply, pause, err
}

func retryable(err error) bool {
	return errors.Is(err, errParked) || unavailable(err) || hasStatus(err, http.StatusInsufficientStorage)
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

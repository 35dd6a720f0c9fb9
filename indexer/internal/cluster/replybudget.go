package cluster

import (
	"context"
	"runtime"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
)

// Limits of reading. A reply counts until it has been delivered.
const (
	// maxSearches is how many searches, reads by id, uses of cursors and deletions by query one row coordinates at a time.
	maxSearches = 256
	// maxReplyBytes bounds the documents of one reply. Only maxLargeReplies at a time may have more than smallReplyBytes.
	maxReplyBytes   = 64 << 20
	smallReplyBytes = 512 << 10
	maxLargeReplies = 2
	largeReplyWait  = 5 * time.Second
)

// replyBudget is the memory that one reply may take.
type replyBudget struct {
	*Router
	large bool
}

func (r *Router) admitRead() (*replyBudget, error) {
	reading := r.reading.Add(1)
	if reading > maxSearches {
		r.reading.Add(-1)
		return nil, errcode.Errorf(errcode.Busy, "%s serves %d searches and reads already; try again shortly", r.row.Seat(), maxSearches)
	}
	// A request that runs at once never shows as waiting. By giving way it lets those behind it be counted, or refused.
	if reading > 1 {
		runtime.Gosched()
	}
	return &replyBudget{Router: r}, nil
}

func (r *replyBudget) release() {
	r.reading.Add(-1)
	if r.large {
		r.largeReplies.Release(1)
	}
}

// fit fetches documents under the small limit, and if they are TooLarge for that, again under the large one.
func (r *replyBudget) fit(ctx context.Context, fetch func(limit int) error) error {
	if !r.large {
		if err := fetch(smallReplyBytes); !errcode.Is(err, errcode.TooLarge) {
			return err
		}
		waiting, cancel := context.WithTimeout(ctx, largeReplyWait)
		defer cancel()
		r.large = r.largeReplies.Acquire(waiting, 1) == nil
		if !r.large {
			return errcode.Errorf(errcode.Busy, "%s is sending other large replies; try again shortly", r.row.Seat())
		}
	}
	err := fetch(maxReplyBytes)
	if errcode.Is(err, errcode.TooLarge) {
		return errcode.Errorf(errcode.Invalid, "the hits' documents exceed %d MiB; ask for fewer with limit, for some fields, or for none with documents=false", maxReplyBytes>>20)
	}
	return err
}

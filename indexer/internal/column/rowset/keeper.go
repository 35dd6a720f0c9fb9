// Package rowset owns results that outlive a request: cursors, with their chapters and bookmarks, and watches.
//
// One row of each column keeps a part: its matches, and the snapshot that they come from.
// The row that opened a cursor is its home, and keeps the order of the parts' rows among each other.
package rowset

import (
	"context"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
)

// Limits of one row.
const (
	MaxCursors = 1024
	MaxWatches = 256
	// maxParts bounds the parts of cursors, and apart from those of watches. Any row can be their home.
	maxParts = 4096
	// maxMemory bounds all that they keep, as does a quarter of the row's memory limit.
	maxMemory = 256 << 20
)

// A part expires unless its home touches it, so that one whose home has died goes soon.
const (
	partLife      = time.Minute
	touchInterval = partLife / 3
)

// Keeper holds one row's cursors and parts.
type Keeper struct {
	endpoint *rpc.Endpoint
	budget   *budget
	cursors  *shelf[*cursor]
	parts    *shelf[*part]
	watches  *shelf[*watch]
}

// NewKeeper registers the calls of cursors and watches. memoryLimit is the row's, or 0.
func NewKeeper(e *rpc.Endpoint, memoryLimit int64) *Keeper {
	k := &Keeper{
		endpoint: e, budget: newBudget(memoryLimit),
		cursors: newShelf[*cursor]("cursors", MaxCursors), parts: newShelf[*part]("parts of cursors", maxParts), watches: newShelf[*watch]("parts of watches", maxParts),
	}
	UseCursor.Handle(e, k.use)
	keysCall.Handle(e, onPart(k, (*part).keys))
	showCall.Handle(e, onPart(k, (*part).show))
	findCall.Handle(e, onPart(k, (*part).find))
	valueCall.Handle(e, onPart(k, (*part).value))
	pollCall.Handle(e, k.poll)
	touchCall.Handle(e, func(_ context.Context, request *touch) (*rpc.None, error) {
		if request.Drop {
			k.parts.drop(request.ID)
			k.watches.drop(request.ID)
		} else if _, done, ok := k.parts.take(request.ID); ok {
			done()
		}
		return &rpc.None{}, nil
	})
	return k
}

// Usage is what a row keeps at the moment.
type Usage struct {
	Cursors, Watches int
	Bytes            int64
}

// Usage counts the cursors whose home this row is, and the watches of which it has a part.
func (k *Keeper) Usage() Usage {
	return Usage{Cursors: k.cursors.len(), Watches: k.watches.len(), Bytes: k.budget.inUse()}
}

// Close drops everything.
func (k *Keeper) Close() {
	k.cursors.close()
	k.parts.close()
	k.watches.close()
}

type touch struct {
	ID   string `json:"id"`
	Drop bool   `json:"drop,omitempty"`
}

const touchCall rpc.Method[touch, rpc.None] = "part-touch"

// Remote is a part as its home knows it.
type Remote struct {
	Target rpc.Target
	ID     string
	Kept
}

// Drop frees parts. One that does not hear of it expires.
func (k *Keeper) Drop(parts []Remote) { k.touch(context.Background(), parts, true) }

func (k *Keeper) touch(ctx context.Context, parts []Remote, drop bool) {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	_ = eachRemote(parts, func(_ int, p Remote) error {
		_, _ = touchCall.Call(ctx, k.endpoint, p.Target, &touch{ID: p.ID, Drop: drop}) // The next use reports a part that is gone.
		return nil
	})
}

// eachRemote runs work for all parts at once, and returns the first error.
func eachRemote(parts []Remote, work func(i int, p Remote) error) error {
	return rpc.Each(len(parts), func(i int) error { return work(i, parts[i]) })
}

// Lost turns the silence of a row that holds a cursor, or a part of one, into Gone.
func Lost(ctx context.Context, err error) error {
	if errcode.Retryable(err) && ctx.Err() == nil {
		return errcode.Errorf(errcode.Gone, "a row that held the cursor does not answer; open a new one (%v)", err)
	}
	return err
}

func errGone() error {
	return errcode.Errorf(errcode.Gone, "the cursor has expired or was closed, or a row that held it has restarted; open a new one")
}

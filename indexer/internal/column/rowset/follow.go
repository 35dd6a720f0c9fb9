package rowset

import (
	"context"
	"errors"
	"sync"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/present"
)

// ErrReset means that a watch may have missed changes, and must be opened anew.
var ErrReset = errors.New("the watch has lost a column")

// Change is one event of a watch.
type Change struct {
	Type ChangeType
	// Hit is set for Added, Changed and Removed, and Total for Ready and Reset.
	Hit   *present.Hit
	Total *int64
}

// ChangeType is the kind of a Change.
type ChangeType string

// The kinds of change.
const (
	// Ready comes first, and Reset whenever changes may have been missed.
	Ready   ChangeType = "ready"
	Reset   ChangeType = "reset"
	Added   ChangeType = "added"
	Changed ChangeType = "changed"
	Removed ChangeType = "removed"
)

// Follow passes on the changes of all parts, until one fails. deliver is called from one goroutine at a time.
func (k *Keeper) Follow(ctx context.Context, parts []Remote, deliver func([]Change) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var turn sync.Mutex
	_ = eachRemote(parts, func(_ int, p Remote) error {
		for ctx.Err() == nil {
			reply, err := pollCall.Call(ctx, k.endpoint, p.Target, &partRequest{ID: p.ID})
			if errcode.Retryable(err) || errcode.Is(err, errcode.Gone) {
				err = ErrReset
			} else if err == nil && len(reply.Types) > 0 {
				changes, hits := make([]Change, len(reply.Types)), reply.Unpack()
				for i := range changes {
					changes[i] = Change{Type: reply.Types[i], Hit: &hits[i]}
				}
				turn.Lock()
				err = deliver(changes)
				turn.Unlock()
			}
			if err != nil {
				cancel(err)
			}
		}
		return nil
	})
	return context.Cause(ctx)
}

package rowset

import (
	"context"
	"errors"
	"sync"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
)

// ErrReset means that a watch may have missed changes, and must be opened anew.
var ErrReset = errors.New("the watch has lost a column")

// Follow passes on the changes of all parts, until one fails. deliver is called from one goroutine at a time.
func (k *Keeper) Follow(ctx context.Context, parts []Remote, deliver func([]client.Change) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var turn sync.Mutex
	_ = eachRemote(parts, func(_ int, p Remote) error {
		for ctx.Err() == nil {
			reply, err := pollCall.Call(ctx, k.endpoint, p.Target, &partRequest{ID: p.ID})
			if errcode.Retryable(err) || errcode.Is(err, errcode.Gone) {
				err = ErrReset
			} else if err == nil && len(reply.Types) > 0 {
				changes, hits := make([]client.Change, len(reply.Types)), reply.Unpack()
				for i := range changes {
					changes[i] = client.Change{Type: reply.Types[i], Hit: &hits[i]}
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

package cluster

import (
	"context"
	"errors"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/present"
)

// resetPause keeps a watch that cannot hold from opening again and again.
const resetPause = 200 * time.Millisecond

// Watch delivers the changes in a query's results until ctx ends or something fails. The first is rowset.Ready.
func (r *Router) Watch(ctx context.Context, collection string, selection column.Selection, shape present.Shape, deliver func([]rowset.Change) error) error {
	if !r.watches.TryAcquire(1) {
		return errcode.Errorf(errcode.Busy, "%s serves %d watches already; end some, or try again later", r.row.Seat(), rowset.MaxWatches)
	}
	defer r.watches.Release(1)
	for first := rowset.Ready; ; first = rowset.Reset {
		parts, err := r.openWatch(ctx, collection, selection, shape)
		if err != nil {
			return err
		}
		var total int64
		for _, part := range parts {
			total += part.Total
		}
		if err = deliver([]rowset.Change{{Type: first, Total: &total}}); err == nil {
			err = r.row.Rowsets().Follow(ctx, parts, deliver)
		}
		r.row.Rowsets().Drop(parts)
		if !errors.Is(err, rowset.ErrReset) || !notify.Pause(ctx, resetPause) {
			return err
		}
	}
}

func (r *Router) openWatch(ctx context.Context, collection string, selection column.Selection, shape present.Shape) (parts []rowset.Remote, err error) {
	err = withTimeout(ctx, 0, func(ctx context.Context) error {
		return r.inquire(ctx, inquiry{collections: []string{collection}, selection: selection}, func(all scatters) (err error) {
			s := all[0]
			if parts, err = s.keep(ctx, rowset.Keep{Watch: &shape}); err != nil {
				return err
			}
			// A column that lacks the collection has looked at neither.
			if _, err = s.prepare(); err == nil {
				_, err = present.New(s.request.Schema, s.request.Node, shape)
			}
			if err != nil {
				r.row.Rowsets().Drop(parts)
			}
			return err
		})
	})
	return parts, err
}

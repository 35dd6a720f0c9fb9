package rowset

import (
	"context"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/present"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
	"github.com/colonnade-search/colonnade/indexer/internal/rights"
)

const (
	// pollTime is how long a part holds its home's poll when it has no news, and lookInterval the least time between two looks at the index.
	pollTime     = time.Second
	lookInterval = 50 * time.Millisecond
	// pollBytes bounds the changes of one reply, but for the first.
	pollBytes = 256 << 10
)

// Sight is a collection as a watch finds it at one moment. The snapshot is nil while the column lacks the collection.
type Sight struct {
	Snapshot *catalog.Snapshot
	// Sources are as in an Origin.
	Sources []segment.Source
	Schema  mapping.Mapping
}

// Subject is what the part of a watch looks at.
type Subject struct {
	Node   query.Node
	Reader *rights.Reader
	// Look returns Gone when the row can no longer vouch for the watch's slots. Published is signalled when it may return something new.
	Look      func() (Sight, error)
	Published *notify.Signal
}

// watch is one column's part of one.
type watch struct {
	Subject
	budget *budget
	shape  present.Shape

	mu     sync.Mutex
	seen   *matches
	looked time.Time
	// pending is the changes that led to seen and have not been sent.
	pending []change
}

// KeepWatch starts the part of a watch.
func (k *Keeper) KeepWatch(ctx context.Context, keep Keep, subject Subject) (Kept, error) {
	w := &watch{Subject: subject, budget: k.budget, shape: *keep.Watch, seen: &matches{}}
	sight, err := w.Look()
	if err == nil {
		w.seen, err = w.match(ctx, sight)
	}
	if err != nil {
		return Kept{}, err
	}
	return Kept{Total: w.seen.count()}, k.watches.put(keep.ID, w, partLife)
}

func (w *watch) close() { w.seen.close() }

// news is changes in a column's results.
type news struct {
	Types []ChangeType `json:"types,omitempty"`
	Shown
}

const pollCall rpc.Method[partRequest, news] = "part-poll"

func (k *Keeper) poll(ctx context.Context, request *partRequest) (*news, error) {
	w, done, ok := k.watches.take(request.ID)
	if !ok {
		return nil, errGone()
	}
	defer done()
	w.mu.Lock()
	defer w.mu.Unlock()
	for limit := time.After(pollTime); len(w.pending) == 0; {
		notify.Pause(ctx, lookInterval-time.Since(w.looked))
		published := w.Published.Next()
		if err := w.look(ctx); err != nil {
			return nil, BadQuery(err)
		} else if len(w.pending) > 0 {
			break
		}
		select {
		case <-published:
		case <-limit:
			return &news{}, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return w.tell(ctx)
}

// look moves on to the current index. One that is being rebuilt is passed over until it has caught up.
func (w *watch) look(ctx context.Context) error {
	w.looked = time.Now()
	sight, err := w.Look()
	if err != nil || sight.Snapshot == nil {
		return err
	}
	before := w.seen.Snapshot
	if before != nil && (sight.Snapshot.View == before.View || sight.Snapshot.Position < before.Position) {
		sight.Snapshot.Release()
		return nil
	}
	now, err := w.match(ctx, sight)
	if err != nil {
		return err
	}
	if before == nil || sight.Snapshot.Position > before.Position {
		w.pending, err = changes(ctx, w.seen, now)
	}
	w.seen.close()
	w.seen = now
	return err
}

// tell takes the first changes from pending.
func (w *watch) tell(ctx context.Context) (*news, error) {
	const most = 1000
	reply := &news{}
	var hits []collect.Hit
	for _, c := range w.pending[:min(len(w.pending), most)] {
		if (c.kind == Removed) != (w.pending[0].kind == Removed) {
			break
		}
		hits, reply.Types = append(hits, c.Hit), append(reply.Types, c.kind)
	}
	shape := w.shape
	if w.pending[0].kind == Removed {
		shape = present.Shape{Documents: new(false)}
	}
	presenter, err := present.New(w.seen.Schema, w.Node, shape)
	if err != nil {
		return nil, BadQuery(err)
	}
	shown, err := Show(ctx, w.seen.Snapshot.Documents, presenter, hits, pollBytes)
	if err == nil && len(shown.Hits) == 0 {
		shown, err = Show(ctx, w.seen.Snapshot.Documents, presenter, hits[:1], 4*client.MaxDocumentBytes)
	}
	if err != nil {
		return nil, err
	}
	reply.Shown, reply.Types = *shown, reply.Types[:len(shown.Hits)]
	w.pending = w.pending[len(shown.Hits):]
	if len(w.pending) == 0 {
		w.pending = nil
	}
	return reply, nil
}

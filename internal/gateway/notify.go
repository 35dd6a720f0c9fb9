package gateway

import (
	"context"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

// watch follows the changes in a query's results.
type watch struct {
	changes chan client.Change
	stop    func()
	// ended is true once the indexer has given up. The next CPMGetNotify starts anew.
	ended bool
	// awaited is true while a CPMSendNotifyOut is owed at the next change, and missed after a change when none was.
	awaited, missed bool
}

// changes is nil, and so never ready, unless there is a watch.
func (q *query) changes() <-chan client.Change {
	if q == nil || q.watch == nil {
		return nil
	}
	return q.watch.changes
}

// startWatch returns when all later changes will be seen.
func (s *session) startWatch(ctx context.Context) error {
	lasting, cancel := context.WithCancel(context.WithoutCancel(ctx))
	changes, done := make(chan client.Change), make(chan struct{})
	pass := func(change client.Change) error {
		select {
		case changes <- change:
		case <-lasting.Done():
		}
		return lasting.Err()
	}
	collection, request := s.connection.collection, client.WatchRequest{Selection: s.selection(), Shape: client.Shape{Documents: new(false)}}
	var failure error
	go func() {
		defer close(done)
		failure = s.config.Client.Watch(lasting, collection, request, pass)
		_ = pass(client.Change{Type: client.WatchFailed})
	}()
	w := &watch{changes: changes, stop: func() { cancel(); <-done }}
	select {
	case first := <-changes:
		if first.Type == client.WatchFailed {
			w.stop()
			return failure
		}
	case <-ctx.Done():
		w.stop()
		return ctx.Err()
	}
	s.query.watch = w
	return nil
}

// changed notes a change, and returns the message that is due for it, if any.
func (s *session) changed(change client.Change) []byte {
	w := s.query.watch
	if s.query.events != nil {
		s.query.events.add(change)
	}
	w.ended = change.Type == client.WatchFailed
	if w.missed = !w.awaited; w.missed {
		return nil
	}
	w.awaited = false
	return wire.Encode(s.protocol, wire.Header{Kind: wire.SendNotify}, &wire.Word{Value: wire.RowsChanged})
}

// getNotify follows MS-MCIS 3.1.5.2.9. A body makes the reply a CPMSendNotifyOut.
func (s *session) getNotify(ctx context.Context) (wire.Body, error) {
	q := s.query
	if q == nil {
		return nil, wire.InvalidParameter.Because("the client has no query")
	}
	if q.watch != nil && q.watch.missed {
		q.watch.missed = false
		return &wire.Word{Value: wire.RowsChanged}, nil
	}
	if q.watch != nil && q.watch.ended {
		q.watch.stop()
		q.watch = nil
	}
	if q.watch == nil {
		if err := s.startWatch(ctx); err != nil {
			return nil, err
		}
	}
	q.watch.awaited = true
	return nil, nil
}

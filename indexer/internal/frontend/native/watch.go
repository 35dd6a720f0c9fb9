package native

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
	"github.com/colonnade-search/colonnade/indexer/internal/translate"
)

const eventsType = "text/event-stream"

// A watch looks every checkInterval whether it may go on, and sends a comment after commentInterval of silence.
const (
	checkInterval   = 500 * time.Millisecond
	commentInterval = 5 * time.Second
)

// eventStream is a reply of server-sent events.
type eventStream struct {
	w http.ResponseWriter

	mu sync.Mutex
	// sent is zero until the stream has begun.
	sent time.Time
}

func (s *eventStream) sendChanges(changes []rowset.Change) error {
	events := make([]client.Change, len(changes))
	for i, change := range changes {
		events[i] = client.Change{Type: client.ChangeType(change.Type), Total: change.Total}
		if change.Hit != nil {
			events[i].Hit = new(translate.WireHit(*change.Hit))
		}
	}
	return s.send(events)
}

func (s *eventStream) send(changes []client.Change) error {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	for _, change := range changes {
		out.WriteString("event: " + string(change.Type) + "\ndata: ")
		if err := encoder.Encode(change); err != nil { // It ends the line, and writes no other line end.
			return err
		}
		out.WriteByte('\n')
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.write(out.Bytes())
}

func (s *eventStream) write(data []byte) error {
	if s.sent.IsZero() {
		s.w.Header().Set("Content-Type", eventsType)
		s.w.Header().Set("Cache-Control", "no-store")
		s.w.Header().Set("X-Accel-Buffering", "no") // Or nginx would hold the events back.
	}
	s.sent = time.Now()
	if _, err := s.w.Write(data); err != nil {
		return err
	}
	return http.NewResponseController(s.w).Flush()
}

func (s *eventStream) keepAlive() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sent.IsZero() || time.Since(s.sent) < commentInterval {
		return nil
	}
	return s.write([]byte(":\n\n"))
}

func (a *api) watch(c *call) error {
	request, err := decode[client.WatchRequest](a, c)
	if err != nil {
		return err
	}
	selection, err := parseSelection(request.Selection)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(c.Context())
	stream := &eventStream{w: c.w}
	var checks sync.WaitGroup
	checks.Go(func() {
		for notify.Pause(ctx, checkInterval) {
			// A token that is taken away ends the watches that it began.
			if err := errors.Join(a.admit(c.Request, access.Read, c.PathValue("collection")), stream.keepAlive()); err != nil {
				cancel(err)
			} else if a.Leaving.Load() {
				cancel(refuse(http.StatusServiceUnavailable, "this indexer is stopping; watch through another"))
			}
		}
	})
	cancel(a.router.Watch(ctx, c.collection, selection, translate.Shape(request.Shape), stream.sendChanges))
	checks.Wait()
	if stream.sent.IsZero() {
		return context.Cause(ctx)
	}
	problem := *problemOf(context.Cause(ctx))
	problem.Title = http.StatusText(problem.Status)
	_ = stream.send([]client.Change{{Type: client.WatchFailed, Problem: &problem}}) // The client has gone if this fails.
	return nil
}

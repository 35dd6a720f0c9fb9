package client

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"time"
)

// WatchRequest is sent to POST /v1/collections/{c}/watch.
type WatchRequest struct {
	Selection
	Shape
}

// Change is one event of a watch.
type Change struct {
	Type ChangeType `json:"type" enum:"ready,added,changed,removed,reset,failed"`
	// Hit is set for added, changed and removed. It has no score, and for removed only the id.
	*Hit
	Total   *int64   `json:"total,omitempty" doc:"For ready and reset: the matches at that moment."`
	Problem *Problem `json:"problem,omitempty" doc:"For failed, which ends the stream."`
}

// ChangeType is the kind of a [Change].
type ChangeType string

// The kinds of change.
const (
	// WatchReady comes first. Every change of the results after it is reported.
	WatchReady ChangeType = "ready"
	WatchAdded ChangeType = "added"
	// WatchChanged is a match that was replaced by another version that matches.
	WatchChanged ChangeType = "changed"
	// WatchRemoved is a match that was deleted, or replaced by a version that does not match.
	WatchRemoved ChangeType = "removed"
	// WatchReset says that changes may have been missed, as when a row stops or slots move. Search again.
	WatchReset ChangeType = "reset"
	// WatchFailed is on the wire only: [Client.Watch] returns its problem.
	WatchFailed ChangeType = "failed"
)

const (
	// watchSilence is three times the pause after which a row sends a comment.
	watchSilence = 15 * time.Second
	// watchPatience is how long a watch looks for a row before it gives up.
	watchPatience = time.Minute
)

// Watch passes on each change in a query's results, until ctx ends or receive returns an error.
// When its row goes away, it goes on with another, and reports [WatchReset].
func (c *Client) Watch(ctx context.Context, collection string, watch WatchRequest, receive func(Change) error) error {
	r := request{method: http.MethodPost, path: collectionPath(collection) + "/watch"}.withJSON(watch)
	var lost time.Time // zero until the watch has begun
	for {
		var own error
		heard := false
		err := c.events(ctx, r, func(change Change) error {
			if heard = true; change.Type == WatchReady && !lost.IsZero() {
				change.Type = WatchReset
			}
			own = receive(change)
			return own
		})
		if heard {
			lost = time.Now()
		}
		_, refused := err.(*Problem) //nolint:errorlint // Only a problem that is not wrapped is the row's verdict.
		if own != nil || ctx.Err() != nil || refused && !unavailable(err) || time.Since(lost) > watchPatience {
			return cmp.Or(own, ctx.Err(), err)
		}
		select {
		case <-time.After(rest):
		case <-ctx.Done():
		}
	}
}

// events reads one stream of server-sent events. It always returns an error.
func (c *Client) events(ctx context.Context, r request, receive func(Change) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream := c.open(ctx, r)
	defer func() { _ = stream.Close() }()
	silence := time.AfterFunc(watchSilence+dialTimeout, cancel)
	defer silence.Stop()
	lines := bufio.NewScanner(stream)
	lines.Buffer(nil, maxLineBytes)
	for lines.Scan() {
		silence.Stop()
		if data, ok := bytes.CutPrefix(lines.Bytes(), []byte("data: ")); ok {
			var change Change
			if err := json.Unmarshal(data, &change); err != nil {
				return fmt.Errorf("an event of the watch broke off: %w", err)
			}
			if change.Problem != nil {
				return change.Problem
			}
			if err := receive(change); err != nil {
				return err
			}
		}
		silence.Reset(watchSilence)
	}
	return cmp.Or(lines.Err(), io.ErrUnexpectedEOF)
}

package gateway

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/pipe"
	"github.com/colonnade-search/colonnade/internal/gateway/pipe/pipetest"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

// slowIndexer is alive, and never done with a request.
type slowIndexer struct{}

func (slowIndexer) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.URL.Path == "/healthz" {
		return &http.Response{StatusCode: http.StatusOK, Body: http.NoBody}, nil
	}
	<-r.Context().Done()
	return nil, r.Context().Err()
}

func TestEachWaitOfAPipeHasAnEnd(t *testing.T) {
	handOver := func(conn net.Conn) {
		_, _ = conn.Write(pipetest.Handover(7, pipe.Caller{GIDs: []uint32{0}}))
		_, _ = io.ReadFull(conn, make([]byte, 36))
	}
	for what, c := range map[string]struct {
		client func(*testing.T, net.Conn)
		want   time.Duration
	}{
		"for the opening message": {func(_ *testing.T, conn net.Conn) { _, _ = conn.Write([]byte{0, 0}) }, 10 * time.Second},
		"for a reply to be read": {func(_ *testing.T, conn net.Conn) {
			handOver(conn)
			time.Sleep(time.Hour) // A pipe may be idle for any time.
			_ = pipe.Write(conn, nil)
		}, time.Hour + time.Minute},
		"for an indexer": {func(t *testing.T, conn net.Conn) {
			handOver(conn)
			_ = pipe.Write(conn, wire.Encode(wire.MCIS, wire.Header{Kind: wire.SetCatalogState}, &wire.SetCatalogStateIn{Partition: 1, State: wire.CatalogAllOpened}))
			reply, err := pipe.Read(conn)
			if h, _ := wire.ParseHeader(reply); h.Status != wire.TimedOut {
				t.Errorf("got %v, %v", h.Status, err)
			}
			_ = conn.Close()
		}, 40 * time.Second},
	} {
		t.Run(what, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				indexer, err := client.New("http://indexer.invalid", client.WithHTTPClient(&http.Client{Transport: slowIndexer{}}))
				if err != nil {
					t.Fatal(err)
				}
				g := &Gateway{config: Config{Client: indexer, Timeout: 40 * time.Second, Logger: slog.New(slog.DiscardHandler)}, catalogs: map[string]string{"system": "files"}}
				g.state.Store(running)
				near, far := net.Pipe()
				go c.client(t, near)
				began := time.Now()
				if g.attend(t.Context(), far, wire.MCIS); time.Since(began) != c.want {
					t.Errorf("the pipe has ended after %v, want %v", time.Since(began), c.want)
				}
			})
		})
	}
}

func TestAQueryWaitsForItsUsersTurnAndThenForOneOfTheGateways(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := &Gateway{arranging: make(chan struct{}, maxArranging)}
		s := &session{Gateway: g}
		s.account, _ = g.accounts.enter(pipe.Caller{})
		turn := func(want error) (done func()) {
			t.Helper()
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			done, err := s.awaitTurn(ctx)
			if !errors.Is(err, want) {
				t.Fatalf("with %d at work, got %v, want %v", len(g.arranging), err, want)
			}
			return done
		}
		first := turn(nil)
		turn(context.DeadlineExceeded)
		for uid, want := range []error{nil, nil, nil, context.DeadlineExceeded} {
			s.account, _ = g.accounts.enter(pipe.Caller{UID: uint32(1 + uid)})
			turn(want)
		}
		first()
		turn(nil)
	})
}

package transport

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
)

type note struct {
	Text string `json:"text"`
	rpc.Payload
}

const (
	echo   rpc.Method[note, note] = "echo"
	ramble rpc.Stream[rpc.None]   = "ramble"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func endpoint(t *testing.T, seat, cluster string) *rpc.Endpoint {
	e := rpc.NewEndpoint(seat, func() string { return cluster }, NewClient(nil))
	t.Cleanup(e.Close)
	return e
}

func listen(t *testing.T, handler http.Handler) (rpc.Target, *httptest.Server) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return rpc.Target{Seat: "b", Address: server.Listener.Addr().String()}, server
}

func TestACallCarriesItsPayloadAndSaysWhatCanBeDoneAboutAnError(t *testing.T) {
	caller, callee := endpoint(t, "a", "ours"), endpoint(t, "b", "ours")
	echo.Handle(callee, func(_ context.Context, n *note) (*note, error) {
		if n.Text == "" {
			return nil, errcode.Errorf(errcode.Busy, "later")
		}
		return n, nil
	})
	target, server := listen(t, NewServer(callee))
	sent := &note{Text: "hello", Payload: rpc.Payload{Data: []byte{0, 255}}}
	if got, err := echo.Call(t.Context(), caller, target, sent); err != nil || got.Text != sent.Text || !bytes.Equal(got.Data, sent.Data) {
		t.Errorf("%+v, %v", got, err)
	}
	expect := func(code errcode.Code, from *rpc.Endpoint, to rpc.Target, request *note, suspect bool) {
		t.Helper()
		if _, err := echo.Call(t.Context(), from, to, request); !errcode.Is(err, code) || from.Suspect(to) != suspect {
			t.Errorf("%v, want %s; suspect: %v", err, code, from.Suspect(to))
		}
	}
	expect(errcode.Busy, caller, target, &note{}, false)
	expect(errcode.Elsewhere, caller, rpc.Target{Seat: "c", Address: target.Address}, sent, false)
	expect(errcode.Foreign, endpoint(t, "a", "theirs"), target, sent, false)
	server.Close()
	caller.Close()
	expect(errcode.Elsewhere, caller, target, sent, true)
}

func TestACallToAFrozenPeerEndsWithAnUnknownOutcome(t *testing.T) {
	thaw := make(chan struct{})
	target, _ := listen(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { <-thaw }))
	defer close(thaw)
	_, err := echo.Call(t.Context(), endpoint(t, "a", ""), target, &note{})
	if !errcode.Is(err, errcode.Unknown) || err.Error() != "b did not answer: it is silent" {
		t.Error(err)
	}
}

type brokenWriter struct{ error }

func (w brokenWriter) Write([]byte) (int, error) { return 0, w.error }

func TestACallersOwnWriteErrorIsNotBlamedOnThePeer(t *testing.T) {
	caller, callee, full := endpoint(t, "a", ""), endpoint(t, "b", ""), errors.New("no space left")
	ramble.Handle(callee, func(_ context.Context, _ *rpc.None, in io.Reader, out io.Writer) error {
		text, err := io.ReadAll(in)
		_, _ = out.Write(text)
		return err
	})
	target, _ := listen(t, NewServer(callee))
	err := ramble.Call(t.Context(), caller, target, &rpc.None{}, strings.NewReader("text"), brokenWriter{full})
	if !errcode.Is(err, errcode.Internal) || !errors.Is(err, full) || caller.Suspect(target) {
		t.Error(err)
	}
}

func TestAMessagePastTheLimitIsRefusedAndItsPeerIsNotSuspected(t *testing.T) {
	caller, callee := endpoint(t, "a", ""), endpoint(t, "b", "")
	huge := &note{Payload: rpc.Payload{Data: make([]byte, 128<<20-len(`{"text":""}`)+1)}}
	echo.Handle(callee, func(context.Context, *note) (*note, error) { return huge, nil })
	target, _ := listen(t, NewServer(callee))
	for what, request := range map[string]*note{"request": huge, "reply": {}} {
		if _, err := echo.Call(t.Context(), caller, target, request); !errcode.Is(err, errcode.TooLarge) || !strings.Contains(err.Error(), "128 MiB") || caller.Suspect(target) {
			t.Errorf("a large %s gave %v", what, err)
		}
	}
}

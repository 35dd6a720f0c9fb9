package peer

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

type note struct {
	Text string `json:"text"`
	Payload
}

const (
	echo   Method[note, note] = "echo"
	ramble Stream[None]       = "ramble"
)

func endpoint(t *testing.T, seat, cluster string) *Endpoint {
	e := NewEndpoint(seat, func() string { return cluster }, nil)
	t.Cleanup(e.Close)
	return e
}

func listen(t *testing.T, handler http.Handler) (Target, *httptest.Server) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return Target{Seat: "b", Address: server.Listener.Addr().String()}, server
}

func TestACallCarriesItsPayloadAndSaysWhatCanBeDoneAboutAnError(t *testing.T) {
	caller, callee := endpoint(t, "a", "ours"), endpoint(t, "b", "ours")
	echo.Handle(callee, func(_ context.Context, n *note) (*note, error) {
		if n.Text == "" {
			return nil, Errorf(Busy, "later")
		}
		return n, nil
	})
	target, server := listen(t, callee)
	sent := &note{Text: "hello", Payload: Payload{Data: []byte{0, 255}}}
	if got, err := echo.Call(t.Context(), caller, target, sent); err != nil || got.Text != sent.Text || !bytes.Equal(got.Data, sent.Data) {
		t.Errorf("%+v, %v", got, err)
	}
	expect := func(code Code, from *Endpoint, to Target, request *note, suspect bool) {
		t.Helper()
		if _, err := echo.Call(t.Context(), from, to, request); !Is(err, code) || from.Suspect(to) != suspect {
			t.Errorf("%v, want %s; suspect: %v", err, code, from.Suspect(to))
		}
	}
	expect(Busy, caller, target, &note{}, false)
	expect(Elsewhere, caller, Target{Seat: "c", Address: target.Address}, sent, false)
	expect(Foreign, endpoint(t, "a", "theirs"), target, sent, false)
	server.Close()
	caller.Close()
	expect(Elsewhere, caller, target, sent, true)
}

func TestACallToAFrozenPeerEndsWithAnUnknownOutcome(t *testing.T) {
	thaw := make(chan struct{})
	target, _ := listen(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { <-thaw }))
	defer close(thaw)
	_, err := echo.Call(t.Context(), endpoint(t, "a", ""), target, &note{})
	if !Is(err, Unknown) || err.Error() != "b did not answer: it is silent" {
		t.Error(err)
	}
}

type brokenWriter struct{ error }

func (w brokenWriter) Write([]byte) (int, error) { return 0, w.error }

func TestACallersOwnWriteErrorIsNotBlamedOnThePeer(t *testing.T) {
	caller, callee, full := endpoint(t, "a", ""), endpoint(t, "b", ""), errors.New("no space left")
	ramble.Handle(callee, func(_ context.Context, _ *None, in io.Reader, out io.Writer) error {
		text, err := io.ReadAll(in)
		_, _ = out.Write(text)
		return err
	})
	target, _ := listen(t, callee)
	err := ramble.Call(t.Context(), caller, target, &None{}, strings.NewReader("text"), brokenWriter{full})
	if !Is(err, Internal) || !errors.Is(err, full) || caller.Suspect(target) {
		t.Error(err)
	}
}

func TestAMessagePastTheLimitIsRefusedAndItsPeerIsNotSuspected(t *testing.T) {
	caller, callee := endpoint(t, "a", ""), endpoint(t, "b", "")
	huge := &note{Payload: Payload{Data: make([]byte, maxFrameBytes-len(`{"text":""}`)+1)}}
	echo.Handle(callee, func(context.Context, *note) (*note, error) { return huge, nil })
	target, _ := listen(t, callee)
	for what, request := range map[string]*note{"request": huge, "reply": {}} {
		if _, err := echo.Call(t.Context(), caller, target, request); !Is(err, TooLarge) || !strings.Contains(err.Error(), "128 MiB") || caller.Suspect(target) {
			t.Errorf("a large %s gave %v", what, err)
		}
	}
}

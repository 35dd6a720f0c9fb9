package client

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/textproto"
	"net/url"
	"strconv"
	"sync/atomic"
	"time"
)

// condition is how well a row can serve, from best to worst.
type condition int32

const (
	fit condition = iota
	// behind is a row that has lost touch with its column's majority, or is about to stop.
	behind
	// alone is one that also knows of no master.
	alone
	// down is one that does not answer.
	down
)

// conditionOf reads what a reply or a pulse says of its row. docs/http.md describes both headers.
func conditionOf(header http.Header) condition {
	switch header.Get("Colonnade-Condition") {
	case "":
		return fit
	case "alone":
		return alone
	}
	return behind
}

// attempt is one sending of a request to one row.
//
// While a row works on it, the row sends a pulse, an interim reply, five times a second. That tells a busy
// row from a frozen one on the very connection that matters, which a probe through a Service cannot.
type attempt struct {
	url    string
	ctx    context.Context
	cancel context.CancelCauseFunc

	// signs counts signs of life, and condition is from the latest.
	signs, condition atomic.Int32
	// unsent is true while the attempt is known to have no connection.
	unsent atomic.Bool
	// replayable is true while the transport would send the request again, by itself, if its connection broke.
	replayable atomic.Bool
	// vouching counts the probes under way on its behalf.
	vouching atomic.Int32

	// These count the exchange's ticks, which stand still when this process does.
	seenSigns          int32
	quietFor, unfitFor int

	// These are the outcome.
	body       []byte
	header     http.Header
	err        error
	retryAfter time.Duration
	// proxied marks a refusal that is not an indexer's.
	proxied bool
}

func (a *attempt) hear(c condition) {
	a.condition.Store(int32(c))
	a.signs.Add(1)
}

// Write takes the bytes of a reply as a sign of life.
func (a *attempt) Write(p []byte) (int, error) {
	a.signs.Add(1)
	return len(p), nil
}

func (a *attempt) tick() {
	a.quietFor++
	if signs := a.signs.Load(); signs != a.seenSigns {
		a.seenSigns, a.quietFor = signs, 0
	}
	a.unfitFor++
	if condition(a.condition.Load()) == fit {
		a.unfitFor = 0
	}
}

func (a *attempt) state() condition {
	if a.quietFor >= silentTicks {
		return down
	}
	return condition(a.condition.Load())
}

// lost reports whether the request went out and no row replied. It may be what killed or froze the row.
func (a *attempt) lost() bool {
	return unanswered(a.err) && !a.unsent.Load() || a.proxied && gatewayTrouble(a.err)
}

// newRequest asks for pulses in a header that proxies drop, since some take an interim reply for the final one.
func newRequest(ctx context.Context, method, target string, body []byte, trace *httptrace.ClientTrace) (*http.Request, error) {
	req, err := http.NewRequestWithContext(httptrace.WithClientTrace(ctx, trace), method, target, bytes.NewReader(body))
	if err == nil {
		req.Header.Set("Keep-Alive", "pulse")
	}
	return req, err
}

// multiplexed reports whether a connection speaks HTTP/2, which sends again only what no server has seen.
func multiplexed(conn net.Conn) bool {
	secured, ok := conn.(*tls.Conn)
	return ok && secured.ConnectionState().NegotiatedProtocol == "h2"
}

func (c *Client) run(a *attempt, r request) ([]byte, error) {
	target := a.url + r.path
	if len(r.query) > 0 {
		target += "?" + r.query.Encode()
	}
	var connected atomic.Bool
	req, err := newRequest(a.ctx, r.method, target, r.body, &httptrace.ClientTrace{
		// The transport asks for a second connection when it has sent nothing, or only a GET. It would take
		// a GET through all its idle connections, and so to every row of a Service, with no count kept.
		GetConn: func(string) {
			if a.unsent.Store(!connected.Load()); a.replayable.Load() {
				a.cancel(errDropped)
			}
		},
		GotFirstResponseByte: func() { a.replayable.Store(false) },
		GotConn: func(got httptrace.GotConnInfo) {
			if a.replayable.Load() {
				_ = got.Conn.Close() // The transport writes before it looks at the context.
				return
			}
			a.replayable.Store(r.safe() && r.method == http.MethodGet && !multiplexed(got.Conn))
			connected.Store(true)
			if a.unsent.Store(false); a.signs.Load() == 0 {
				a.signs.Add(1)
			}
		},
		Got1xxResponse: func(_ int, header textproto.MIMEHeader) error {
			a.hear(conditionOf(http.Header(header)))
			c.rows.pulsing.Store(a.url, true)
			return nil
		},
	})
	if err != nil {
		return nil, err
	}
	for name, value := range map[string]string{"Content-Type": r.contentType, "Interface-Version": r.version} {
		if value != "" {
			req.Header.Set(name, value)
		}
	}
	maps.Copy(req.Header, r.header)
	if r.token != "" {
		req.Header.Set("Authorization", "Bearer "+r.token)
	}
	resp, err := c.http.Do(req)
	if err != nil {
		if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" && !a.replayable.Load() {
			a.unsent.Store(true)
		}
		return nil, err
	}
	defer func() { _ = resp.Body.Close() }()
	a.hear(conditionOf(resp.Header))
	if resp.StatusCode/100 != 2 {
		if seconds, err := strconv.ParseUint(resp.Header.Get("Retry-After"), 10, 16); err == nil {
			a.retryAfter = time.Duration(seconds) * time.Second
		}
		a.proxied = resp.Header.Get("Content-Type") != "application/problem+json"
		return nil, readProblem(resp)
	}
	a.header = resp.Header
	var body bytes.Buffer
	if _, err := io.Copy(cmp.Or[io.Writer](r.stream, &body), io.TeeReader(resp.Body, a)); err != nil {
		return nil, &url.Error{Op: "Read", URL: req.URL.Redacted(), Err: err}
	}
	return body.Bytes(), nil
}

// Package peer owns the calls between indexers: their framing over HTTP, their
// errors, and noticing a peer that hangs.
package peer

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"
)

const (
	// prefix carries the version of the protocol.
	prefix        = "/peer/v1/"
	pingPath      = prefix + "ping"
	seatHeader    = "Colonnade-Seat"
	clusterHeader = "Colonnade-Cluster"

	// A call that has run for patience is ended if its peer then leaves a ping unanswered for pingTimeout.
	patience     = 300 * time.Millisecond
	pingTimeout  = time.Second
	estrangement = 5 * time.Second
)

// Target is an indexer to call.
type Target struct {
	// Seat is its name. Addresses get reused, so an indexer refuses a call for another seat.
	Seat    string
	Address string
}

// Endpoint is one indexer's end of all calls, in and out.
type Endpoint struct {
	seat string
	// cluster returns the id of the volume's cluster, which is empty until it has one.
	cluster func() string
	mux     *http.ServeMux
	// local holds each method's handler, so that a call to oneself needs no encoding.
	local  map[string]any
	client *http.Client
	suspects
	estranged atomic.Pointer[time.Time]
}

// Secure runs a handshake on a new connection to another indexer, and returns what to use in its place.
type Secure func(ctx context.Context, conn net.Conn) (net.Conn, error)

// NewEndpoint returns the endpoint of a seat. All methods must be registered before the first call. secure may be nil.
func NewEndpoint(seat string, cluster func() string, secure Secure) *Endpoint {
	dialer := &net.Dialer{Timeout: 2 * time.Second}
	e := &Endpoint{seat: seat, cluster: cluster, mux: http.NewServeMux(), local: map[string]any{}}
	e.open(e.ping)
	e.client = &http.Client{Transport: &http.Transport{
		MaxIdleConnsPerHost: 32, IdleConnTimeout: time.Minute, DisableCompression: true,
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := dialer.DialContext(ctx, network, address)
			if err != nil {
				return nil, dialError{err}
			}
			if secure == nil {
				return conn, nil
			}
			ctx, cancel := context.WithTimeout(ctx, dialer.Timeout)
			defer cancel()
			secured, err := secure(ctx, conn)
			if err != nil {
				_ = conn.Close() // The handshake's error says more.
				return nil, dialError{err}
			}
			return secured, nil
		},
	}}
	e.mux.HandleFunc("POST "+pingPath, func(http.ResponseWriter, *http.Request) {})
	return e
}

// dialError marks a call that never left.
type dialError struct{ error }

// Close ends the pings to suspects, and closes the idle connections.
func (e *Endpoint) Close() {
	e.close()
	e.client.CloseIdleConnections()
}

// Estranged reports whether this volume and one of another cluster have lately refused each other.
func (e *Endpoint) Estranged() bool {
	at := e.estranged.Load()
	return at != nil && time.Since(*at) < estrangement
}

func (e *Endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	ours, theirs := e.cluster(), r.Header.Get(clusterHeader)
	switch {
	case r.Header.Get(seatHeader) != e.seat:
		writeError(w, Errorf(Elsewhere, "its address leads to %s", e.seat))
	case ours != "" && ours != theirs:
		e.estranged.Store(new(time.Now()))
		writeError(w, Errorf(Foreign, "the volume of %s belongs to another cluster, with the id %s", e.seat, ours))
	default:
		e.mux.ServeHTTP(w, r)
	}
}

func writeError(w http.ResponseWriter, err error) {
	w.WriteHeader(http.StatusConflict)
	_ = json.NewEncoder(w).Encode(AsError(err)) // The caller has gone if this fails.
}

type clusterKey struct{}

// OnBehalfOf makes the calls of an empty volume name a cluster.
func OnBehalfOf(ctx context.Context, cluster string) context.Context {
	return context.WithValue(ctx, clusterKey{}, cluster)
}

// exchange sends a request and hands the reply's body to read.
func (e *Endpoint) exchange(ctx context.Context, target Target, name string, body io.Reader, read func(io.Reader) error) error {
	watched, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(patience, func() { e.watch(watched, target, cancel) })
	defer watchdog.Stop()

	err := e.post(watched, target, prefix+name, body, read)
	if _, answered := errors.AsType[*Error](err); err == nil || answered {
		if e.acquit(target); Is(err, Foreign) {
			e.estranged.Store(new(time.Now()))
		}
		return err
	}
	if ctx.Err() == nil {
		e.accuse(target)
	}
	if dial, ok := errors.AsType[dialError](err); ok {
		return Errorf(Elsewhere, "%s cannot be reached: %v", target.Seat, dial.error)
	}
	cause := context.Cause(watched)
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	if cause == nil {
		cause = err
	}
	return Errorf(Unknown, "%s did not answer: %v", target.Seat, cause)
}

// watch ends a long call whose peer is frozen or cut off.
func (e *Endpoint) watch(ctx context.Context, target Target, cancel context.CancelCauseFunc) {
	ticker := time.NewTicker(patience)
	defer ticker.Stop()
	for {
		if !e.ping(ctx, target) && ctx.Err() == nil {
			cancel(errors.New("it is silent"))
			e.client.CloseIdleConnections() // Others may lead to the same dead address.
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// ping reports whether the target answers in time.
func (e *Endpoint) ping(ctx context.Context, target Target) bool {
	ctx, cancel := context.WithTimeout(ctx, pingTimeout)
	defer cancel()
	return e.post(ctx, target, pingPath, nil, func(io.Reader) error { return nil }) == nil
}

func (e *Endpoint) post(ctx context.Context, target Target, path string, body io.Reader, read func(io.Reader) error) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+target.Address+path, body)
	if err != nil {
		return dialError{err}
	}
	request.Header.Set(seatHeader, target.Seat)
	stated, _ := ctx.Value(clusterKey{}).(string)
	request.Header.Set(clusterHeader, cmp.Or(e.cluster(), stated))
	response, err := e.client.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode == http.StatusOK {
		return read(response.Body)
	}
	var refusal Error
	if json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(&refusal) != nil || refusal.Code == "" {
		return Errorf(Elsewhere, "%s answered %s with status %d", target.Seat, path, response.StatusCode)
	}
	return &refusal
}

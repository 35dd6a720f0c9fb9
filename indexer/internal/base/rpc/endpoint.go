// Package rpc owns the typed calls between indexers, and their encoding. It knows no network: the package
// transport carries the bytes.
//
// A package declares a call as a constant, serves it on its row's Endpoint, and calls it on any row:
//
//	const echo rpc.Method[Note, Note] = "echo"
//	echo.Handle(endpoint, serveEcho)
//	reply, err := echo.Call(ctx, endpoint, target, &Note{Text: "hello"})
package rpc

import (
	"cmp"
	"context"
	"io"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
)

// foreignMemory is how long a meeting with another cluster is remembered.
const foreignMemory = 5 * time.Second

// Target is an indexer to call.
type Target struct {
	// Seat is its name. Addresses get reused, so an indexer refuses a call for another seat.
	Seat    string
	Address string
}

// Call says where a request goes.
type Call struct {
	Target Target
	// Cluster is the id of the caller's cluster, and Method the name of a Method or a Stream.
	Cluster, Method string
}

// Network carries calls to other indexers.
type Network interface {
	// Exchange sends a request and passes the reply's body to read. It fails with errcode.Elsewhere
	// if the request never left, and with errcode.Unknown if it got no answer.
	Exchange(ctx context.Context, call Call, request io.Reader, read func(io.Reader) error) error
	// Suspect reports whether the target has left a call unanswered, and has not answered since.
	Suspect(Target) bool
	Close()
}

// Handler serves one kind of call for the network.
type Handler struct {
	// Stream is true if the request or the reply may be of any length.
	Stream bool
	Serve  func(ctx context.Context, in io.Reader, out io.Writer) error
}

// Endpoint is one indexer's end of all calls, in and out.
type Endpoint struct {
	seat string
	// cluster returns the id of the volume's cluster, which is empty until it has one.
	cluster  func() string
	network  Network
	handlers map[string]Handler
	// local holds each method's typed handler, for calls to this endpoint's own seat.
	local      map[string]any
	metForeign atomic.Pointer[time.Time]
}

// NewEndpoint returns the endpoint of a seat. All methods must be registered before the first call.
func NewEndpoint(seat string, cluster func() string, network Network) *Endpoint {
	return &Endpoint{seat: seat, cluster: cluster, network: network, handlers: map[string]Handler{}, local: map[string]any{}}
}

// Handler returns the handler of the named call.
func (e *Endpoint) Handler(name string) (Handler, bool) {
	handler, found := e.handlers[name]
	return handler, found
}

// IsOwn reports whether the target is this endpoint's own seat, to which a call is not encoded.
func (e *Endpoint) IsOwn(target Target) bool { return target.Seat == e.seat }

// Admit refuses a call that is meant for another seat, or that comes from another cluster.
func (e *Endpoint) Admit(seat, cluster string) error {
	if seat != e.seat {
		return errcode.Errorf(errcode.Elsewhere, "its address leads to %s", e.seat)
	}
	if ours := e.cluster(); ours != "" && ours != cluster {
		e.metForeign.Store(new(time.Now()))
		return errcode.Errorf(errcode.Foreign, "the volume of %s belongs to another cluster, with the id %s", e.seat, ours)
	}
	return nil
}

// MetForeignCluster reports whether this volume and one of another cluster have lately refused each other.
func (e *Endpoint) MetForeignCluster() bool {
	at := e.metForeign.Load()
	return at != nil && time.Since(*at) < foreignMemory
}

// Suspect reports whether the target has left a call unanswered, and has not answered since.
func (e *Endpoint) Suspect(target Target) bool { return e.network.Suspect(target) }

// Close closes the network.
func (e *Endpoint) Close() { e.network.Close() }

type clusterKey struct{}

// OnBehalfOf makes the calls of an empty volume name a cluster.
func OnBehalfOf(ctx context.Context, cluster string) context.Context {
	return context.WithValue(ctx, clusterKey{}, cluster)
}

func (e *Endpoint) exchange(ctx context.Context, target Target, method string, request io.Reader, read func(io.Reader) error) error {
	stated, _ := ctx.Value(clusterKey{}).(string)
	err := e.network.Exchange(ctx, Call{Target: target, Cluster: cmp.Or(e.cluster(), stated), Method: method}, request, read)
	if errcode.Is(err, errcode.Foreign) {
		e.metForeign.Store(new(time.Now()))
	}
	return err
}

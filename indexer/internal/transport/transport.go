// Package transport carries the calls between indexers over HTTP, and notices a peer that hangs.
// The package rpc gives the calls their types.
package transport

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
)

const (
	// prefix carries the version of the protocol.
	prefix        = "/peer/v1/"
	pingMethod    = "ping"
	seatHeader    = "Colonnade-Seat"
	clusterHeader = "Colonnade-Cluster"

	// A call that has run for patience is ended if its peer then leaves a ping unanswered for pingTimeout.
	patience    = 300 * time.Millisecond
	pingTimeout = time.Second
)

// Client calls other indexers. It implements rpc.Network.
type Client struct {
	suspects
	dialer dialer

	mu sync.Mutex
	// peers has a pool of connections for each address, so that trouble with one peer closes none to another.
	peers map[string]*peer
}

// NewClient returns a client. With secure nil, its connections are plain.
func NewClient(secure Secure) *Client { return newClient(secure, systemLookup()) }

func newClient(secure Secure, lookup lookupFunc) *Client {
	c := &Client{peers: map[string]*peer{}}
	c.open(c.ping)
	c.dialer = dialer{secure: secure, lookup: lookup, alive: c.alive}
	return c
}

// Close ends the pings to suspects, and closes the idle connections.
func (c *Client) Close() {
	c.close()
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, p := range c.peers {
		p.pool.CloseIdleConnections()
	}
}

// peerAt returns the peer at an address. Addresses come from plans, so they are few.
func (c *Client) peerAt(address string) *peer {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.peers[address] == nil {
		c.peers[address] = c.dialer.newPeer(address)
	}
	return c.peers[address]
}

// Secure runs a handshake on a new connection to another indexer, and returns what to use in its place.
type Secure func(ctx context.Context, conn net.Conn) (net.Conn, error)

// Exchange implements rpc.Network.
func (c *Client) Exchange(ctx context.Context, call rpc.Call, body io.Reader, read func(io.Reader) error) error {
	target := call.Target
	watched, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var remote remoteAddress
	watchdog := time.AfterFunc(patience, func() { c.watch(watched, call, &remote, cancel) })
	defer watchdog.Stop()

	err := c.post(remote.trace(watched), call, body, read)
	if _, answered := errors.AsType[*errcode.Error](err); err == nil || answered {
		c.acquit(target)
		return err
	}
	if ctx.Err() == nil {
		c.accuse(call)
	}
	if dial, ok := errors.AsType[dialError](err); ok {
		return errcode.Errorf(errcode.Elsewhere, "%s cannot be reached: %v", target.Seat, dial.error)
	}
	cause := context.Cause(watched)

	if cause == nil {
		cause = err
	}
	return errcode.Errorf(errcode.Unknown, "%s did not answer: %v", target.Seat, cause)
}

// watch ends a long call whose peer is frozen or cut off, or has left the address that the call went to.
func (c *Client) watch(ctx context.Context, call rpc.Call, called *remoteAddress, cancel context.CancelCauseFunc) {
	ticker := time.NewTicker(patience)
	defer ticker.Stop()
	p := c.peerAt(call.Target.Address)
	for {
		var (
			pinged remoteAddress
			fault  error
		)
		if !c.ping(pinged.trace(ctx), call) {
			fault = errors.New("it is silent")
		} else if p.hasMoved(called.ip(), pinged.ip()) {
			fault = errors.New("it has moved to another address")
		}
		if fault != nil && ctx.Err() == nil {
			cancel(fault)
			p.pool.CloseIdleConnections() // They may all lead to the same dead pod.
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// ping reports whether the target of a call answers in time.
func (c *Client) ping(ctx context.Context, call rpc.Call) bool {
	ctx, cancel := context.WithTimeout(ctx, pingTimeout)
	defer cancel()
	call.Method = pingMethod
	return c.post(ctx, call, nil, func(io.Reader) error { return nil }) == nil
}

func (c *Client) post(ctx context.Context, call rpc.Call, body io.Reader, read func(io.Reader) error) error {
	target, path := call.Target, prefix+call.Method
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+target.Address+path, body)
	if err != nil {
		return dialError{err}
	}
	request.Header.Set(seatHeader, target.Seat)
	request.Header.Set(clusterHeader, call.Cluster)
	response, err := c.peerAt(target.Address).pool.RoundTrip(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode == http.StatusOK {
		return read(response.Body)
	}
	var refusal errcode.Error
	if json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(&refusal) != nil || refusal.Code == "" {
		return errcode.Errorf(errcode.Elsewhere, "%s answered %s with status %d", target.Seat, path, response.StatusCode)
	}
	return &refusal
}

package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"
)

// dialTimeout bounds a connection with its handshake, and a lookup.
const dialTimeout = 2 * time.Second

// dialError marks a call that never left.
type dialError struct{ error }

// dialer makes connections to other indexers.
type dialer struct {
	secure Secure
	lookup lookupFunc
	// alive ends when the client is closed.
	alive context.Context
}

// peer is the way to one address.
//
// It remembers the IP addresses of its name, and dials them without waiting for DNS. Each dial also looks the name up again,
// and tries any new address beside the old. So an outage of DNS disturbs only the way to a pod that moves during it.
type peer struct {
	*dialer
	address string
	pool    *http.Transport

	known   atomic.Pointer[[]netip.Addr]
	lookups singleflight.Group
}

func (d *dialer) newPeer(address string) *peer {
	p := &peer{dialer: d, address: address}
	p.known.Store(new([]netip.Addr))
	p.pool = &http.Transport{
		MaxIdleConnsPerHost: 32, IdleConnTimeout: time.Minute, DisableCompression: true,
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			conn, err := p.dial(ctx)
			if err != nil {
				return nil, dialError{err}
			}
			return conn, nil
		},
	}
	return p
}

// attempt is the outcome of dialing one IP address.
type attempt struct {
	conn net.Conn
	err  error
}

// dial returns the first connection that any address of the peer takes.
func (p *peer) dial(ctx context.Context) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	host, port, err := net.SplitHostPort(p.address)
	if err != nil {
		return nil, err
	}
	if _, err := netip.ParseAddr(host); err == nil {
		return p.connect(ctx, p.address)
	}

	attempts, running := make(chan attempt), 0
	var tried []netip.Addr
	try := func(addresses []netip.Addr) {
		for _, ip := range addresses {
			if !slices.Contains(tried, ip) {
				tried, running = append(tried, ip), running+1
				go p.report(ctx, net.JoinHostPort(ip.String(), port), attempts)
			}
		}
	}
	try(*p.known.Load())
	lookup := p.lookups.DoChan("", func() (any, error) { return nil, p.refresh(host) })
	var dialErr, lookupErr error
	for running > 0 || lookup != nil {
		select {
		case result := <-lookup:
			lookup, lookupErr = nil, result.Err
			try(*p.known.Load())
		case outcome := <-attempts:
			if outcome.err == nil {
				return outcome.conn, nil
			}
			running, dialErr = running-1, outcome.err
			// A peer that refuses is known to be down, and its caller must not wait for DNS to hear so. The next dial has the lookup's result.
			if running == 0 {
				return nil, dialErr
			}
		case <-ctx.Done():
			return nil, cmp.Or(dialErr, ctx.Err())
		}
	}
	return nil, cmp.Or(lookupErr, fmt.Errorf("%s has no address", host))
}

// report dials an address, and closes the connection if nobody wants it any more.
func (p *peer) report(ctx context.Context, address string, to chan<- attempt) {
	conn, err := p.connect(ctx, address)
	select {
	case to <- attempt{conn, err}:
	case <-ctx.Done():
		if err == nil {
			_ = conn.Close() // Nothing was sent on it.
		}
	}
}

// refresh looks the name up. The known addresses stay unless DNS answers, if only that the name is gone: they may then pass to another pod.
func (p *peer) refresh(host string) error {
	ctx, cancel := context.WithTimeout(p.alive, dialTimeout)
	defer cancel()
	addresses, err := p.lookup(ctx, host)
	if failure, isDNS := errors.AsType[*net.DNSError](err); err == nil || isDNS && failure.IsNotFound {
		p.known.Store(&addresses)
	}
	return err
}

// hasMoved reports whether the peer, which has just answered at one IP address, has left another. A node that loses power closes
// no connection, so nothing else tells of that. DNS alone could be out of date, and the answer alone could be from the same pod's second address.
func (p *peer) hasMoved(from, to netip.Addr) bool {
	listed := slices.ContainsFunc(*p.known.Load(), func(ip netip.Addr) bool { return ip.Unmap() == from })
	return from.IsValid() && to.IsValid() && from != to && !listed
}

// remoteAddress notes where a request's connection leads.
type remoteAddress struct {
	address atomic.Pointer[net.TCPAddr]
}

func (r *remoteAddress) trace(ctx context.Context) context.Context {
	return httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(got httptrace.GotConnInfo) {
		address, _ := got.Conn.RemoteAddr().(*net.TCPAddr)
		r.address.Store(address)
	}})
}

// ip is invalid while the request has no connection.
func (r *remoteAddress) ip() netip.Addr { return r.address.Load().AddrPort().Addr().Unmap() }

func (d *dialer) connect(ctx context.Context, address string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil || d.secure == nil {
		return conn, err
	}
	secured, err := d.secure(ctx, conn)
	if err != nil {
		_ = conn.Close() // The handshake's error says more.
		return nil, err
	}
	return secured, nil
}

package transport

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
)

// names is a DNS that a test can change and silence.
type names struct {
	address atomic.Pointer[netip.Addr]
	silent  atomic.Bool
}

func (n *names) set(ip string) { n.address.Store(new(netip.MustParseAddr(ip))) }

func (n *names) lookup(ctx context.Context, _ string) ([]netip.Addr, error) {
	if n.silent.Load() {
		<-ctx.Done()
		return nil, ctx.Err()
	}
	return []netip.Addr{*n.address.Load()}, nil
}

func (n *names) caller(t *testing.T) *rpc.Endpoint {
	e := rpc.NewEndpoint("a", func() string { return "" }, newClient(nil, n.lookup))
	t.Cleanup(e.Close)
	return e
}

// serveAt runs an echoing indexer on an address of the loopback range, and counts its connections.
func serveAt(t *testing.T, seat, address string) (server *httptest.Server, port string, connections *atomic.Int64) {
	callee := endpoint(t, seat, "")
	echo.Handle(callee, func(context.Context, *note) (*note, error) { return &note{Text: seat}, nil })
	listener, err := net.Listen("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	connections = new(atomic.Int64)
	server = &httptest.Server{Listener: listener, Config: &http.Server{Handler: NewServer(callee), ConnState: func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			connections.Add(1)
		}
	}}}
	server.Start()
	t.Cleanup(server.Close)
	_, port, _ = net.SplitHostPort(listener.Addr().String())
	return server, port, connections
}

// reaches repeats a call until it is answered.
func reaches(t *testing.T, caller *rpc.Endpoint, target rpc.Target) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(time.Millisecond) {
		_, err := echo.Call(t.Context(), caller, target, &note{})
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}

func TestAPeerIsReachedAgainWhileDNSIsOut(t *testing.T) {
	var dns names
	dns.set("127.0.0.1")
	server, port, _ := serveAt(t, "b", "127.0.0.1:0")
	caller, target := dns.caller(t), rpc.Target{Seat: "b", Address: "b.peers.test:" + port}
	reaches(t, caller, target)

	dns.silent.Store(true)
	server.Close()
	for range 2 { // The first call may still meet the old connection.
		_, _ = echo.Call(t.Context(), caller, target, &note{})
	}
	if _, err := echo.Call(t.Context(), caller, target, &note{}); !errcode.Is(err, errcode.Elsewhere) || !strings.Contains(err.Error(), "refused") {
		t.Errorf("a call to a peer that is down gave %v", err)
	}
	serveAt(t, "b", "127.0.0.1:"+port)
	reaches(t, caller, target)
}

func TestAPeerIsFollowedToItsNewAddressEvenIfAnotherHasItsOld(t *testing.T) {
	var dns names
	dns.set("127.0.0.1")
	server, port, _ := serveAt(t, "b", "127.0.0.1:0")
	caller, target := dns.caller(t), rpc.Target{Seat: "b", Address: "b.peers.test:" + port}
	reaches(t, caller, target)

	// The stranger is already connected to when the name changes.
	server.Close()
	_, _, connections := serveAt(t, "stranger", "127.0.0.1:"+port)
	for connections.Load() == 0 {
		_, _ = echo.Call(t.Context(), caller, target, &note{})
	}
	serveAt(t, "b", "127.0.0.2:"+port)
	dns.set("127.0.0.2")
	reaches(t, caller, target)
}

// A node that loses power closes no connection, and its pod comes back at another address, where it answers pings.
func TestACallOnAConnectionToAPeersFormerAddressEnds(t *testing.T) {
	var dns names
	dns.set("127.0.0.1")
	client := newClient(nil, dns.lookup)
	caller := rpc.NewEndpoint("a", func() string { return "" }, client)
	t.Cleanup(caller.Close)
	var off atomic.Bool
	callee, release := endpoint(t, "b", ""), make(chan struct{})
	echo.Handle(callee, func(context.Context, *note) (*note, error) {
		if off.Load() {
			<-release
		}
		return &note{}, nil
	})
	old := httptest.NewServer(NewServer(callee))
	defer old.Close()
	defer close(release)
	_, port, _ := net.SplitHostPort(old.Listener.Addr().String())
	target := rpc.Target{Seat: "b", Address: "b.peers.test:" + port}
	reaches(t, caller, target)

	off.Store(true)
	serveAt(t, "b", "127.0.0.2:"+port)
	dns.set("127.0.0.2")
	for known := client.peerAt(target.Address); !slices.Contains(*known.known.Load(), netip.MustParseAddr("127.0.0.2")); {
		_, _, _ = known.lookups.Do("", func() (any, error) { return nil, known.refresh("b.peers.test") })
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	reply, err := echo.Call(ctx, caller, target, &note{})
	if !errcode.Is(err, errcode.Unknown) || ctx.Err() != nil {
		t.Fatalf("the call gave %v and %v, and its own deadline %v", reply, err, ctx.Err())
	}
	reaches(t, caller, target)
}

func TestAFrozenPeerCostsNoConnectionToAnother(t *testing.T) {
	thaw := make(chan struct{})
	frozen, _ := listen(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { <-thaw }))
	defer close(thaw)
	_, port, _ := serveAt(t, "b", "127.0.0.1:0")
	caller, sound := endpoint(t, "a", ""), rpc.Target{Seat: "b", Address: "127.0.0.1:" + port}
	reaches(t, caller, sound)
	if _, err := echo.Call(t.Context(), caller, frozen, &note{}); !errcode.Is(err, errcode.Unknown) {
		t.Fatal(err)
	}
	var reused atomic.Bool
	traced := httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{GotConn: func(conn httptrace.GotConnInfo) { reused.CompareAndSwap(false, conn.Reused) }})
	if _, err := echo.Call(traced, caller, sound, &note{}); err != nil || !reused.Load() {
		t.Errorf("the connection to the sound peer was closed (%v)", err)
	}
}

func TestAPodsNameIsCompletedWithTheClustersDomain(t *testing.T) {
	const pod = "demo-0-1.demo-peers.shop.svc"
	for resolvConf, want := range map[string]string{
		"search shop.svc.cluster.local svc.cluster.local cluster.local corp.example\nnameserver 127.0.0.1\noptions ndots:5\n": pod + ".cluster.local.",
		"nameserver 127.0.0.1\nsearch svc.svc.prod.test svc.prod.test prod.test":                                              pod + ".prod.test.",
		"search a.example svc.b.example c.example\n":                                                                          pod,
		"": pod,
	} {
		if got := qualify(pod, clusterDomain(resolvConf)); got != want {
			t.Errorf("%q: got %s, want %s", resolvConf, got, want)
		}
	}
	if got := qualify("localhost", "cluster.local"); got != "localhost" {
		t.Errorf("another name became %s", got)
	}
}

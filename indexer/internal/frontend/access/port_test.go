package access

import (
	"crypto/tls"
	"io"
	"log"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// pipes is a listener that works under a fake clock.
type pipes chan net.Conn

func (p pipes) Accept() (net.Conn, error) {
	if conn, ok := <-p; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}
func (p pipes) Close() error   { close(p); return nil }
func (p pipes) Addr() net.Addr { return &net.UnixAddr{} }

// testPort is a port of a server that has no timeouts of its own, knows any token, and holds up requests for /hold.
type testPort struct {
	*testing.T
	listener pipes
	log      strings.Builder
	opened   []net.Conn
}

func withPort(t *testing.T, room Room, secure bool, test func(*testPort)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		p := &testPort{T: t, listener: make(pipes)}
		server := &http.Server{ErrorLog: log.New(io.Discard, "", 0), Handler: http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/hold" {
				<-r.Context().Done()
			}
		})}
		port := NewPort(p.listener, room, slog.New(slog.NewTextHandler(&p.log, nil)))
		port.Attach(server, func(r *http.Request) bool { _, ok := Bearer(r); return ok })
		var listener net.Listener = port
		if secure {
			listener = tls.NewListener(port, &tls.Config{})
		}
		go func() { _ = server.Serve(listener) }()
		test(p)
		for _, conn := range p.opened {
			_ = conn.Close()
		}
		time.Sleep(time.Hour) // The server lingers before it closes a connection.
		if _ = server.Close(); len(port.strangers)+len(port.known)+port.unanswered > 0 {
			t.Errorf("the port still counts %d strangers with %d bytes, and %d known callers", len(port.strangers), port.unanswered, len(port.known))
		}
	})
}

// open connects, and sends a text.
func (p *testPort) open(text string) net.Conn {
	near, far := net.Pipe()
	p.opened = append(p.opened, near)
	p.listener <- far
	go func() { _, _ = io.WriteString(near, text) }()
	synctest.Wait()
	return near
}

// answered reads a reply, which must have the parts.
func (p *testPort) answered(conn net.Conn, parts ...string) net.Conn {
	p.Helper()
	reply := make([]byte, 1024)
	n, err := conn.Read(reply)
	for _, part := range parts {
		if !strings.Contains(string(reply[:n]), part) {
			p.Errorf("got %q, %v; want %q in it", reply[:n], err, part)
		}
	}
	synctest.Wait()
	return conn
}

// keeps checks which of the connections are open, with a + for each that is and a - for each that is not.
func (p *testPort) keeps(want string) {
	p.Helper()
	synctest.Wait()
	got := ""
	for _, conn := range p.opened {
		// A pipe takes no deadline once either end is closed.
		got += map[bool]string{true: "+", false: "-"}[conn.SetDeadline(time.Time{}) == nil]
	}
	if got != want {
		p.Errorf("the connections are %s, want %s", got, want)
	}
}

var ample = Room{Strangers: 100, Known: 100}

const (
	probeHead = "GET /healthz HTTP/1.1\r\nHost: a\r\n"
	bodyHead  = " HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n"
	probe     = probeHead + "\r\n"
	withToken = " HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer t\r\n\r\n"
)

func TestOnlyACallerWithATokenKeepsItsConnection(t *testing.T) {
	for name, tc := range map[string]struct {
		sent               string
		secure, deaf, kept bool
	}{
		"half a handshake":           {sent: "\x16\x03", secure: true},
		"half a header":              {sent: probeHead},
		"idle":                       {sent: probe},
		"a reply that is not read":   {sent: probe, deaf: true},
		"half a body":                {sent: "POST /" + bodyHead + "\r\n{"},
		"half a body for net/http":   {sent: "OPTIONS *" + bodyHead + "\r\n{"},
		"half a body with an Expect": {sent: "POST /" + bodyHead + "Expect: more\r\n\r\n{"},
		"a token after a probe":      {sent: probe + probeHead + "Authorization: bearer t\r\n\r\n", kept: true},
	} {
		t.Run(name, func(t *testing.T) {
			withPort(t, ample, tc.secure, func(p *testPort) {
				if conn := p.open(tc.sent); !tc.deaf {
					go func() { _, _ = io.Copy(io.Discard, conn) }()
				}
				time.Sleep(strangerLife)
				p.keeps(map[bool]string{true: "+", false: "-"}[tc.kept])
			})
		})
	}
}

func TestAStrangerIsToldBeforeItsConnectionEnds(t *testing.T) {
	withPort(t, ample, false, func(p *testPort) {
		conn := p.answered(p.open(probe), "200 OK")
		time.Sleep(strangerReuse - time.Millisecond)
		_, _ = io.WriteString(conn, probe)
		p.answered(conn, "200 OK")
		p.keeps("+")
		time.Sleep(time.Millisecond)
		_, _ = io.WriteString(conn, probe)
		p.answered(conn, "200 OK", "Connection: close")
		p.keeps("-")
	})
}

func TestTheOldestStrangerGivesWayAndNoKnownCallerDoes(t *testing.T) {
	withPort(t, Room{Strangers: 3, Known: 1}, false, func(p *testPort) {
		p.answered(p.open("GET /"+withToken), "200 OK")
		p.open("")
		p.open(probeHead)
		p.open(probe) // Its reply is never read.
		p.keeps("++++")
		for range 3 {
			p.answered(p.open(probe), "200 OK")
		}
		p.keeps("+---+++")
		if log := p.log.String(); strings.Count(log, "\n") != 1 || !strings.Contains(log, "shown no credentials") {
			t.Errorf("the log is:\n%s", log)
		}
	})
}

func TestTheLongestIdleCallerGivesWayAndNoBusyOneDoes(t *testing.T) {
	withPort(t, Room{Strangers: 1, Known: 3}, false, func(p *testPort) {
		held := p.open("GET /hold" + withToken)
		first := p.answered(p.open("GET /"+withToken), "200 OK")
		p.answered(p.open("GET /"+withToken), "200 OK")
		_, _ = io.WriteString(first, "GET /"+withToken)
		p.answered(first, "200 OK")
		p.open("GET /hold" + withToken)
		p.keeps("++-+")
		p.open("GET /hold" + withToken)
		p.keeps("+--++")

		p.answered(p.open("GET /"+withToken), "429 Too Many", "Retry-After: 1", `"status":429`, "all 3 connections")
		p.answered(p.open(probe), "200 OK")
		p.keeps("+--++-+")
		_ = held.Close()
		p.keeps("---++-+")
		p.answered(p.open("GET /"+withToken), "200 OK")
	})
}

func TestTheStrangerWhoHasSentMostGivesWay(t *testing.T) {
	withPort(t, ample, false, func(p *testPort) {
		unfinished := func(bytes int) string {
			return probeHead + "Long: " + strings.Repeat("x", bytes-len(probeHead)-len("Long: "))
		}
		const piece = maxStrangerBytes / 16
		// What has been answered counts no more.
		p.answered(p.open(unfinished(piece+2)+"\r\n\r\n"), "200 OK")
		p.open(unfinished(piece - 1))
		p.open(unfinished(piece + 1))
		for range 14 {
			p.open(unfinished(piece))
		}
		p.keeps(strings.Repeat("+", 17))
		p.answered(p.open(probe), "200 OK")
		p.keeps("++-" + strings.Repeat("+", 15))
	})
}

func TestARoomShrinksToTheFilesThatMayBeOpen(t *testing.T) {
	for connections, want := range map[int]Room{5120: {1024, 4096}, 1 << 20: {1024, 4096}, 340: {68, 272}, 0: {1, 1}} {
		if got := (Room{Strangers: 1024, Known: 4096}).Within(connections); got != want {
			t.Errorf("within %d it is %v, want %v", connections, got, want)
		}
	}
}

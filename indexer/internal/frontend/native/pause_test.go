package native

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// lone is a listener with one connection, which works under a fake clock.
type lone chan net.Conn

func (l lone) Accept() (net.Conn, error) {
	if conn, ok := <-l; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}
func (l lone) Close() error   { close(l); return nil }
func (l lone) Addr() net.Addr { return &net.UnixAddr{} }

// withConnection connects to a row that has the collection c, by a pipe with no buffer.
// No test may store a document: the compressor is shared, and would stay tied to the first test's clock.
func withConnection(t *testing.T, test func(*testing.T, net.Conn)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		server, listener := &http.Server{Handler: loneHandler(t)}, make(lone, 1)
		near, far := net.Pipe()
		listener <- far
		go func() { _ = server.Serve(listener) }()
		defer func() { _, _ = near.Close(), server.Close(); time.Sleep(time.Second) }() // The server lingers before it closes a connection.
		_, _ = io.WriteString(near, post("/v1/collections/c/documents", ""))
		if status, body := readReply(t, near); status != http.StatusOK {
			t.Fatal(body)
		}
		test(t, near)
	})
}

func post(path, body string) string {
	return fmt.Sprintf("POST %s HTTP/1.1\r\nHost: a\r\nContent-Length: %d\r\n\r\n%s", path, len(body), body)
}

func readReply(t *testing.T, conn net.Conn) (status int, body string) {
	t.Helper()
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		t.Fatal(err)
	}
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(text)
}

func TestABodyMayPauseForAMinuteAtATime(t *testing.T) {
	withConnection(t, func(t *testing.T, conn net.Conn) {
		for _, path := range []string{"/v1/collections/c/search", "/v1/collections/c/documents"} {
			request := post(path, "{  }")
			_, _ = io.WriteString(conn, request[:len(request)-2])
			for _, last := range " }" {
				time.Sleep(time.Minute - time.Second)
				_, _ = io.WriteString(conn, string(last))
			}
			if status, body := readReply(t, conn); status != http.StatusOK {
				t.Errorf("%s gave %d %s", path, status, body)
			}
		}
		_, _ = io.WriteString(conn, strings.TrimSuffix(post("/v1/collections/c/documents", `{"id":"b"}`), "}"))
		began := time.Now()
		if status, body := readReply(t, conn); status != http.StatusBadRequest || !strings.Contains(body, "the body broke off") || time.Since(began) != time.Minute {
			t.Errorf("after %v came %d %s", time.Since(began), status, body)
		}
	})
}

func TestAClientThatStopsReadingIsGivenUpAfterAMinute(t *testing.T) {
	for name, c := range map[string]struct {
		request string
		// reads is how many of the server's writes the client takes, and next when the one after them comes.
		reads int
		next  time.Duration
	}{
		"a short reply":     {request: post("/v1/collections/c/search", "{}")},
		"a long one":        {request: "GET /openapi.json HTTP/1.1\r\nHost: a\r\n\r\n"},
		"the metrics":       {request: "GET /metrics HTTP/1.1\r\nHost: a\r\n\r\n"},
		"the console":       {request: "GET /console/search.js HTTP/1.1\r\nHost: a\r\n\r\n"},
		"a pulse":           {request: "GET /healthz HTTP/1.1\r\nHost: a\r\nKeep-Alive: pulse\r\n\r\n"},
		"a watch's comment": {request: post("/v1/collections/c/watch", "{}"), reads: 1, next: commentInterval},
	} {
		t.Run(name, func(t *testing.T) {
			withConnection(t, func(t *testing.T, conn net.Conn) {
				_, _ = io.WriteString(conn, c.request)
				for range c.reads {
					_, _ = conn.Read(make([]byte, 4096))
				}
				// A pipe takes no deadline once either end is closed.
				if time.Sleep(c.next + time.Minute - time.Second); conn.SetDeadline(time.Time{}) != nil {
					t.Error("the connection was closed early")
				}
				if time.Sleep(3 * time.Second); conn.SetDeadline(time.Time{}) == nil {
					t.Error("the connection is still open")
				}
			})
		})
	}
}

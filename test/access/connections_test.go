package access_test

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
)

func TestSilentConnectionsKeepOutNeitherPeersNorProbesNorClients(t *testing.T) {
	t.Parallel()
	const strangers = 1024
	ca := newCA()
	s := startSecured(t, 2, ca)
	master := must(s.Master(t.Context(), 0))
	api := strings.TrimPrefix(master.URL, "https://")
	for _, address := range []string{api, master.PeerAddr} {
		var all []net.Conn
		for range strangers + 1 {
			conn := must(net.Dial("tcp", address))
			t.Cleanup(func() { _ = conn.Close() })
			all = append(all, conn)
		}
		check(all[0].SetDeadline(time.Now().Add(patience)))
		if _, err := all[0].Read(make([]byte, 1)); !errors.Is(err, io.EOF) && !errors.Is(err, syscall.ECONNRESET) {
			t.Errorf("the oldest connection to %s gave %v", address, err)
		}
		// Its own timeout would have closed it too, but with no such line.
		if log := string(must(os.ReadFile(master.LogFile))); !strings.Contains(log, `so the oldest are closed","seat":"`+master.Name+`","address":"`+address) {
			t.Errorf("the log does not say that %s is full:\n%s", address, master.LogTail(10))
		}
	}
	if status, body := send(nil, http.MethodGet, "http://"+api+"/healthz"); status != http.StatusOK {
		t.Errorf("a probe got %d %s", status, body)
	}
	if status, body := send(trusting(ca), http.MethodGet, master.URL+"/v1/row", bearer("read")...); status != http.StatusOK {
		t.Errorf("a new client got %d %s", status, body)
	}

	// With no witness, a write needs the backup, whose connections are all new.
	backup := s.Row(0, 1-master.Row)
	backup.Kill()
	check(backup.Restart())
	check(s.WaitReady(t.Context()))
	s.Witness(0).Kill()
	eventually(t, "a write is acknowledged", func() bool {
		_, err := backup.Client.Feed(t.Context(), "books", []byte(`{"id":"1"}`), client.FeedOptions{WaitVisible: true})
		return err == nil
	})
}

func TestAConnectionThatShowsNoCredentialsIsRetired(t *testing.T) {
	t.Parallel()
	ca := newCA()
	row := startSecured(t, 1, ca).Row(0, 0)
	// Each caller has one connection, and reports whether a reply was the last on it.
	caller := func(config *tls.Config, url, token string) func() bool {
		transport := &http.Transport{TLSClientConfig: config}
		t.Cleanup(transport.CloseIdleConnections)
		return func() bool {
			request := must(http.NewRequestWithContext(t.Context(), http.MethodGet, url+"/v1/row", nil))
			request.Header.Set("Authorization", "Bearer "+tokenOf(token))
			response := must(transport.RoundTrip(request))
			defer func() { _ = response.Body.Close() }()
			must(io.ReadAll(response.Body))
			// A row that is out of touch closes connections too, and says so.
			return response.Close && response.Header.Get("Colonnade-Condition") == ""
		}
	}
	byToken, byCertificate := caller(trusting(ca), row.URL, "read.books"), caller(ca.issue(serverName).shownIn(trusting(ca)), row.URL, "unknown")
	unknown, plain := caller(trusting(ca), row.URL, "unknown"), caller(nil, strings.Replace(row.URL, "https:", "http:", 1), "admin")
	var unknownRetired, plainRetired bool
	eventually(t, "the strangers' connections end", func() bool {
		unknownRetired, plainRetired = unknownRetired || unknown(), plainRetired || plain()
		if byToken() || byCertificate() {
			t.Fatal("a connection with good credentials was closed")
		}
		return unknownRetired && plainRetired
	})
}

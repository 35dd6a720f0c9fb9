package native

import (
	"net/http"
	"regexp"
	"testing"
)

// FuzzLocalOnly checks that a request is let in only if it names this machine, and comes from no other origin.
func FuzzLocalOnly(f *testing.F) {
	f.Add("localhost:13390", "http://localhost:13390")
	f.Add("[::1]:1", "http://[::1]:1")
	f.Add("127.0.0.1.example", "http://127.0.0.1.example")
	f.Add("127.0.0.1", "http://127.0.0.1@site.example")
	local := regexp.MustCompile(`(?is)^\[*(localhost|127\.\d+\.\d+\.\d+|[0-9a-f:.]*:[0-9a-f:.]+(%.*)?)\]*(:.*)?$`)
	g := Guard{LocalOnly: true}
	f.Fuzz(func(t *testing.T, host, origin string) {
		if g.refuseBrowsers(&http.Request{Host: host, Header: http.Header{"Origin": {origin}}}) != nil {
			return
		}
		if !local.MatchString(host) || g.refuseBrowsers(&http.Request{Host: "127.9.8.7:6543", Header: http.Header{"Origin": {origin}}}) == nil && host != "127.9.8.7:6543" {
			t.Errorf("Host %q and Origin %q were let in", host, origin)
		}
	})
}

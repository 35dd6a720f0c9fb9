package cluster

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

// beside starts column 0 of two. The row of the other answers pings, and leaves the rest to serve.
func beside(t *testing.T, serve func(*lone, *http.Request)) *lone {
	server := httptest.NewUnstartedServer(nil)
	t.Cleanup(server.Close)
	l := found(t, planOf([]string{nowhere}, []string{server.Listener.Addr().String()}))
	server.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, _ = io.Copy(io.Discard, r.Body); !strings.HasSuffix(r.URL.Path, "/ping") {
			serve(l, r)
			w.WriteHeader(http.StatusNotFound)
		}
	})
	server.Start()
	l.ok(l.row.AwaitMaster(t.Context()))
	return l
}

func TestAColumnThatThePlanDropsWhileItIsAskedIsNotOut(t *testing.T) {
	l := beside(t, func(l *lone, r *http.Request) {
		if err := l.SetPlan(r.Context(), planOf([]string{nowhere})); err != nil {
			t.Error(err)
		}
	})
	now, out, err := l.discoverSlots(t.Context(), func(*slotMap) bool { return false }, false)
	if l.ok(err); len(now.claims) != 1 || len(out) > 0 {
		t.Errorf("of %d columns, %v are out", len(now.claims), out)
	}
}

func TestARowThatGivesNoStatusIsListedAsUnreachable(t *testing.T) {
	status, err := beside(t, func(_ *lone, r *http.Request) { <-r.Context().Done() }).Status(t.Context())
	if err != nil || status.Columns[0].Rows[0].Role != client.RoleMaster || status.Columns[1].Rows[0].Role != client.RoleUnreachable {
		t.Errorf("got %+v, %v", status, err)
	}
}

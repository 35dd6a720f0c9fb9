package native

import (
	"compress/gzip"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/panics"
)

func recordGet(handler http.Handler, url string) *httptest.ResponseRecorder {
	reply := httptest.NewRecorder()
	handler.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, url, nil))
	return reply
}

func TestProfilesAreServedInTheFormatOfPprof(t *testing.T) {
	handler := loneHandler(t)
	for path, sampleType := range map[string]string{"heap": "inuse_space", "allocs": "alloc_space", "goroutine": "goroutine", "profile?seconds=1": "cpu"} {
		reply := recordGet(handler, "/debug/pprof/"+path)
		unzipped, err := gzip.NewReader(reply.Body)
		if err != nil {
			t.Fatalf("%s: status %d: %v", path, reply.Code, err)
		}
		if profile, err := io.ReadAll(unzipped); err != nil || !strings.Contains(string(profile), sampleType) {
			t.Errorf("%s has no samples of %s: %v", path, sampleType, err)
		}
	}
}

func TestAProfileThatIsUnknownOrTooLongIsRefused(t *testing.T) {
	handler := loneHandler(t)
	for path, want := range map[string]int{"cmdline": 404, "profile?seconds=61": 400, "profile?seconds=0": 400, "heap?seconds=5": 400} {
		if reply := recordGet(handler, "/debug/pprof/"+path); reply.Code != want {
			t.Errorf("%s: got %d %s, want %d", path, reply.Code, reply.Body, want)
		}
	}
}

func TestAPanicOfARouteIsAnsweredAsABugAndCounted(t *testing.T) {
	var log strings.Builder
	defer panics.LogTo(slog.New(slog.NewTextHandler(&log, nil)))()
	a := &api{logger: slog.New(slog.DiscardHandler), metrics: newMetrics(nil)}
	reply := recordGet(a.handler(route{name: "broken", serve: func(*call) error { panic("impossible") }}), "/")
	if reply.Code != http.StatusInternalServerError || !strings.Contains(reply.Body.String(), "a bug in Colonnade") {
		t.Errorf("got %d %s", reply.Code, reply.Body)
	}
	if !strings.Contains(log.String(), "profiles_test.go") {
		t.Errorf("the log has no stack: %s", log.String())
	}
	if metrics := recordGet(loneHandler(t), "/metrics").Body.String(); !strings.Contains(metrics, "\ncolonnade_panics_total ") || strings.Contains(metrics, "\ncolonnade_panics_total 0") {
		t.Error("the metrics count no panic")
	}
}

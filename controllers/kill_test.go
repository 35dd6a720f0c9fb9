package controllers

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"
)

// mortal lets one write through that changes something, and none after it.
type mortal struct {
	mu sync.Mutex
	// versions holds the resource versions that writes have returned, over all lives.
	versions map[string]bool
	dead     atomic.Bool
}

func (m *mortal) wrap(next http.RoundTripper) http.RoundTripper {
	return roundTripper(func(r *http.Request) (*http.Response, error) {
		if r.Method == http.MethodGet || strings.Contains(r.URL.Path, "/events") {
			return next.RoundTrip(r)
		}
		m.mu.Lock()
		defer m.mu.Unlock()
		if m.dead.Load() {
			return nil, errors.New("the operator is dead")
		}
		response, err := next.RoundTrip(r)
		if err != nil || response.StatusCode/100 != 2 {
			return response, err
		}
		body, err := io.ReadAll(response.Body)
		response.Body = io.NopCloser(bytes.NewReader(body))
		var written metav1.PartialObjectMetadata
		_ = json.Unmarshal(body, &written) // Without a version, it counts as a change.
		m.dead.Store(written.ResourceVersion == "" || !m.versions[written.ResourceVersion])
		m.versions[written.ResourceVersion] = true
		return response, err
	})
}

// killAfterEachWrite runs one operator after another until the job is done, and returns how many it took.
func (w *world) killAfterEachWrite(done func() bool) (lives int) {
	m := &mortal{versions: map[string]bool{}}
	for ; !done(); lives++ {
		if lives > 500 {
			w.Fatal("the operator makes no headway")
		}
		m.dead.Store(false)
		w.startOperator(defaultImage, m.wrap)
		w.await("a write", m.dead.Load)
		w.stopOperator()
	}
	return lives
}

func (w *world) ready() bool { return w.health("demo") == kstatus.CurrentStatus }

func TestOperatorKilledAfterEachWriteFinishesTheJob(t *testing.T) {
	w := newWorld(t)
	w.must(w.create("demo", "{rows: 2}"))
	lives := w.killAfterEachWrite(w.ready)
	w.must(w.change("demo", "{rows: 1}"))
	lives += w.killAfterEachWrite(w.ready)
	w.wantPods("demo-0-0")
	w.wantFoundings(1)
	if lives < 10 {
		w.Errorf("the operator was killed only %d times", lives)
	}
}

func TestExpansionAndRolloutSurviveAKillAfterEachWrite(t *testing.T) {
	w := newWorld(t)
	w.withReadyCluster("{rows: 2, storage: {storageClassName: " + w.expandable() + "}}")
	w.stopOperator()
	w.must(w.change("demo", "{storage: {size: 20Gi}}"))
	w.killAfterEachWrite(w.ready)
	w.wantStopped()
	if got := w.capacity("demo-0-1"); got != "20Gi" {
		t.Errorf("the volume has %s", got)
	}
	w.must(w.change("demo", "{image: 'localhost/colonnade:2'}"))
	w.killAfterEachWrite(w.ready)
	w.wantStopped("demo-0-witness-0", "demo-0-1", "demo-0-0")
}

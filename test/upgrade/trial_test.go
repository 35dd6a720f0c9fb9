//go:build integration

// Package upgrade holds this code to the promises of docs/compatibility.md, against real processes of the first release.
//
// Every write also goes to a standalone indexer of the release, the reference. What is under test must answer as that does.
package upgrade

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// patience turns a hang into a failure. It judges no speed.
const patience = 90 * time.Second

// releaseDir has the source of the release, and its bin/colonnade.
var releaseDir = sync.OnceValues(func() (string, error) {
	script := exec.Command("../../hack/first-release")
	var complaints strings.Builder
	script.Stderr = &complaints
	out, err := script.Output()
	if err != nil {
		return "", fmt.Errorf("building the first release: %w\n%s", err, &complaints)
	}
	return strings.TrimSpace(string(out)), nil
})

// trial is one test.
type trial struct {
	*testing.T
	// release and current are the two binaries.
	release, current string
	// args are the flags of every indexer. They name one directory of backups, and one of files to crawl.
	args      []string
	files     string
	reference *client.Client
}

func newTrial(test *testing.T) trial {
	test.Parallel()
	t := trial{T: test, current: localcluster.Binary(test), files: test.TempDir()}
	t.release = filepath.Join(must(releaseDir())(t), "bin", "colonnade")
	t.args = []string{"--backup-dir", t.TempDir(), "--file-root", t.files}
	for name, text := range map[string]string{"harbour.txt": "a lantern on the ferry", "kiln.md": "# Kiln\nan ember"} {
		t.ok(os.WriteFile(filepath.Join(t.files, name), []byte(text), 0o644))
	}
	t.reference = t.serve(t.release).Client
	return t
}

// step runs a part of a test that the later parts build on.
func (t trial) step(name string, body func(trial)) {
	if !t.Run(name, func(test *testing.T) {
		t := t
		t.T = test
		body(t)
	}) {
		t.FailNow()
	}
}

// ctx returns the context for one wait.
func (t trial) ctx() context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

func (t trial) ok(err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func must[T any](value T, err error) func(trial) T {
	return func(t trial) T {
		t.Helper()
		t.ok(err)
		return value
	}
}

// eventually repeats an attempt until it succeeds.
func (t trial) eventually(attempt func(context.Context) error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	var last error
	for ; ctx.Err() == nil; time.Sleep(50 * time.Millisecond) {
		err := attempt(ctx)
		if err == nil {
			return
		}
		if last == nil || ctx.Err() == nil {
			last = err
		}
	}
	t.Fatal(last)
}

// ask repeats a request only while the server says to, as it does during an election.
func ask[Reply any](t trial, request func(context.Context) (Reply, error)) (reply Reply) {
	t.Helper()
	var err error
	t.eventually(func(ctx context.Context) error {
		reply, err = request(ctx)
		if problem, refused := errors.AsType[*client.Problem](err); refused && problem.Status == http.StatusServiceUnavailable {
			return err
		}
		return nil
	})
	t.ok(err)
	return reply
}

// serve starts a standalone indexer.
func (t trial) serve(binary string) *localcluster.Member {
	t.Helper()
	m := must(localcluster.Serve(t.ctx(), binary, t.TempDir(), t.args...))(t)
	t.Cleanup(func() {
		if m.Close(); t.Failed() {
			t.Logf("the log of a standalone %s ends:\n%s", m.Binary(), m.LogTail(15))
		}
	})
	return m
}

// releasedCluster starts a 2 x 2 cluster of the release, in which a few hundred documents go through every kind of merge.
func (t trial) releasedCluster() *localcluster.Cluster {
	t.Helper()
	return localcluster.New(t, localcluster.Config{
		Binary: t.release, Columns: 2, Rows: 2, Args: t.args, Settings: client.Settings{MaxWordLists: 2, MaxIndexes: 2, MaxFreshCount: 300},
	})
}

// wantSound fails if a member has found anything wrong with its volume. It could otherwise pass by rebuilding or copying it.
func (t trial) wantSound(m *localcluster.Member) {
	t.Helper()
	status := must(m.Client.Row(t.ctx()))(t)
	if status.Damaged {
		t.Fatalf("%s calls its volume damaged: %+v", m.Name, status.Troubles)
	}
	for _, event := range status.Events {
		if strings.Contains(event.Reason, "Damage") {
			t.Fatalf("%s reports %+v", m.Name, event)
		}
	}
}

// awaitVersion waits until each member that runs this code reports a cluster version.
func (t trial) awaitVersion(version int, members ...*localcluster.Member) {
	t.Helper()
	for _, m := range members {
		if m.Binary() == t.current {
			must(m.Wait(t.ctx(), fmt.Sprint("cluster version ", version), func(s client.RowStatus) bool { return s.ClusterVersion == version }))(t)
		}
	}
}

// Package gateway_test searches real files through a gateway and real indexers.
package gateway_test

import (
	"context"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway"
	"github.com/colonnade-search/colonnade/internal/gateway/mapping"
	"github.com/colonnade-search/colonnade/internal/gateway/pipe"
	"github.com/colonnade-search/colonnade/internal/gateway/pipe/pipetest"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

const patience = 20 * time.Second

// The files belong to whoever runs the test. A colleague is in their group, and a stranger is not.
var (
	administrator = pipe.Caller{GIDs: []uint32{0}}
	colleague     = pipe.Caller{UID: 61001, GIDs: []uint32{61001, uint32(os.Getegid())}}
	stranger      = pipe.Caller{UID: 61002, GIDs: []uint32{61002}}
)

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t testing.TB, what string, met func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !met(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// openDir is one that all users can pass through, with a path short enough for a socket.
func openDir(t testing.TB) string {
	dir := must(os.MkdirTemp("/tmp", "gateway"))(t)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	check(t, os.Chmod(dir, 0o755))
	return must(filepath.EvalSymlinks(dir))(t)
}

// world is a directory, the indexers that have read it, and a gateway. Its directories docs and spare are shares.
type world struct {
	root, sockets string
	client        *client.Client
	indexer       *localcluster.Member
	stop          func()
}

func newTree(t testing.TB, files map[string]string) *world {
	w := &world{root: openDir(t)}
	for name, text := range files {
		w.write(t, name, text, 0o644)
	}
	return w
}

func newWorld(t testing.TB, files map[string]string) *world {
	return newTree(t, files).index(t, len(files)).serve(t, gateway.Config{})
}

func (w *world) path(name string) string { return filepath.Join(w.root, name) }

// write makes a file appear whole, so that it is indexed once.
func (w *world) write(t testing.TB, name, text string, mode os.FileMode) {
	for dir := filepath.Dir(name); dir != "."; dir = filepath.Dir(dir) {
		check(t, os.MkdirAll(w.path(dir), 0o755))
		check(t, os.Chmod(w.path(dir), 0o755))
	}
	draft := w.root + ".draft"
	check(t, os.WriteFile(draft, []byte(text), mode))
	check(t, os.Chmod(draft, mode))
	check(t, os.Rename(draft, w.path(name)))
}

func (w *world) index(t testing.TB, files int) *world {
	w.indexer = localcluster.NewStandalone(t, w.root)
	w.client = w.indexer.Client
	w.waitFor(t, files)
	return w
}

func (w *world) waitFor(t testing.TB, files int) {
	eventually(t, "the files are indexed", func() bool {
		n, err := w.client.ScopeStatistics(t.Context(), client.FilesCollection, client.ScopeRequest{})
		return err == nil && n == client.ScopeStatistics{Indexed: int64(files)}
	})
}

// serve returns the world with a gateway of its own.
func (w *world) serve(t testing.TB, config gateway.Config) *world {
	served := *w
	served.sockets = openDir(t)
	config.Client, config.SocketDir, config.Logger = w.client, served.sockets, slog.New(slog.NewTextHandler(t.Output(), nil))
	if config.Shares == nil {
		config.Shares = []mapping.Share{{Name: "docs", Path: w.path("docs")}, {Name: "spare", Path: w.path("spare")}}
	}
	ctx, cancel := context.WithCancel(context.Background())
	g := must(gateway.Listen(ctx, config))(t)
	var done sync.WaitGroup
	done.Go(func() { g.Serve(ctx) })
	served.stop = cancel
	t.Cleanup(func() { cancel(); done.Wait() })
	return &served
}

func (w *world) socket(t testing.TB, p wire.Protocol) net.Conn {
	conn := must(net.Dial("unix", filepath.Join(w.sockets, map[wire.Protocol]string{wire.WSP: "msftewds", wire.MCIS: "ci_skads"}[p])))(t)
	t.Cleanup(func() { _ = conn.Close() })
	check(t, conn.SetDeadline(time.Now().Add(3*patience)))
	return conn
}

// open hands over a pipe as Samba would.
func (w *world) open(t testing.TB, p wire.Protocol, caller pipe.Caller) *peer {
	conn := w.socket(t, p)
	must(conn.Write(pipetest.Handover(7, caller)))(t)
	must(conn.Read(make([]byte, 36)))(t)
	return &peer{t: t, protocol: p, conn: conn}
}

func (w *world) connect(t testing.TB, p wire.Protocol, caller pipe.Caller) *peer {
	return w.open(t, p, caller).connect()
}

func (w *world) share(name, dir string) []mapping.Share {
	return []mapping.Share{{Name: name, Path: w.path(dir)}}
}

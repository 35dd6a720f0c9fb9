package gateway_test

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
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

// Pipes share their user's numbers, restrictions and memory, so this is a test for the race detector too.
func TestPipesOfSeveralUsersSearchAtOnceWhileFilesChange(t *testing.T) {
	dir, err := os.MkdirTemp("/tmp", "gateway") // All users can pass through it, and it is short enough for a socket.
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	touch := func(n int) error {
		return os.WriteFile(filepath.Join(dir, fmt.Sprint(n%5, ".txt")), fmt.Append(nil, n), 0o644)
	}
	for n := range 5 {
		if err := touch(n); err != nil || os.Chmod(dir, 0o755) != nil {
			t.Fatal(err)
		}
	}
	indexer := localcluster.NewStandalone(t, dir).Client
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		if n, err := indexer.ScopeStatistics(t.Context(), client.FilesCollection, client.ScopeRequest{}); n.Indexed == 5 {
			break
		} else if time.Now().After(deadline) {
			t.Fatalf("the files were not indexed: %v", err)
		}
	}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	g, err := gateway.Listen(ctx, gateway.Config{
		Client: indexer, SocketDir: dir + "/np", Shares: []mapping.Share{{Name: "docs", Path: dir}}, Logger: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		t.Fatal(err)
	}
	var served, clients sync.WaitGroup
	served.Go(func() { g.Serve(ctx) })
	for i := range 8 {
		clients.Go(func() {
			for n := range 5 {
				if groups, err := countGroups(ctx, dir+"/np/msftewds", pipe.Caller{UID: 61000 + uint32(i%2), GIDs: []uint32{61000}}); groups != 5 || touch(i+n) != nil {
					t.Errorf("got %d groups, %v", groups, err)
				}
			}
		})
	}
	clients.Wait()
	stop()
	served.Wait()
}

// countGroups groups all files by their numbers, starts all that a query can hold, and hangs up.
func countGroups(ctx context.Context, socket string, caller pipe.Caller) (uint32, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", socket)
	if err != nil {
		return 0, err
	}
	defer func() { _ = conn.Close() }()
	if _, err = conn.Write(pipetest.Handover(7, caller)); err == nil {
		_, err = io.ReadFull(conn, make([]byte, 36))
	}
	// ask returns the third word of the reply.
	ask := func(kind wire.Kind, body wire.Body) uint32 {
		var reply []byte
		if err == nil {
			err = pipe.Write(conn, wire.Encode(wire.WSP, wire.Header{Kind: kind}, body))
		}
		if err == nil {
			reply, err = pipe.Read(conn)
		}
		if h, _ := wire.ParseHeader(reply); h.Status.Failed() {
			err = h.Status.Because("0x%X is refused", uint32(kind))
		}
		return binary.LittleEndian.Uint32(append(reply, make([]byte, 28)...)[24:])
	}
	ask(wire.Connect, &wire.ConnectIn{Version: 0x700, Remote: true, Sets: []wire.Settings{
		{Set: wire.FrameworkSet, Values: []wire.Setting{{ID: wire.SettingCatalog, Value: wire.String("system")}}},
	}})
	cursor := ask(wire.CreateQuery, &wire.CreateQueryIn{Options: wire.OptionRowsetEvents, Properties: []wire.Property{mapping.EntryID}, Categories: []wire.Category{{}}})
	ask(wire.FetchValue, &wire.FetchValueIn{Document: 1, Chunk: 1, Property: &mapping.EntryID})
	ask(wire.SetScopePrioritization, &wire.PrioritizationIn{})
	ask(wire.GetRowsetNotify, nil)
	groups := ask(wire.RatioFinished, &wire.RatioFinishedIn{Cursor: cursor})
	ask(wire.GetNotify, nil)
	return groups, err
}

package column

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/base/sensor"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
	peerhttp "github.com/colonnade-search/colonnade/indexer/internal/transport"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	alone    = state.Seat{Cluster: "test"}
	self     = rpc.Target{Seat: alone.String()}
	subject  = state.Subject{Collection: "c"}
	allSlots = state.Expectation{Slots: slot.Share(0, 1)}
	fields   = mapping.Mapping{Version: 1, Fields: []mapping.Field{{Name: "text", Type: mapping.Text}}}
	lonePlan = client.Plan{Columns: []client.ColumnPlan{{Rows: []string{"localhost:0"}}}, Settings: client.Settings{MaxWordLists: 1, MaxIndexes: 1}}
)

func newRandom() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func newRow(memory *disktest.Memory, seat state.Seat) (*Row, error) {
	return New(Config{Network: peerhttp.NewClient(nil), Dir: memory.Dir(), Seat: seat, Machine: sensor.Real(), Logger: slog.New(slog.DiscardHandler)})
}

// startAlone runs the only row of a column, and founds it if need be.
func startAlone(t *testing.T, memory *disktest.Memory) *Row {
	t.Helper()
	row, err := newRow(memory, alone)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(row.Close)
	founding := client.Founding{MemberID: row.Status().MemberID, ClusterID: "id", Plan: lonePlan}
	if err := errors.Join(row.Found(founding), row.Open(), row.AwaitMaster(t.Context())); err != nil {
		t.Fatal(err)
	}
	return row
}

// put adds a document of its own for the sequence number, and replaces one that all share.
func put(ctx context.Context, row *Row, sequence uint64) (*WriteReply, error) {
	var packer store.Packer
	for _, id := range []string{fmt.Sprint(sequence), "last"} {
		packer.Add(slot.KeyOf([]byte(id)), []byte(id), fmt.Appendf(nil, `{"id":%q,"text":"all n%d"}`, id, sequence))
	}
	return Write.Call(ctx, row.Endpoint, rpc.Target{Seat: row.Seat().String()}, &WriteRequest{
		Subject: subject, Expectation: allSlots, Schema: fields, Feed: "f", Sequence: sequence, Payload: rpc.Payload{Data: packer.Finish()},
	})
}

func count(t *testing.T, row *Row, q string) int64 {
	t.Helper()
	if _, err := Visible.Call(t.Context(), row.Endpoint, self, &subject); err != nil {
		t.Fatal(err)
	}
	reply, err := Search.Call(t.Context(), row.Endpoint, self, &SearchRequest{Question: Question{Subject: subject, Schema: fields, Selection: selectionOf(t, q)}, Expectation: allSlots, Collect: collect.Request{Count: true}})
	if err != nil {
		t.Fatal(err)
	}
	return reply.Result.Total
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !condition(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("waited in vain for", what)
		}
	}
}

// bench is a lone row whose disk and kernel files the test controls.
type bench struct {
	*Row
	t        *testing.T
	memory   *disktest.Memory
	kernel   string
	sequence uint64
	// stall holds up the syncs of the files whose path has it.
	stall atomic.Pointer[string]
}

func newBench(t *testing.T, memory *disktest.Memory, memoryLimit int64, prepare func(*bench)) *bench {
	b := &bench{t: t, memory: memory, kernel: t.TempDir()}
	memory.BeforeSync(func(path string) error {
		for part := b.stall.Load(); part != nil && strings.Contains(path, *part) && t.Context().Err() == nil; part = b.stall.Load() {
			time.Sleep(time.Millisecond)
		}
		return nil
	})
	machine := sensor.Real()
	machine.Root, machine.Busy = os.DirFS(b.kernel), func() time.Duration { return 0 }
	var err error
	b.Row, err = New(Config{Network: peerhttp.NewClient(nil), Dir: memory.Dir(), Seat: alone, Machine: machine, MemoryLimit: memoryLimit, Logger: slog.New(slog.DiscardHandler)})
	b.ok(err)
	t.Cleanup(b.Close)
	if prepare != nil {
		prepare(b)
	}
	plan := client.Plan{Columns: lonePlan.Columns}
	b.ok(errors.Join(b.Found(client.Founding{MemberID: b.Status().MemberID, ClusterID: "id", Plan: plan}), b.Open(), b.AwaitMaster(t.Context())))
	return b
}

func (b *bench) ok(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

func (b *bench) until(what string, condition func(client.RowStatus) bool) {
	b.t.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(b.Status()); time.Sleep(5 * time.Millisecond) {
		if status := b.Status(); time.Now().After(deadline) {
			b.t.Fatalf("no %s: %+v\n%+v", what, status, status.ContentIndex)
		}
	}
}

// flags waits until the row, and its collection if it has one, have exactly these flags.
func (b *bench) flags(want ...string) {
	b.t.Helper()
	b.until(fmt.Sprint(want), func(s client.RowStatus) bool {
		return slices.Equal(s.ContentIndex.States, want) && (len(s.Collections) == 0 || slices.Equal(s.Collections[0].ContentIndex.States, want))
	})
}

func (b *bench) event(reason string) {
	b.t.Helper()
	b.until(reason, func(s client.RowStatus) bool {
		return slices.ContainsFunc(s.Events, func(e client.Event) bool { return e.Reason == reason })
	})
}

func (b *bench) write(name, content string) {
	path := filepath.Join(b.kernel, name)
	b.ok(errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)))
}

func (b *bench) set(settings client.Settings) {
	_, err := SetSettings.Call(b.t.Context(), b.Endpoint, self, &settings)
	b.ok(err)
}

func (b *bench) tryPut() error {
	_, err := put(b.t.Context(), b.Row, b.sequence+1)
	if err == nil {
		b.sequence++
	}
	return err
}

// put makes a word list.
func (b *bench) put() {
	b.t.Helper()
	b.ok(b.tryPut())
	count(b.t, b.Row, "all")
}

func (b *bench) delete(id string) {
	b.t.Helper()
	var packer store.Packer
	packer.Add(slot.KeyOf([]byte(id)), []byte(id), nil)
	_, err := Write.Call(b.t.Context(), b.Endpoint, self, &WriteRequest{Subject: subject, Expectation: allSlots, Schema: fields, Payload: rpc.Payload{Data: packer.Finish()}})
	b.ok(err)
}

func (b *bench) merge(wait bool) string {
	b.t.Helper()
	receipt, err := Ask.Call(b.t.Context(), b.Endpoint, self, &state.Order{Subject: subject, Task: client.TaskMerge, Wait: wait})
	b.ok(err)
	return receipt.Reason
}

package column

import (
	"context"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	peerhttp "github.com/colonnade-search/colonnade/indexer/internal/transport"
)

// third is one of three rows that share this process.
type third struct {
	*Row
	memory *disktest.Memory
	// deaf makes it refuse all calls, while its own still go out.
	deaf atomic.Bool
	// slow makes it send no segment for as long as it is set.
	slow atomic.Bool
}

// startTrio returns three rows that are ready.
func startTrio(t *testing.T) []*third {
	trio := foundTrio(t, func([]*third) {})
	eventually(t, "readiness", func() bool { return !slices.ContainsFunc(trio, func(m *third) bool { return !m.Ready() }) })
	return trio
}

// foundTrio calls prepare just before the first row founds the column.
func foundTrio(t *testing.T, prepare func([]*third)) []*third {
	var trio []*third
	plan := client.Plan{Columns: make([]client.ColumnPlan, 1)}
	for number := range 3 {
		m := &third{memory: disktest.New()}
		var err error
		if m.Row, err = newRow(m.memory, alone.At(state.Place{Row: number})); err != nil {
			t.Fatal(err)
		}
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if m.deaf.Load() {
				panic(http.ErrAbortHandler)
			}
			for strings.HasSuffix(r.URL.Path, "/segment") && m.slow.Load() && t.Context().Err() == nil {
				time.Sleep(time.Millisecond)
			}
			peerhttp.NewServer(m.Endpoint).ServeHTTP(w, r)
		}))
		t.Cleanup(server.Close)
		trio, plan.Columns[0].Rows = append(trio, m), append(plan.Columns[0].Rows, server.Listener.Addr().String())
	}
	for _, m := range trio {
		t.Cleanup(m.Close)
	}
	prepare(trio)
	if err := trio[0].Found(client.Founding{MemberID: trio[0].Status().MemberID, ClusterID: "id", Plan: plan}); err != nil {
		t.Fatal(err)
	}
	return trio
}

// acknowledge returns the one of the rows that has acknowledged a batch.
func acknowledge(t *testing.T, rows []*third, sequence uint64) (master *third) {
	t.Helper()
	eventually(t, "a write", func() bool {
		return slices.ContainsFunc(rows, func(m *third) bool {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			master = m
			_, err := put(ctx, m.Row, sequence)
			return err == nil
		})
	})
	return master
}

func without(trio []*third, left *third) []*third {
	return slices.DeleteFunc(slices.Clone(trio), func(m *third) bool { return m == left })
}

func TestTheHeartbeatIsSuspendedWhileARowHearsNoOtherMember(t *testing.T) {
	t.Parallel()
	trio := startTrio(t)
	backup := without(trio, acknowledge(t, trio, 1))[0]
	for _, step := range []struct {
		deaf bool
		want string
	}{{false, "Running"}, {true, "Suspended"}, {false, "Running"}} {
		backup.deaf.Store(step.deaf)
		eventually(t, step.want, func() bool { return backup.Status().Indexer.Heartbeat == step.want })
	}
}

func TestAMasterWhoseDiskHangsIsReplaced(t *testing.T) {
	t.Parallel()
	trio := startTrio(t)
	master := acknowledge(t, trio, 1)
	master.memory.BeforeSync(func(string) error { <-t.Context().Done(); return nil })
	acknowledge(t, trio, 2)
	if next := acknowledge(t, trio, 3); next == master {
		t.Error("a write was acknowledged with no sync")
	}
}

func TestDocumentsAreRefusedBeforeTheyFillAMajorityOfDisks(t *testing.T) {
	t.Parallel()
	trio := startTrio(t)
	backups := without(trio, acknowledge(t, trio, 1))
	backups[0].memory.SetFree(1 << 20)
	acknowledge(t, trio, 2)
	// Above its floor, the second does not know by itself that it is in the way.
	backups[1].memory.SetFree(disk.Space{Total: disktest.Capacity}.Floor() + 100)
	sequence := uint64(3)
	eventually(t, "a refusal", func() bool {
		return slices.ContainsFunc(trio, func(m *third) bool {
			_, err := put(t.Context(), m.Row, sequence)
			if err == nil {
				sequence++
			}
			return errcode.Is(err, errcode.Full) && backups[1].current().MachineState.Load().DiskFull()
		})
	})
	for _, m := range backups {
		m.memory.SetFree(disktest.Capacity)
	}
	acknowledge(t, trio, sequence)
}

func TestAConfirmationUnderWayOutlivesTheLastOtherVoter(t *testing.T) {
	t.Parallel()
	trio := startTrio(t)
	acknowledge(t, trio, 1)
	first := trio[0].current()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var askers sync.WaitGroup
	for range 32 {
		askers.Go(func() {
			for ctx.Err() == nil && len(first.Group().Members) > 1 {
				_ = first.Node.Barrier(ctx) // It may be refused, but must end.
				runtime.Gosched()
			}
		})
	}
	plan := client.Plan{Columns: []client.ColumnPlan{{Rows: first.Group().Plan.Columns[0].Rows[:1]}}}
	eventually(t, "the plan", func() bool {
		return slices.ContainsFunc(trio, func(m *third) bool {
			_, err := SetPlan.Call(ctx, m.Endpoint, rpc.Target{Seat: m.Seat().String()}, &plan)
			return err == nil
		})
	})
	if askers.Wait(); ctx.Err() != nil {
		t.Error("a confirmation was never answered")
	}
}

func TestAMasterThatIsHeardAndDoesNotHearIsReplaced(t *testing.T) {
	t.Parallel()
	trio := startTrio(t)
	master := acknowledge(t, trio, 1)
	master.deaf.Store(true)
	acknowledge(t, without(trio, master), 2)
	if _, err := put(t.Context(), master.Row, 3); !errcode.Retryable(err) {
		t.Errorf("the deaf row answered a write with %v", err)
	}
}

func TestARowThatMeetsDamageInItsLogIsReplacedAndDoesNotCrash(t *testing.T) {
	t.Parallel()
	trio := startTrio(t)
	away := without(trio, acknowledge(t, trio, 1))[0]
	away.deaf.Store(true)
	master := acknowledge(t, without(trio, away), 2)
	old, log := master.Status().MemberID, master.current().Log
	before := log.Size()
	acknowledge(t, without(trio, away), 3)
	files, _ := master.memory.List(filepath.Join(disktest.Root, volume.LogDirName))
	// Every byte that the last batch added, which the master must read to bring the other row up to date.
	path := filepath.Join(disktest.Root, volume.LogDirName, files[len(files)-1])
	size := master.memory.Size(path)
	for offset := size - int(log.Size()-before); offset < size; offset++ {
		master.memory.Damage(path, offset)
	}
	away.deaf.Store(false)
	eventually(t, "a new identity", func() bool { return master.Status().MemberID != old && master.Ready() })
	select {
	case err := <-master.Failed():
		t.Errorf("the row failed with %v", err)
	default:
	}
	for _, m := range trio {
		eventually(t, "all documents", func() bool { return m.Status().Indexer.Documents.Indexed == 4 })
	}
}

package column

import (
	"context"
	"fmt"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/sensor"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

func TestTheFlagsOfMergesRiseAndFall(t *testing.T) {
	b := newBench(t, disktest.New(), 0, nil)
	b.set(client.Settings{MaxWordLists: 1})
	for range 3 {
		b.stall.Store(new(".segment"))
		b.put()
		b.put()
		b.flags("SHADOW_MERGE")
		b.stall.Store(nil)
		b.flags()
	}

	b.stall.Store(new(".segment"))
	b.set(client.Settings{MaxIdealIndexes: 2, MaxMergeInterval: 1})
	b.flags("ANNEALING_MERGE")
	b.stall.Store(nil)
	b.flags()
	b.event("AnnealingMergeStarted")

	// A request also brings a checkpoint and a cut of the log. On a full disk they would free the reserve, and the merge would fit.
	quiet := make(chan struct{})
	b.memory.BeforeSync(func(path string) error {
		if strings.HasSuffix(path, "merge.tmp") {
			<-quiet
			b.memory.SetFree(0)
		}
		return nil
	})
	b.merge(false)
	eventually(t, "the cut of the log", func() bool {
		r := b.current()
		first, _ := r.Log.FirstIndex()
		files, _ := b.memory.List(filepath.Join(disktest.Root, volume.LogDirName))
		return first > r.Volume.Head().Index && len(files) == 1
	})
	close(quiet)
	b.flags("MASTER_MERGE", "MASTER_MERGE_PAUSED")
	b.event("MasterMergePaused")
	b.until("the reason", func(s client.RowStatus) bool {
		return s.Collections[0].Waiting == "the disk is too full" && s.Indexer.Partitions[2].Status == "waiting"
	})
	release := make(chan struct{})
	b.memory.BeforeSync(func(path string) error {
		if strings.HasSuffix(path, "partial") {
			<-release
		}
		return nil
	})
	b.memory.SetFree(disktest.Capacity)
	b.flags("MASTER_MERGE")
	close(release)
	b.flags()
	for _, reason := range []string{"MasterMergeStarted", "MasterMergeRestarted", "MasterMergeFinished"} {
		b.event(reason)
	}
}

func TestTheFlagsOfTheMachineRiseAndFallAndStopNoFeedOrSearch(t *testing.T) {
	b := newBench(t, disktest.New(), 0, nil)
	b.write("proc/pressure/io", "some avg10=75.00 avg60=1.00 avg300=1.00 total=1\n")
	b.flags("HIGH_IO")
	b.set(client.Settings{HighIOPressure: 90})
	b.flags()

	b.write("sys/class/power_supply/BAT0/type", "Battery\n")
	b.write("sys/class/power_supply/BAT0/status", "Discharging\n")
	b.flags("BATTERY_POWER")
	b.set(client.Settings{HighIOPressure: 90, MaxFreshCount: 1, UserActiveQueries: 1000})
	b.put()
	b.until("a merge that waits", func(s client.RowStatus) bool { return s.Indexer.Partitions[2].Status == "waiting" })
	b.write("sys/class/power_supply/BAT0/status", "Charging\n")
	b.event("MasterMergeFinished")
	b.flags()

	b.set(client.Settings{HighIOPressure: 90, UserActiveQueries: 1})
	b.until("USER_ACTIVE", func(s client.RowStatus) bool {
		return count(t, b.Row, "all") == 2 && slices.Equal(s.ContentIndex.States, []string{"USER_ACTIVE"})
	})
	b.put()
	b.flags()
}

func TestABackupRaisesItsFlag(t *testing.T) {
	b := newBench(t, disktest.New(), 0, nil)
	b.put()
	capture, err := b.Capture(t.Context())
	b.ok(err)
	b.flags("INDEX_MIGRATION_MERGE")
	capture.Release()
	b.flags()
}

func TestLowMemoryPushesFeedsBackUntilItPasses(t *testing.T) {
	const headroom = 200 << 20
	debug.FreeOSMemory()
	b := newBench(t, disktest.New(), sensor.Memory()+headroom, nil)
	b.put()
	ballast := make([]byte, headroom)
	b.flags("LOW_MEMORY")
	b.event("MemoryLow")
	if err := b.tryPut(); !errcode.Is(err, errcode.Busy) {
		t.Errorf("a feed gave %v", err)
	}
	if reason := b.merge(true); reason != "memory is near its limit" || count(t, b.Row, "all") != 2 {
		t.Errorf("a merge gave %q", reason)
	}
	runtime.KeepAlive(ballast)
	b.event("MasterMergeFinished")
	b.flags()
	b.put()
}

func TestReadOnlyRisesWithTheCollectionsStateOrASuspension(t *testing.T) {
	b := newBench(t, disktest.New(), 0, nil)
	b.put()
	for restricted, want := range map[mapping.State][]string{mapping.ReadOnly: {"READ_ONLY"}, mapping.Stopped: {"READ_ONLY"}, mapping.NoQuery: nil} {
		for _, next := range []mapping.State{restricted, mapping.Writable} {
			_, err := Declare.Call(t.Context(), b.Endpoint, self, &state.Declaration{Subject: subject, State: &next})
			b.ok(err)
			b.flags(want...)
			want = nil
		}
	}
	b.set(client.Settings{SuspendIndexing: true})
	b.flags("READ_ONLY")
	b.set(client.Settings{})
	b.flags()
}

func TestStartingAndRecoveringLastUntilTheIndexHasCaughtUp(t *testing.T) {
	b := newBench(t, disktest.New(), 0, nil)
	for range 12 {
		b.put()
	}
	b.stall.Store(new(".segment"))
	b.set(client.Settings{MaxWordLists: 1, MaxWordlistSize: 1, SuspendIndexing: true})
	crashed := b.memory.PowerLoss(newRandom())

	b = newBench(t, crashed, 0, func(b *bench) {
		b.flags("STARTING")
		b.stall.Store(new(".segment"))
	})
	b.flags("SHADOW_MERGE", "RECOVERING", "READ_ONLY", "STARTING")
	b.event("Recovering")
	if b.Ready() {
		t.Error("the row is ready")
	}
	b.stall.Store(nil)
	b.flags("READ_ONLY")
	b.Close()
	if events := newBench(t, crashed, 0, nil).Status().Events; len(events) > 0 {
		t.Errorf("after an orderly stop: %v", events)
	}
}

func TestDeletionsGoOnWhenNotAByteIsFree(t *testing.T) {
	b := newBench(t, disktest.New(), 0, nil)
	b.put()
	b.put()
	b.memory.SetFree(0)
	if err := b.tryPut(); !errcode.Is(err, errcode.Full) {
		t.Errorf("a feed gave %v", err)
	}
	b.delete("1")
	if reason := b.merge(true); reason != "the disk is too full" || count(t, b.Row, "all") != 2 {
		t.Errorf("a merge gave %q", reason)
	}
	b.event("DiskFull")
	b.memory.SetFree(disktest.Capacity)
	b.event("DiskHasRoom")
	b.event("MasterMergeFinished")
	b.put()
}

func TestAsMuchPropertyCacheIsKeptWarmAsTheSettingSays(t *testing.T) {
	b := newBench(t, disktest.New(), 0, nil)
	for range 20 {
		b.put()
	}
	b.merge(true)
	b.set(client.Settings{PropertyStoreMappedCache: 10})
	b.until("warmth", func(client.RowStatus) bool { return b.Measures().WarmedBytes == 10 })
	holdings, _ := b.Holdings()
	if all := holdings[0].Warm(1 << 30); all != holdings[0].Stats().PropertyCacheBytes {
		t.Errorf("%d of %d bytes", all, holdings[0].Stats().PropertyCacheBytes)
	}
}

func TestDocumentsWhoseIndexingFailsAreCountedAndReported(t *testing.T) {
	b := newBench(t, disktest.New(), 0, nil)
	b.put()
	b.set(client.Settings{SuspendIndexing: true})
	b.ok(b.tryPut())
	dir := filepath.Join(disktest.Root, volume.StoresName(0), fmt.Sprint(b.current().Volume.Collection("c").Created))
	names, err := b.memory.List(dir)
	b.ok(err)
	tail := filepath.Join(dir, names[len(names)-1])
	b.memory.Damage(tail, -1)
	b.set(client.Settings{})
	b.until("the failure", func(s client.RowStatus) bool {
		return s.ContentIndex.CSecQDocuments == 2 && s.ContentIndex.CDocuments == 2 && s.Damaged && len(s.Troubles) == 2 && s.Troubles[1].Reason == "IndexingFailing"
	})
	b.memory.Damage(tail, -1) // The same bit flips back.
	b.until("the retry", func(s client.RowStatus) bool {
		b.current().Scrubber.Passed.Store(nil)
		b.current().Scrubber.CheckNow()
		return s.ContentIndex.CSecQDocuments+s.ContentIndex.CDocuments == 0 && len(s.Troubles) == 0
	})
	if count(t, b.Row, "n2") != 2 {
		t.Error("the document is not indexed")
	}
}

// gate is a context that holds up whoever asks about it, until it is opened.
type gate struct {
	context.Context
	open chan struct{}
}

func (g gate) Err() error {
	<-g.open
	return nil
}

func TestARunningSearchIsCounted(t *testing.T) {
	b := newBench(t, disktest.New(), 0, nil)
	b.put()
	held, done := gate{t.Context(), make(chan struct{})}, make(chan error)
	go func() {
		_, err := Search.Call(held, b.Endpoint, self, &SearchRequest{Question: Question{Subject: subject, Schema: fields, Selection: selectionOf(t, "all")}, Expectation: allSlots, Collect: collect.Request{Limit: 1}})
		done <- err
	}()
	b.until("one query", func(s client.RowStatus) bool { return s.ContentIndex.CQueries == 1 })
	close(held.open)
	if b.ok(<-done); b.Status().ContentIndex.CQueries != 0 {
		t.Error("it is still counted")
	}
}

package catalog

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
)

// atBookmark runs an action once, while a master merge saves its second bookmark.
func (r *row) atBookmark(action func()) {
	var syncs atomic.Int32
	r.memory.BeforeSync(func(path string) error {
		if strings.HasSuffix(path, partialName) && syncs.Add(1) == 2 {
			action()
		}
		return nil
	})
}

func loadedRow(t *testing.T) (*row, map[string]string) {
	r, model := newRow(t, Settings{}).lead(), map[string]string{}
	for range 2 {
		r.load(model, 1500)
		r.flush()
	}
	return r, model
}

func paused(s Stats) bool { return s.Merges.Master && s.Merges.Paused && s.Merges.Progress > 0 }

func TestAMasterMergeGoesOnFromItsBookmarkAfterAPowerLoss(t *testing.T) {
	r, model := loadedRow(t)
	crashes, proceed := make(chan *disktest.Memory), make(chan struct{})
	r.atBookmark(func() {
		crashes <- r.memory.PowerLoss(rand.New(rand.NewPCG(1, 0)))
		<-proceed
	})
	r.put("id0", "")
	r.ask(merge)
	crashed := <-crashes
	// Feeding and searching go on while the merge stands still.
	r.put("id1", "", "id2", "ant", "new", "bee")
	delete(model, "id0")
	delete(model, "id1")
	model["id2"], model["new"] = "ant", "bee"
	r.visible()
	r.check(model)
	// The store must not be compacted by a merge that the crash is to undo.
	defer r.scan()()
	close(proceed)
	r.retire()

	r.change(func(w *world) { w.events = nil })
	r.open(crashed, r.Store)
	r.lead().served()
	r.visible()
	if r.check(model); !r.reported("MasterMergeRestarted") || r.reported("from 0%") || r.reported("MasterMergeStarted") {
		t.Error(r.look().events)
	}
	if names := must(r.dir.List()); len(names) != 1+r.Stats().Tiers[Shadow].Segments+1 {
		t.Errorf("the directory has %v", names)
	}
}

func TestAMasterMergePausesOnAFullDiskAndGoesOnByItself(t *testing.T) {
	r, model := loadedRow(t)
	r.atBookmark(func() { r.memory.SetFree(2000) })
	r.ask(merge)
	r.until("pause", func(s Stats) bool { return paused(s) && s.Work[Master].Waiting == diskFull })
	if reason, _ := r.leader.AwaitMerge(t.Context(), r.index); reason != diskFull {
		t.Errorf("the wait ended with %q", reason)
	}
	r.put("id1", "")
	delete(model, "id1")
	r.visible()
	r.check(model)
	r.memory.SetFree(disktest.Capacity)
	r.Poke()
	r.served()
	if r.check(model); !r.reported("MasterMergePaused") || !r.reported("MasterMergeRestarted") || r.reported("from 0%") {
		t.Error(r.look().events)
	}
}

func TestAShadowMergeThatMeetsAFullDiskIsDroppedAndRetried(t *testing.T) {
	r, model := newRow(t, Settings{MaxWordLists: 1}).lead(), map[string]string{}
	r.load(model, 100)
	r.visible()
	// The merge has begun, and has yet to write, when the disk fills.
	r.leader.flushing.Lock()
	r.load(model, 100)
	r.until("merge", func(Stats) bool { return len(r.scheduler.flushing) == 1 })
	r.memory.SetFree(100)
	r.leader.flushing.Unlock()
	r.until("retry", func(s Stats) bool { return len(s.Retries) == 1 && s.Work[Shadow].Waiting == diskFull })
	if r.check(model); len(must(r.dir.List())) != 0 {
		t.Errorf("the directory has %v", must(r.dir.List()))
	}
	r.memory.SetFree(disktest.Capacity)
	r.Poke()
	r.until("shadow index", func(s Stats) bool { return s.Tiers[Shadow].Active == 200 && len(s.Retries) == 0 })
}

func TestAnOptionalMasterMergePausesOnBatteryUnlessItIsAskedFor(t *testing.T) {
	r, model := loadedRow(t)
	var syncs atomic.Int32
	r.memory.BeforeSync(func(path string) error {
		// From the second bookmark on, the disk is slow enough for the merge to hear of the battery.
		if strings.HasSuffix(path, partialName) && syncs.Add(1) >= 2 && r.Pending() == (Requests{}) {
			r.change(func(w *world) { w.conditions.Battery = true })
			time.Sleep(200 * time.Millisecond)
		}
		return nil
	})
	r.change(func(w *world) { w.conditions.Nights++ })
	r.until("pause", func(s Stats) bool { return paused(s) && s.Work[Master].Waiting == onBattery })
	r.ask(merge)
	r.served()
	if r.check(model); !r.reported("because of masterMergeTime") || r.Stats().Tiers[Shadow].Segments != 0 {
		t.Error(r.look().events)
	}
}

func TestAnIdleRowAnnealsUnlessItIsBusyWithQueries(t *testing.T) {
	r := newRow(t, Settings{MaxIdealIndexes: 2}).lead()
	for n := range 5 {
		r.put(fmt.Sprint(n), "ant")
		r.flush()
	}
	r.change(func(w *world) { w.conditions.Idle, w.conditions.UserActive = true, true })
	r.until("wait", func(s Stats) bool { return s.Work[Shadow].Waiting == queryLoad && s.Tiers[Shadow].Segments == 5 })
	var flagged atomic.Bool
	r.memory.BeforeSync(func(string) error { flagged.CompareAndSwap(false, r.Stats().Merges.Annealing); return nil })
	r.change(func(w *world) { w.conditions.UserActive = false })
	r.until("annealing", func(s Stats) bool { return s.Tiers[Shadow].Segments == 2 && !s.Merges.Annealing })
	if !flagged.Load() || !r.reported("AnnealingMergeStarted") {
		t.Errorf("flagged: %v, %v", flagged.Load(), r.look().events)
	}
}

func TestSuspensionAndLowMemoryHoldIndexingBackAndSayWhy(t *testing.T) {
	for reason, hold := range map[string]func(*row, *world){
		suspended: func(r *row, w *world) { w.conditions.SuspendedAt = r.index },
		lowMemory: func(_ *row, w *world) { w.conditions.LowMemory = true },
	} {
		r := newRow(t, Settings{}).lead()
		r.put("a", "ant")
		r.visible()
		r.change(func(w *world) { hold(r, w) })
		r.put("b", "bee")
		if _, got, _ := r.leader.Visible(t.Context()); got != reason {
			t.Errorf("%q, want %q", got, reason)
		}
		r.until("wait", func(s Stats) bool { return s.Work[WordList].Waiting == reason && s.Waiting == 1 })
		r.check(map[string]string{"a": "ant"})
		r.change(func(w *world) { w.conditions = Conditions{} })
		r.visible()
		r.check(map[string]string{"a": "ant", "b": "bee"})
	}
}

func TestANewMasterIndexesWhatCameBeforeASuspensionAndNoMore(t *testing.T) {
	r := newRow(t, Settings{MaxWordLists: 1, MaxWordlistSize: 1})
	model := map[string]string{}
	for range 8 {
		r.load(model, 1)
	}
	r.change(func(w *world) { w.conditions.SuspendedAt = r.index })
	r.put("late", "ant")
	if err := r.lead().leader.AwaitCatchUp(t.Context()); err != nil {
		t.Fatal(err)
	}
	r.check(model)
}

func TestAFailedJobWaitsInTheRetryQueueUntilItSucceeds(t *testing.T) {
	r, broken := newRow(t, Settings{}), errors.New("input/output error")
	r.memory.BeforeSync(func(string) error { return broken })
	r.lead().put("a", "ant")
	r.ask(merge)
	if reason, _ := r.leader.AwaitMerge(t.Context(), r.index); !strings.Contains(reason, broken.Error()) || !errors.Is(r.Stats().Retries[0].Cause, broken) {
		t.Errorf("the merge gave %q, and the queue has %v", reason, r.Stats().Retries)
	}
	r.check(map[string]string{"a": "ant"})
	r.memory.BeforeSync(nil)
	r.until("empty queue", func(s Stats) bool { return s.Tiers[Master].Active == 1 && len(s.Retries) == 0 })
}

func TestThereAreNeverMoreThan255PersistentIndexes(t *testing.T) {
	r := newRow(t, Settings{MaxIndexes: 200, MaxWordLists: 1}).lead()
	// With shadow indexes kept from merging with each other, only the limit stops their number.
	r.scheduler.merging <- struct{}{}
	for n := range maxPersistent {
		r.put(fmt.Sprint(n), "ant")
		r.flush()
	}
	for n := range 3 {
		r.put(fmt.Sprint("late", n), "ant")
		r.visible()
	}
	if tiers := r.Stats().Tiers; tiers[Shadow].Segments != maxPersistent || tiers[WordList].Segments != 3 {
		t.Fatalf("%+v", tiers)
	}
	r.scheduler.merging.release()
	r.until("flush", func(s Stats) bool {
		return s.Tiers[Shadow].Active == maxPersistent+3 && s.Tiers[Shadow].Segments <= 200
	})
}

func TestAPausedMasterMergeGivesWayToASmallerOneAfterDeletions(t *testing.T) {
	r, model := loadedRow(t)
	floor := r.dir.Space().Floor()
	r.atBookmark(func() { r.memory.SetFree(0) })
	r.ask(merge)
	r.until("pause", paused)
	r.memory.SetFree(floor/2 + 100<<10)
	var changes []string
	for n := 10; len(model) > 10; n++ {
		changes = append(changes, fmt.Sprint("id", n), "")
		delete(model, fmt.Sprint("id", n))
	}
	r.put(changes...)
	r.served()
	r.check(model)
}

func TestAFailedJobThatIsNoLongerDueLeavesTheRetryQueue(t *testing.T) {
	r := newRow(t, Settings{}).lead()
	for n := range 2 {
		r.put(fmt.Sprint(n), "ant")
		r.flush()
	}
	r.memory.BeforeSync(func(string) error { return errors.New("input/output error") })
	r.change(func(w *world) { w.settings.MaxIndexes = 1 })
	r.until("failure", func(s Stats) bool { return len(s.Retries) == 1 })
	r.change(func(w *world) { w.settings.MaxIndexes = 0 })
	r.until("empty queue", func(s Stats) bool { return len(s.Retries) == 0 })
}

package catalog

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
)

func TestMasterAndBackupAgreeWithAMapThroughMergesRebuildsCrashesAndPromotions(t *testing.T) {
	for seed := range uint64(5) {
		random, model := rand.New(rand.NewPCG(seed, 0)), map[string]string{}
		settings := Settings{MaxWordLists: 2, MaxIndexes: 2, MaxFreshCount: 150, MaxWordlistSize: 300}
		master, backup := newRow(t, settings).lead(), newRow(t, settings)
		for range 200 {
			var changes []string
			for range 1 + random.IntN(10) {
				id, word := fmt.Sprint("id", random.IntN(100)), ""
				if delete(model, id); random.IntN(4) > 0 {
					word = words[random.IntN(len(words))]
					model[id] = word
				}
				changes = append(changes, id, word)
			}
			backup.index, backup.world.requests = master.index, master.look().requests
			master.put(changes...)
			backup.put(changes...)
			switch choice := random.IntN(30); choice {
			case 0:
				crashed := master.memory.PowerLoss(random)
				master.retire()
				master.open(crashed, master.Store)
				master.lead()
			case 1:
				backup.open(backup.memory.PowerLoss(random), backup.Store)
			case 2:
				master.retire()
				master, backup = backup.lead(), master
			case 3, 4:
				master.ask([]func(*Requests) *uint64{merge, reset}[choice-3])
				master.served()
				if tiers := master.Stats().Tiers; tiers[WordList].Segments+tiers[Shadow].Segments > 0 || tiers[Master].Documents != int64(len(model)) {
					t.Fatalf("after request %d on %d documents: %+v", choice, len(model), tiers)
				}
			case 5:
				master.ask(reset)
			case 6, 7, 8:
				master.ask(func(r *Requests) *uint64 { return &r.Reindex[choice-6] })
			case 9, 10, 11, 12, 13, 14, 15, 16, 17:
				master.visible()
				master.check(model)
				if err := backup.copyFrom(master); err != nil {
					t.Fatal(err)
				}
				backup.check(model)
			}
		}
		master.served()
		if master.retire(); master.reported("WorkFailed") || backup.reported("WorkFailed") {
			t.Error(strings.Join(append(master.look().events, backup.look().events...), "\n"))
		}
	}
}

func mergedRow(t *testing.T) *row {
	t.Helper()
	r := newRow(t, Settings{}).lead()
	r.put("a", "ant", "b", "bee")
	r.put("a", "cat")
	r.ask(merge)
	r.served()
	r.retire()
	return r
}

func TestADamagedIndexIsRebuiltFromTheStore(t *testing.T) {
	for file := range 2 {
		r := mergedRow(t)
		r.memory.Damage(r.dir.Join(must(r.dir.List())[file]), -20)
		r.open(r.memory, r.Store)
		r.check(map[string]string{})
		r.lead().visible()
		if r.check(map[string]string{"a": "cat", "b": "bee"}); !r.reported("IndexDamaged") {
			t.Error("no event")
		}
	}
}

func TestDamageThatAMergeFindsStartsARebuild(t *testing.T) {
	r := mergedRow(t).lead()
	view := r.View()
	defer view.Release()
	data := view.parts[0].data
	data[len(data)/2] ^= 1
	r.put("c", "ant")
	r.ask(merge)
	r.served()
	if r.check(map[string]string{"a": "cat", "b": "bee", "c": "ant"}); !r.reported("IndexDamaged") || !r.reported("ReindexFinished") {
		t.Error(r.look().events)
	}
}

func TestAnIndexOlderThanTheStoresCompactionIsRebuilt(t *testing.T) {
	r := mergedRow(t)
	old := r.memory.PowerLoss(rand.New(rand.NewPCG(0, 0)))
	r.lead().put("b", "")
	r.ask(merge)
	r.served()
	r.retire()
	r.open(old, r.Store)
	r.lead().visible()
	r.check(map[string]string{"a": "cat"})
}

func TestARebuildThatIsCutShortDoublesNothing(t *testing.T) {
	r, model := newRow(t, Settings{MaxWordLists: 1, MaxWordlistSize: 1}).lead(), map[string]string{}
	r.load(model, 1500)
	r.put("id0", "ant")
	r.ask(merge)
	r.served()
	r.retire()

	r.open(disktest.New(), r.Store)
	crashes := make(chan *disktest.Memory, 1)
	r.memory.BeforeSync(func(string) error {
		if crashed := r.memory.PowerLoss(rand.New(rand.NewPCG(0, 0))); len(crashes) == 0 && slices.Contains(must(crashed.Dir().List()), manifestName) {
			crashes <- crashed
		}
		return nil
	})
	r.lead()
	crashed := <-crashes
	r.retire()
	r.open(crashed, r.Store)
	if stats := r.Stats(); stats.Tiers[Shadow].Segments == 0 || r.Mark().Position != 0 {
		t.Fatalf("the crash did not fall inside the rebuild: %+v", stats)
	}
	r.lead().visible()
	r.check(model)
}

func TestARebuildAfterAPartialCompactionBringsNothingBack(t *testing.T) {
	r, model := newRow(t, Settings{}).lead(), map[string]string{}
	r.load(model, 200)
	r.put("id1", "", "id1", "", "id2", "", "id2", "ant")
	delete(model, "id1")
	model["id2"] = "ant"
	for range 10 {
		r.put("small", "", "small", "bee")
	}
	model["small"] = "bee"
	r.flush()
	r.until("compaction", func(Stats) bool { return r.Store.Horizon() > 0 })
	r.ask(reset)
	r.served()
	r.check(model)
}

func TestABackupRefusesADamagedCopy(t *testing.T) {
	master, backup := mergedRow(t), newRow(t, Settings{})
	view := master.View()
	defer view.Release()
	err := backup.Install(t.Context(), view.Manifest(Holding{}), func(_ context.Context, name string, w io.Writer) error {
		_, err := w.Write(append([]byte{0}, view.SegmentData(name)[1:]...))
		return err
	})
	if err == nil || backup.Mark() != (Mark{}) {
		t.Errorf("installed %v, with %v", backup.Mark(), err)
	}
}

func TestACheckFindsAPlantedUnindexedDocumentAndAPlantedDuplicateAndAResetMendsBoth(t *testing.T) {
	r := mergedRow(t).lead()
	r.put("b", "ant")
	r.flush()
	findings := func() (found []string) {
		must(r.Check(t.Context(), func(f Finding) error { found = append(found, fmt.Sprint(f)); return nil }))
		return found
	}
	if found := findings(); found != nil {
		t.Fatalf("a sound index gave %v", found)
	}
	// The master index excludes the old b. Make it exclude a instead.
	r.publishing.Lock()
	parts := slices.Clone(r.peek().parts)
	parts[1].Excluded = nil
	parts[1].Excluded = parts[1].Excluded.With(parts[1].find([]byte("a"), nil)...)
	r.publish(newView(r.Mark(), parts))
	r.publishing.Unlock()
	if found := findings(); !slices.Equal(found, []string{"{a [2] false}", "{b [1 2] false}"}) {
		t.Errorf("found %v", found)
	}
	r.ask(reset)
	r.served()
	if r.check(map[string]string{"a": "cat", "b": "ant"}); findings() != nil {
		t.Errorf("after the reset: %v", findings())
	}
}

func TestABackupKeepsNoCopyThatTheMasterHasMergedAway(t *testing.T) {
	master, backup := mergedRow(t).lead(), newRow(t, Settings{})
	for range 3 {
		master.put("c", "ant", "d", "bee")
		master.flush()
		view := master.View()
		err := backup.Install(t.Context(), view.Manifest(Holding{}), func(_ context.Context, name string, w io.Writer) error {
			if p, _ := view.part(name); p.info.Kind == Master {
				return io.ErrShortWrite
			}
			_, err := w.Write(view.SegmentData(name))
			return err
		})
		if view.Release(); err == nil || len(must(backup.dir.List())) != 1 {
			t.Fatalf("%v, with the files %v", err, must(backup.dir.List()))
		}
		master.ask(merge)
		master.served()
	}
}

package catalog

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// overwrite puts the same documents at each call.
func (r *row) overwrite(count int) map[string]string {
	model := map[string]string{}
	r.load(model, count)
	return model
}

func TestDeadDocumentsLeaveTheShadowIndexesWithNoMasterMerge(t *testing.T) {
	r := newRow(t, Settings{}).lead()
	model := r.overwrite(3000)
	r.flush()
	live := r.Stats().Tiers[Shadow].Bytes
	for range 6 {
		r.overwrite(3000)
		r.flush()
	}
	r.until("shrinking of the shadow indexes", func(s Stats) bool { return s.Tiers[Shadow].Bytes <= live*3/2+minDeadShadows })
	if r.reported("MasterMergeStarted") {
		t.Error("a master merge ran")
	}
	r.check(model)
}

func TestACollectionIsOvergrownFromTwiceItsLiveSizeUntilItIsCompacted(t *testing.T) {
	r, storeDisk, release := newRow(t, Settings{}), disktest.New(), make(chan struct{})
	r.open(disktest.New(), must(store.Open(storeDisk.Dir(), 0)))
	r.put("first", "ant")
	// Only a compaction writes another file that starts at log index 0.
	storeDisk.BeforeSync(func(path string) error {
		if strings.Contains(path, fmt.Sprintf("%016x-", 0)) {
			select {
			case <-release:
			case <-t.Context().Done():
			}
		}
		return nil
	})
	r.lead()
	megabyte := "bee" + strings.Repeat(" ", 1<<20)
	for !r.Overgrown() {
		if _, total := r.Store.Usage(); total > 3<<20+storeSlack {
			t.Fatalf("a store with 1 MiB of live documents has grown to %d bytes, and feeds may go on", total)
		}
		r.put("hot", megabyte)
	}
	r.change(func(w *world) { w.conditions.Lent = true })
	if r.Overgrown() {
		t.Error("feeds wait for a compaction that a move forbids")
	}
	r.change(func(w *world) { w.conditions.Lent = false })
	close(release)
	if !r.AwaitReclaim(t.Context(), time.Minute) {
		t.Error("the store was not compacted")
	}
	r.visible()
	r.check(map[string]string{"first": "ant", "hot": "bee"})
}

func TestOnlyOverwritingCountsAsGrowth(t *testing.T) {
	for name, tc := range map[string]struct {
		history []usage
		excess  int64
	}{
		"a first load":                   {[]usage{{0, 0}, {50, 50}, {900, 900}}, -900},
		"overwriting":                    {[]usage{{100, 100}, {100, 250}}, 50},
		"a large deletion":               {[]usage{{100, 100}, {10, 101}}, -99},
		"a start after a large deletion": {[]usage{{10, 101}}, -101},
		"overwriting what it has left":   {[]usage{{100, 100}, {10, 101}, {10, 10}, {10, 50}}, 30},
	} {
		var (
			g      growth
			excess int64
		)
		for _, now := range tc.history {
			excess = g.excess(now)
		}
		if excess != tc.excess {
			t.Errorf("%s: an excess of %d, want %d", name, excess, tc.excess)
		}
	}
}

func TestAMasterIndexThatIsMostlyDeadIsMergedAlsoUnderQueryLoad(t *testing.T) {
	r := newRow(t, Settings{}).lead()
	r.change(func(w *world) { w.conditions.UserActive = true })
	r.overwrite(12_000)
	r.ask(merge)
	r.served()
	model := r.overwrite(12_000)
	r.flush()
	r.until("master merge", func(s Stats) bool { return r.reported("because of dead documents") && s.Tiers[Master].Active > 0 })
	r.check(model)
}

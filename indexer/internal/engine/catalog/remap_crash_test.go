package catalog

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

func TestARebuildReportsItsProgressAndOutlivesAPowerLossAtEachSync(t *testing.T) {
	r := newRow(t, Settings{MaxWordlistSize: 1}).lead()
	for n := range 4 {
		r.put(fmt.Sprint("id", n), fmt.Sprint("running dogs ", n))
	}
	r.flush()
	var (
		lock    sync.Mutex
		crashes []*disktest.Memory
		partway bool
	)
	random, disk := rand.New(rand.NewPCG(1, 1)), r.memory
	disk.BeforeSync(func(path string) error {
		lock.Lock()
		defer lock.Unlock()
		crashes = append(crashes, disk.PowerLoss(random))
		if strings.Contains(path, segmentSuffix) {
			rebuild := r.leader.Rebuild()
			partway = partway || rebuild.Due && rebuild.Progress > 0 && rebuild.Progress < 1
		}
		return nil
	})
	pending := r.redefine(mapping.Field{Type: mapping.Text, Language: "en"})
	r.rebuilt()
	r.retire()
	if !partway || len(crashes) < 4 {
		t.Fatalf("%d syncs; some progress was reported: %v", len(crashes), partway)
	}
	switched, _ := pending.Switch(r.index+1, pending.TargetGeneration())
	for _, crashed := range crashes {
		r.open(crashed, r.Store)
		r.finds("id0 id1 id2 id3", pending, "running", "id")
		r.lead().rebuilt()
		r.finds("", pending, "run")
		r.finds("id0 id1 id2 id3", switched, "run", "id")
		r.retire()
	}
}

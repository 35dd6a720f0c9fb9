package column

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

func TestTheClusterVersionRisesOnlyOnceEveryIndexerAnswers(t *testing.T) {
	t.Parallel()
	trio := foundTrio(t, func(trio []*third) { trio[2].deaf.Store(true) })
	eventually(t, "a second member", func() bool { return trio[1].Status().Master != "" })
	err := trio[0].RequireVersion(t.Context(), compat.V2, "aliases")
	if !errcode.Is(err, errcode.Conflict) || !strings.Contains(err.Error(), "aliases need cluster version 2") {
		t.Fatalf("with one indexer silent: %v", err)
	}
	// The first release must still be able to open these volumes.
	for _, m := range trio[:2] {
		if saved := m.memory.Content(m.memory.Dir().Join(volume.CheckpointName)); !bytes.HasPrefix(saved, []byte("colonnade checkpoint 1 ")) {
			t.Errorf("a checkpoint starts with %.30q", saved)
		}
	}

	trio[2].deaf.Store(false)
	eventually(t, "the newest version on every row", func() bool {
		return !slices.ContainsFunc(trio, func(m *third) bool { return m.Status().ClusterVersion != int(compat.Newest) })
	})
	master := acknowledge(t, trio, 1)
	eventually(t, "a checkpoint of the newest format", func() bool {
		if capture, err := master.Capture(t.Context()); err == nil {
			capture.Release()
		}
		return bytes.HasPrefix(master.memory.Content(master.memory.Dir().Join(volume.CheckpointName)), []byte("colonnade checkpoint 2 "))
	})
}

package column

import (
	"errors"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

func TestAVolumeIsFoundedOnlyByNameAndStaysInItsSeat(t *testing.T) {
	memory := disktest.New()
	row, err := newRow(memory, alone)
	if err != nil {
		t.Fatal(err)
	}
	if err := row.Found(client.Founding{MemberID: "0000000000000001", ClusterID: "id", Plan: lonePlan}); !errcode.Is(err, errcode.Conflict) {
		t.Errorf("a founding for another volume gave %v", err)
	}
	row = startAlone(t, memory)
	if err := row.Found(client.Founding{MemberID: row.Status().MemberID, ClusterID: "other", Plan: lonePlan}); !errcode.Is(err, errcode.Conflict) {
		t.Errorf("a second founding gave %v", err)
	}
	row.Close()
	if _, err := newRow(memory, alone.At(state.Place{Row: 1})); err == nil || !strings.Contains(err.Error(), "holds the data of test-0-0") {
		t.Errorf("another seat gave %v", err)
	}
	if err := memory.Dir().Remove("identity"); err != nil {
		t.Fatal(err)
	}
	if mended, err := newRow(memory, alone); err != nil || mended.Identity() != row.Identity() {
		t.Errorf("the spare identity gave %v", err)
	}
	if err := errors.Join(memory.Dir().Remove("identity"), memory.Dir().Remove("identity-spare")); err != nil {
		t.Fatal(err)
	}
	if _, err := newRow(memory, alone); err == nil {
		t.Error("a volume that has lost its identity was taken for an empty one")
	}
}

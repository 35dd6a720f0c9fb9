package column

import (
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

func TestADeletionByQuerySparesAVersionThatCameAfterTheMatch(t *testing.T) {
	row := startAlone(t, disktest.New())
	for sequence := range uint64(2) {
		if _, err := put(t.Context(), row, sequence+1); err != nil {
			t.Fatal(err)
		}
	}
	// Each of these ids is alone in its slot, so its first version is number 1. "last" has a second.
	var packer store.Packer
	for _, id := range []string{"last", "1"} {
		packer.Add(slot.KeyOf([]byte(id)), []byte(id), nil)
	}
	m := row.current().master.Load()
	reply, err := m.submit(t.Context(), &state.Write{Collection: subject.Collection, Epoch: m.Group().Epoch, Versions: []uint64{1, 1}, Batch: packer.Finish()}, fields)
	if err != nil || reply.Replaced != 1 || count(t, row, "id:last") != 1 || count(t, row, "id:1") != 0 {
		t.Errorf("got %+v, %v", reply, err)
	}
}

func TestADeletionByQueryStopsAtFieldsThatItsSenderLacks(t *testing.T) {
	row := startAlone(t, disktest.New())
	if _, err := put(t.Context(), row, 1); err != nil || count(t, row, "all") != 2 {
		t.Fatal(err)
	}
	// This is where a deletion stands when the field has come during its wait for the index.
	m, reply := row.current().master.Load(), &PurgeReply{}
	request := &PurgeRequest{Question: Question{Subject: subject, Selection: selectionOf(t, "-text:all")}, Expectation: allSlots}
	if err := m.deleteMatches(t.Context(), m.Volume.Collection(subject.Collection), m.Group(), request, reply); err != nil || reply.Newer == nil || count(t, row, "all") != 2 {
		t.Errorf("got %+v, %v", reply, err)
	}
}

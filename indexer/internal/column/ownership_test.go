package column

import (
	"errors"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

func reshape(t *testing.T, row *Row, to state.Ownership) {
	t.Helper()
	if _, err := row.current().master.Load().Commit(t.Context(), state.Command{Ownership: &to}); err != nil {
		t.Fatal(err)
	}
}

func TestARequestForOtherSlotsIsRedirected(t *testing.T) {
	row := startAlone(t, disktest.New())
	half := state.Expectation{Slots: slot.Share(0, 2)}
	reshape(t, row, state.Ownership{Slots: slot.Share(1, 2), Epoch: 2})
	written, writeErr := Write.Call(t.Context(), row.Endpoint, self, &WriteRequest{Subject: subject, Expectation: half})
	found, searchErr := Search.Call(t.Context(), row.Endpoint, self, &SearchRequest{Question: Question{Subject: subject}, Expectation: half})
	if err := errors.Join(writeErr, searchErr); err != nil {
		t.Fatal(err)
	}
	want := state.Ownership{Slots: slot.Share(1, 2), Epoch: 2}
	if written.Moved.Ownership != want || found.Moved.Ownership != want || len(row.Status().Collections) != 0 {
		t.Errorf("write %+v, search %+v", written, found)
	}
}

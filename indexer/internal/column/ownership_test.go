package column

import (
	"errors"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

func reshape(t *testing.T, row *Row, to Ownership) {
	t.Helper()
	if err := row.replica.Load().master.Load().reshape(func(*group) *Ownership { return &to }); err != nil {
		t.Fatal(err)
	}
}

func TestARequestForOtherSlotsIsRedirected(t *testing.T) {
	row := startAlone(t, disktest.New())
	half := Expectation{Slots: slot.Share(0, 2)}
	reshape(t, row, Ownership{Slots: slot.Share(1, 2), Epoch: 2})
	written, writeErr := Write.Call(t.Context(), row.Endpoint, self, &WriteRequest{Subject: subject, Expectation: half})
	found, searchErr := Search.Call(t.Context(), row.Endpoint, self, &SearchRequest{Question: Question{Subject: subject}, Expectation: half})
	if err := errors.Join(writeErr, searchErr); err != nil {
		t.Fatal(err)
	}
	want := Ownership{Slots: slot.Share(1, 2), Epoch: 2}
	if written.Moved.Ownership != want || found.Moved.Ownership != want || len(row.Status().Collections) != 0 {
		t.Errorf("write %+v, search %+v", written, found)
	}
}

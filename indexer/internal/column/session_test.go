package column

import (
	"fmt"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

func TestABatchWithNoOrderIsAppliedOnceHoweverOftenItIsSent(t *testing.T) {
	memory := disktest.New()
	row := startAlone(t, memory)
	send := func(session string, sequence uint64, text string) int {
		t.Helper()
		var packer store.Packer
		packer.Add(slot.KeyOf([]byte("a")), []byte("a"), fmt.Appendf(nil, `{"id":"a","text":%q}`, text))
		reply, err := Write.Call(t.Context(), row.Endpoint, self, &WriteRequest{
			Subject: subject, Expectation: allSlots, Schema: fields, Session: session, Sequence: sequence, Payload: rpc.Payload{Data: packer.Finish()},
		})
		if err != nil {
			t.Fatal(err)
		}
		return reply.Replaced
	}
	send("one", 1, "first")
	send("other", 5, "second")
	if _, err := Ask.Call(t.Context(), row.Endpoint, self, &state.Order{Subject: subject, Task: client.TaskMerge, Wait: true}); err != nil {
		t.Fatal(err)
	}
	row.Close()
	row = startAlone(t, memory)
	if send("one", 1, "first") != 0 || send("other", 5, "second") != 1 {
		t.Error("a repeat has another result than the first attempt")
	}
	if send("other", 4, "abandoned"); count(t, row, "second") != 1 {
		t.Error("a repeat has undone a later write")
	}
}

package column

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/operation"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

func operationsOn(session string, sequence uint64, operations ...operation.Operation) *WriteRequest {
	request := &WriteRequest{Subject: subject, Expectation: allSlots, Schema: fields, Session: session, Sequence: sequence}
	request.Actions, request.Data = operation.Pack(operations)
	return request
}

func operate(t *testing.T, row *Row, request *WriteRequest) *WriteReply {
	t.Helper()
	reply, err := Operate.Call(t.Context(), row.Endpoint, self, request)
	if err != nil {
		t.Fatal(err)
	}
	return reply
}

func textOperation(kind operation.Kind, text string) operation.Operation {
	return operation.Operation{Action: operation.Action{Kind: kind}, ID: []byte("a"), Source: fmt.Appendf(nil, `{"text":%q}`, text)}
}

func TestARepeatedRequestOfOperationsGetsItsFirstResults(t *testing.T) {
	memory := disktest.New()
	row := startAlone(t, memory)
	request := operationsOn("one", 1, textOperation(operation.Create, "first"), textOperation(operation.Update, "second"), textOperation(operation.Create, "third"))
	first := operate(t, row, request).Results
	if first[0].Outcome != operation.Created || first[1].Outcome != operation.Updated || first[2].Outcome != operation.AlreadyExists {
		t.Fatalf("the results are %v", first)
	}
	operate(t, row, operationsOn("other", 1, textOperation(operation.Index, "later")))
	capture, err := row.Capture(t.Context()) // It takes a checkpoint.
	if err != nil {
		t.Fatal(err)
	}
	capture.Release()
	row.Close()

	row = startAlone(t, memory)
	if again := operate(t, row, request).Results; !slices.Equal(again, first) || count(t, row, "later") != 1 {
		t.Errorf("a repeat gave %v after %v, or undid a later write", again, first)
	}
	// A sender that is redirected must still learn what was done, or it would do it again in the slots' next column.
	request.Slots = slot.Share(0, 2)
	if again := operate(t, row, request).Results; !slices.Equal(again, first) {
		t.Errorf("a repeat for other slots gave %v", again)
	}
	request.Sequence++
	if reply := operate(t, row, request); reply.Moved == nil || reply.Results[0].Outcome != operation.Pending {
		t.Errorf("a new request for other slots gave %+v", reply)
	}
}

func TestAnUpdateNeverUndoesAFeedThatCameBetweenItsReadAndItsWrite(t *testing.T) {
	row := startAlone(t, disktest.New())
	withCounts := fields
	withCounts.Fields = []mapping.Field{{Name: "fed", Type: mapping.Integer}, {Name: "updated", Type: mapping.Integer}}
	update := func(n int) {
		request := operationsOn("updater", uint64(n), operation.Operation{
			Action: operation.Action{Kind: operation.Update, Upsert: true}, ID: []byte("a"), Source: fmt.Appendf(nil, `{"updated":%d}`, n),
		})
		request.Schema = withCounts
		if reply, err := Operate.Call(t.Context(), row.Endpoint, self, request); err != nil || !reply.Results.Settled() {
			t.Errorf("update %d gave %+v, %v", n, reply, err)
		}
	}
	update(1)
	for n := 2; n < 200; n++ {
		var updating sync.WaitGroup
		updating.Go(func() { update(n) })
		var packer store.Packer
		fed := fmt.Sprintf(`{"fed":%d`, n)
		packer.Add(slot.KeyOf([]byte("a")), []byte("a"), []byte(fed+"}"))
		_, err := Write.Call(t.Context(), row.Endpoint, self, &WriteRequest{Subject: subject, Expectation: allSlots, Schema: withCounts, Payload: rpc.Payload{Data: packer.Finish()}})
		updating.Wait()
		got, getErr := Get.Call(t.Context(), row.Endpoint, self, &GetRequest{Subject: subject, Expectation: allSlots, ID: []byte("a"), Limit: 100})
		if err != nil || getErr != nil || string(got.Data) != fed+"}" && string(got.Data) != fmt.Sprintf(`%s,"updated":%d}`, fed, n) {
			t.Fatalf("after feed and update %d the document is %+v (%v, %v)", n, got, err, getErr)
		}
	}
}

func TestAMasterAsksForAMappingThatItLacks(t *testing.T) {
	row := startAlone(t, disktest.New())
	byVersion := func(sequence, version uint64) *WriteReply {
		request := operationsOn("one", sequence, textOperation(operation.Index, "some"))
		request.Schema, request.Mapping = mapping.Mapping{}, &MappingVersion{Version: version}
		return operate(t, row, request)
	}
	if reply := byVersion(1, fields.Version); !reply.NeedsMapping || reply.Results.Settled() {
		t.Errorf("a master without the collection replied %+v", reply)
	}
	operate(t, row, operationsOn("one", 1, textOperation(operation.Index, "first")))
	if reply := byVersion(2, fields.Version); reply.NeedsMapping || count(t, row, "some") != 1 {
		t.Errorf("a master with the mapping replied %+v", reply)
	}
	if reply := byVersion(3, fields.Version+1); !reply.NeedsMapping {
		t.Errorf("a master with an older mapping replied %+v", reply)
	}
}

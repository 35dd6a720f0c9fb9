package column

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/peer"
	"github.com/colonnade-search/colonnade/indexer/internal/schema"
	"github.com/colonnade-search/colonnade/indexer/internal/search"
	"github.com/colonnade-search/colonnade/indexer/internal/sensor"
	"github.com/colonnade-search/colonnade/indexer/internal/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/store"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	alone    = Seat{Cluster: "test"}
	self     = peer.Target{Seat: alone.String()}
	subject  = Subject{Collection: "c"}
	allSlots = Expectation{Slots: slot.Share(0, 1)}
	fields   = schema.Schema{Version: 1, Fields: []schema.Field{{Name: "text", Type: schema.Text}}}
	lonePlan = client.Plan{Columns: []client.ColumnPlan{{Rows: []string{"localhost:0"}}}, Settings: client.Settings{MaxWordLists: 1, MaxIndexes: 1}}
)

func newRandom() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func newRow(memory *disktest.Memory, seat Seat) (*Row, error) {
	return New(Config{Dir: memory.Dir(), Seat: seat, Machine: sensor.Real(), Logger: slog.New(slog.DiscardHandler)})
}

// startAlone runs the only row of a column, and founds it if need be.
func startAlone(t *testing.T, memory *disktest.Memory) *Row {
	t.Helper()
	row, err := newRow(memory, alone)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(row.Close)
	founding := client.Founding{MemberID: row.Status().MemberID, ClusterID: "id", Plan: lonePlan}
	if err := errors.Join(row.Found(founding), row.Open(), row.AwaitMaster(t.Context())); err != nil {
		t.Fatal(err)
	}
	return row
}

// put adds a document of its own for the sequence number, and replaces one that all share.
func put(ctx context.Context, row *Row, sequence uint64) (*WriteReply, error) {
	var packer store.Packer
	for _, id := range []string{fmt.Sprint(sequence), "last"} {
		packer.Add(slot.KeyOf([]byte(id)), []byte(id), fmt.Appendf(nil, `{"id":%q,"text":"all n%d"}`, id, sequence))
	}
	return Write.Call(ctx, row.Endpoint, peer.Target{Seat: row.Seat().String()}, &WriteRequest{
		Subject: subject, Expectation: allSlots, Schema: fields, Feed: "f", Sequence: sequence, Payload: peer.Payload{Data: packer.Finish()},
	})
}

func count(t *testing.T, row *Row, q string) int64 {
	t.Helper()
	if _, err := Visible.Call(t.Context(), row.Endpoint, self, &subject); err != nil {
		t.Fatal(err)
	}
	reply, err := Search.Call(t.Context(), row.Endpoint, self, &SearchRequest{Question: Question{Subject: subject, Schema: fields, Selection: client.Selection{Q: q}}, Expectation: allSlots, Options: search.Options{Count: true}})
	if err != nil {
		t.Fatal(err)
	}
	return reply.Result.Total
}

func TestNoAcknowledgedWriteIsLostInAPowerLossAtAnySync(t *testing.T) {
	type crash struct {
		memory       *disktest.Memory
		acknowledged int64
	}
	var (
		mu           sync.Mutex
		crashes      []crash
		acknowledged atomic.Int64
	)
	memory, random := disktest.New(), newRandom()
	lose := func(string) error {
		mu.Lock()
		defer mu.Unlock()
		before := acknowledged.Load()
		crashes = append(crashes, crash{memory.PowerLoss(random), before})
		return nil
	}
	memory.BeforeSync(lose)
	row := startAlone(t, memory)
	for sequence := range uint64(14) {
		if _, err := put(t.Context(), row, sequence+1); err != nil {
			t.Fatal(err)
		}
		acknowledged.Add(1)
		_ = lose("")
		count(t, row, "all")
		if sequence%5 == 4 {
			if _, err := Ask.Call(t.Context(), row.Endpoint, self, &Order{Subject: subject, Task: client.TaskMerge, Wait: true}); err != nil {
				t.Fatal(err)
			}
		}
	}
	row.Close()

	for i, c := range crashes {
		after := startAlone(t, c.memory)
		// The batch in flight is there as a whole or not at all, and the feed goes on from either.
		batches := max(0, count(t, after, "all")-1)
		if batches < c.acknowledged || batches > c.acknowledged+1 || batches > 0 && count(t, after, fmt.Sprint("n", batches)) != 2 {
			t.Fatalf("crash %d of %d: %d batches are left of %d acknowledged", i, len(crashes), batches, c.acknowledged)
		}
		if reply, err := put(t.Context(), after, uint64(batches+1)); err != nil || reply.Parked || count(t, after, "all") != batches+2 {
			t.Fatalf("crash %d: the feed does not go on: %+v, %v", i, reply, err)
		}
		after.Close()
	}
}

func TestAFailedSyncAcknowledgesNothingAndIsFatal(t *testing.T) {
	memory, broken := disktest.New(), errors.New("input/output error")
	row := startAlone(t, memory)
	memory.BeforeSync(func(string) error { return broken })
	if _, err := put(t.Context(), row, 1); !peer.Is(err, peer.Unknown) {
		t.Errorf("the write gave %v", err)
	}
	if err := <-row.Failed(); !errors.Is(err, broken) {
		t.Errorf("the row failed with %v", err)
	}
}

func TestAFailedSyncOfAnyFileIsFatalAndNeverRetried(t *testing.T) {
	for _, file := range []string{".segment", "manifest", "partial", "tail", checkpointName} {
		memory, broken := disktest.New(), errors.New("input/output error")
		row := startAlone(t, memory)
		var syncs atomic.Int64
		memory.BeforeSync(func(path string) error {
			if !strings.Contains(path, file) {
				return nil
			}
			syncs.Add(1)
			return broken
		})
		// Any of these may be the first to fail.
		_, _ = put(t.Context(), row, 1)
		_, _ = Ask.Call(t.Context(), row.Endpoint, self, &Order{Subject: subject, Task: client.TaskMerge})
		if err := <-row.Failed(); !errors.Is(err, broken) {
			t.Errorf("%s: the row failed with %v", file, err)
		}
		if _, err := put(t.Context(), row, 2); err == nil {
			t.Errorf("%s: a write was acknowledged after the failure", file)
		}
		if row.Close(); syncs.Load() != 1 {
			t.Errorf("%s was synced %d times", file, syncs.Load())
		}
	}
}

func TestABatchWithNoOrderIsAppliedOnceHoweverOftenItIsSent(t *testing.T) {
	memory := disktest.New()
	row := startAlone(t, memory)
	send := func(session string, sequence uint64, text string) int {
		t.Helper()
		var packer store.Packer
		packer.Add(slot.KeyOf([]byte("a")), []byte("a"), fmt.Appendf(nil, `{"id":"a","text":%q}`, text))
		reply, err := Write.Call(t.Context(), row.Endpoint, self, &WriteRequest{
			Subject: subject, Expectation: allSlots, Schema: fields, Session: session, Sequence: sequence, Payload: peer.Payload{Data: packer.Finish()},
		})
		if err != nil {
			t.Fatal(err)
		}
		return reply.Replaced
	}
	send("one", 1, "first")
	send("other", 5, "second")
	if _, err := Ask.Call(t.Context(), row.Endpoint, self, &Order{Subject: subject, Task: client.TaskMerge, Wait: true}); err != nil {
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

func TestIdleSessionsAreForgottenAndTheTableIsBounded(t *testing.T) {
	s := sessions{}
	s.record("idle", session{At: 0})
	for n := range 2 * maxSessions {
		if s.record(fmt.Sprint(n), session{At: sessionLife + 1 + int64(n/maxSessions)}); len(s) > maxSessions {
			t.Fatalf("%d sessions", len(s))
		}
	}
	if _, known := s["idle"]; known || s[fmt.Sprint(maxSessions+maxSessions/2)].At == 0 {
		t.Error("the wrong sessions were forgotten")
	}
}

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

func TestAVolumeIsFoundedOnlyByNameAndStaysInItsSeat(t *testing.T) {
	memory := disktest.New()
	row, err := newRow(memory, alone)
	if err != nil {
		t.Fatal(err)
	}
	if err := row.Found(client.Founding{MemberID: "0000000000000001", ClusterID: "id", Plan: lonePlan}); !peer.Is(err, peer.Conflict) {
		t.Errorf("a founding for another volume gave %v", err)
	}
	row = startAlone(t, memory)
	if err := row.Found(client.Founding{MemberID: row.Status().MemberID, ClusterID: "other", Plan: lonePlan}); !peer.Is(err, peer.Conflict) {
		t.Errorf("a second founding gave %v", err)
	}
	row.Close()
	if _, err := newRow(memory, alone.At(row1)); err == nil || !strings.Contains(err.Error(), "holds the data of test-0-0") {
		t.Errorf("another seat gave %v", err)
	}
	if err := memory.Dir().Remove(identityName); err != nil {
		t.Fatal(err)
	}
	if mended, err := newRow(memory, alone); err != nil || *mended.identity.Load() != *row.identity.Load() {
		t.Errorf("the spare identity gave %v", err)
	}
	if err := errors.Join(memory.Dir().Remove(identityName), memory.Dir().Remove(spareName)); err != nil {
		t.Fatal(err)
	}
	if _, err := newRow(memory, alone); err == nil {
		t.Error("a volume that has lost its identity was taken for an empty one")
	}
}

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
	m := row.replica.Load().master.Load()
	reply, err := m.submit(t.Context(), &write{Collection: subject.Collection, Epoch: m.state.group().Epoch, Versions: []uint64{1, 1}, batch: packer.Finish()}, fields)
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
	m, reply := row.replica.Load().master.Load(), &PurgeReply{}
	request := &PurgeRequest{Question: Question{Subject: subject, Selection: client.Selection{Q: "-text:all"}}, Expectation: allSlots}
	if err := m.deleteMatches(t.Context(), m.state.collection(subject.Collection), m.state.group(), request, reply); err != nil || reply.Newer == nil || count(t, row, "all") != 2 {
		t.Errorf("got %+v, %v", reply, err)
	}
}

package volume

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// These targets stop at a member's state. A running one would dial the addresses in what it is given.

func openState(t testing.TB, memory *disktest.Memory) (*Volume, error) {
	scheduler := catalog.NewScheduler(catalog.Environment{
		Settings: func() catalog.Settings { return catalog.Settings{}.WithDefaults(0) }, Conditions: func() catalog.Conditions { return catalog.Conditions{} },
		Logger: slog.New(slog.DiscardHandler), Report: func(catalog.Event) {},
	})
	s := New(Config{Dir: memory.Dir(), Scheduler: scheduler, Stored: func(uint64, *state.Write) {}, Configure: func(*client.Settings) {}})
	t.Cleanup(s.Close)
	return s, s.Recover()
}

func oneWrite() state.Command {
	var packer store.Packer
	packer.Add(slot.KeyOf([]byte("a")), []byte("a"), []byte(`{"id":"a","text":"ant"}`))
	return state.Command{Write: &state.Write{Collection: "c", Schema: &fields, Feed: "f", Sequence: 1, Epoch: 1, Batch: packer.Finish()}}
}

// usedVolume has a checkpoint with one collection.
func usedVolume(f testing.TB) *disktest.Memory {
	memory := disktest.New()
	first := state.Checkpoint{Index: 1, Term: 1, Stores: StoresName(0), Group: &state.Group{
		Members: []state.Member{{ID: 1, Voter: true}}, Plan: lonePlan, Ownership: state.Ownership{Slots: slot.All(), Epoch: 1},
	}}
	err := memory.Dir().WriteRecord(CheckpointName, CheckpointFormat, first)
	var s *Volume
	if err == nil {
		s, err = openState(f, memory)
	}
	if err == nil {
		_, err = s.Apply(2, 1, oneWrite().Encode(), nil)
	}
	if err == nil {
		_, err = s.Checkpoint()
	}
	if err != nil || len(s.Collections()) != 1 {
		f.Fatal(err)
	}
	return memory
}

// wantReopens checks that a state can be saved and read back.
func wantReopens(t *testing.T, s *Volume, memory *disktest.Memory) {
	if _, err := s.Checkpoint(); err != nil {
		t.Fatal(err)
	}
	again, err := openState(t, disktest.Kill(memory)[0])
	if err != nil {
		t.Fatal(err)
	}
	before, _ := json.Marshal(s.Head().Group)
	after, _ := json.Marshal(again.Head().Group)
	if !bytes.Equal(before, after) || len(again.Collections()) != len(s.Collections()) {
		t.Errorf("%s with %d collections came back as %s with %d", before, len(s.Collections()), after, len(again.Collections()))
	}
}

func FuzzCommand(f *testing.F) {
	for _, c := range []state.Command{oneWrite(), {Plan: &lonePlan}, {Formed: true}, {Suspend: new(true)}, {Settings: &client.Settings{MaxIndexes: 2}}} {
		f.Add(c.Encode())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if len(data) == 0 { // That is a new leader's entry, and is not decoded.
			return
		}
		if c, err := state.DecodeCommand(data); err == nil {
			if again, err := state.DecodeCommand(c.Encode()); err != nil || !bytes.Equal(again.Encode(), c.Encode()) {
				t.Errorf("%q came back as %q: %v", c.Encode(), again.Encode(), err)
			}
		}
	})
}

func FuzzApply(f *testing.F) {
	volume, next := usedVolume(f), oneWrite()
	next.Write.Sequence++
	for _, c := range []state.Command{
		next, {Plan: &lonePlan}, {Declare: &state.Declaration{Subject: subject}}, {Order: &state.Order{Subject: subject, Task: client.TaskReindex}},
		{Order: &state.Order{Task: client.TaskReindex, Partition: 3}},
	} {
		head, _ := json.Marshal(c)
		f.Add(head, []byte(next.Write.Batch))
	}
	f.Fuzz(func(t *testing.T, head, batch []byte) {
		var c state.Command
		if json.Unmarshal(head, &c) != nil {
			return
		}
		if c.Write != nil {
			c.Write.Batch = batch
		}
		memory := disktest.Kill(volume)[0]
		s, err := openState(t, memory)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := s.Apply(3, 1, c.Encode(), nil); err == nil {
			wantReopens(t, s, memory)
		}
	})
}

func FuzzCheckpoint(f *testing.F) {
	volume := usedVolume(f)
	path := volume.Dir().Join(CheckpointName)
	_, body, _ := bytes.Cut(volume.Content(path), []byte("\n"))
	f.Add(body)
	f.Add([]byte("{}"))
	f.Fuzz(func(t *testing.T, body []byte) {
		memory := disktest.Kill(volume)[0]
		memory.Put(path, disktest.Record(CheckpointName, body))
		if s, err := openState(t, memory); err == nil {
			wantReopens(t, s, memory)
		}
	})
}

func FuzzIdentity(f *testing.F) {
	body, _ := json.Marshal(Identity{Seat: alone, Member: 7, ClusterID: "id", Group: 7})
	f.Add(body)
	f.Fuzz(func(t *testing.T, body []byte) {
		memory := disktest.New()
		memory.Put(memory.Dir().Join(identityName), disktest.Record(identityName, body))
		if id, err := LoadIdentity(memory.Dir(), alone); err == nil {
			if again, err := LoadIdentity(memory.Dir(), alone); err != nil || again != id || id.Seat != alone {
				t.Errorf("it is %+v, and then %+v: %v", id, again, err)
			}
		}
	})
}

var (
	alone    = state.Seat{Cluster: "test"}
	subject  = state.Subject{Collection: "c"}
	fields   = mapping.Mapping{Version: 1, Fields: []mapping.Field{{Name: "text", Type: mapping.Text}}}
	lonePlan = client.Plan{Columns: []client.ColumnPlan{{Rows: []string{"localhost:0"}}}}
)

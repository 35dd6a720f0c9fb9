package column

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// These targets stop at a member's state. A running one would dial the addresses in what it is given.

func openState(t testing.TB, memory *disktest.Memory) (*state, error) {
	s := &state{dir: memory.Dir(), trace: func(uint64, *write) {}, configure: func(*client.Settings) {}}
	s.workshop = catalog.NewWorkshop(catalog.Surroundings{
		Settings: func() catalog.Settings { return catalog.Settings{}.WithDefaults(0) }, Conditions: func() catalog.Conditions { return catalog.Conditions{} },
		Logger: slog.New(slog.DiscardHandler), Report: func(catalog.Event) {},
	})
	t.Cleanup(s.close)
	return s, s.open()
}

func oneWrite() command {
	var packer store.Packer
	packer.Add(slot.KeyOf([]byte("a")), []byte("a"), []byte(`{"id":"a","text":"ant"}`))
	return command{Write: &write{Collection: "c", Schema: &fields, Feed: "f", Sequence: 1, Epoch: 1, batch: packer.Finish()}}
}

// usedVolume has a checkpoint with one collection.
func usedVolume(f *testing.F) *disktest.Memory {
	memory := disktest.New()
	first := checkpoint{Index: 1, Term: 1, Stores: storesName(0), Group: &group{
		Members: []member{{ID: 1, Voter: true}}, Plan: lonePlan, Ownership: Ownership{Slots: slot.All(), Epoch: 1},
	}}
	err := memory.Dir().WriteRecord(checkpointName, checkpointFormat, first)
	var s *state
	if err == nil {
		s, err = openState(f, memory)
	}
	if err == nil {
		_, err = s.Apply(2, 1, oneWrite().encode(), nil)
	}
	if err == nil {
		_, err = s.checkpoint()
	}
	if err != nil || len(s.all()) != 1 {
		f.Fatal(err)
	}
	return memory
}

// wantReopens checks that a state can be saved and read back.
func wantReopens(t *testing.T, s *state, memory *disktest.Memory) {
	if _, err := s.checkpoint(); err != nil {
		t.Fatal(err)
	}
	again, err := openState(t, disktest.Kill(memory)[0])
	if err != nil {
		t.Fatal(err)
	}
	before, _ := json.Marshal(s.head.Load().group)
	after, _ := json.Marshal(again.head.Load().group)
	if !bytes.Equal(before, after) || len(again.all()) != len(s.all()) {
		t.Errorf("%s with %d collections came back as %s with %d", before, len(s.all()), after, len(again.all()))
	}
}

func FuzzCommand(f *testing.F) {
	for _, c := range []command{oneWrite(), {Plan: &lonePlan}, {Formed: true}, {Suspend: new(true)}, {Settings: &client.Settings{MaxIndexes: 2}}} {
		f.Add(c.encode())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if len(data) == 0 { // That is a new leader's entry, and is not decoded.
			return
		}
		if c, err := decodeCommand(data); err == nil {
			if again, err := decodeCommand(c.encode()); err != nil || !bytes.Equal(again.encode(), c.encode()) {
				t.Errorf("%q came back as %q: %v", c.encode(), again.encode(), err)
			}
		}
	})
}

func FuzzApply(f *testing.F) {
	volume, next := usedVolume(f), oneWrite()
	next.Write.Sequence++
	for _, c := range []command{
		next, {Plan: &lonePlan}, {Declare: &Declaration{Subject: subject}}, {Order: &Order{Subject: subject, Task: client.TaskReindex}},
		{Order: &Order{Task: client.TaskReindex, Partition: 3}},
	} {
		head, _ := json.Marshal(c)
		f.Add(head, []byte(next.Write.batch))
	}
	f.Fuzz(func(t *testing.T, head, batch []byte) {
		var c command
		if json.Unmarshal(head, &c) != nil {
			return
		}
		if c.Write != nil {
			c.Write.batch = batch
		}
		memory := disktest.Kill(volume)[0]
		s, err := openState(t, memory)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := s.Apply(3, 1, c.encode(), nil); err == nil {
			wantReopens(t, s, memory)
		}
	})
}

func FuzzCheckpoint(f *testing.F) {
	volume := usedVolume(f)
	path := volume.Dir().Join(checkpointName)
	_, body, _ := bytes.Cut(volume.Content(path), []byte("\n"))
	f.Add(body)
	f.Add([]byte("{}"))
	f.Fuzz(func(t *testing.T, body []byte) {
		memory := disktest.Kill(volume)[0]
		memory.Put(path, disktest.Record(checkpointName, body))
		if s, err := openState(t, memory); err == nil {
			wantReopens(t, s, memory)
		}
	})
}

func FuzzIdentity(f *testing.F) {
	body, _ := json.Marshal(identity{Seat: alone, Member: 7, ClusterID: "id", Group: 7})
	f.Add(body)
	f.Fuzz(func(t *testing.T, body []byte) {
		memory := disktest.New()
		memory.Put(memory.Dir().Join(identityName), disktest.Record(identityName, body))
		if id, err := loadIdentity(memory.Dir(), alone); err == nil {
			if again, err := loadIdentity(memory.Dir(), alone); err != nil || again != id || id.Seat != alone {
				t.Errorf("it is %+v, and then %+v: %v", id, again, err)
			}
		}
	})
}

package store

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

const (
	wreckLast = 9
	wreckBase = 1000
	freshBase = 1 << 40
)

// wreck is a store of three files, in which documents are written, replaced and deleted.
type wreck struct {
	files     map[string][]byte
	names     []string
	model     map[string]string
	sequences map[string]uint64
}

func newWreck() *wreck {
	random, memory := rand.New(rand.NewPCG(1, 0)), disktest.New()
	w, s := &wreck{files: map[string][]byte{}, model: map[string]string{}, sequences: map[string]uint64{}}, must(Open(memory.Dir(), 0))
	for index := uint64(1); index <= wreckLast; index++ {
		var changes []string
		for range 15 {
			id, document := fmt.Sprint("id", random.IntN(ids)), ""
			delete(w.model, id)
			if random.IntN(6) > 0 {
				document = fmt.Sprintf(`{"n":"%x%x%x"}`, random.Uint64(), random.Uint64(), random.Uint64())
				w.model[id] = document
			}
			changes = append(changes, id, document)
		}
		must(s.AppendNumbered(index, pack(changes...), Numbering{Base: wreckBase}))
		if index%3 == 0 {
			must(s.Seal())
		}
	}
	for id := range w.model {
		w.sequences[id] = s.Current([]byte(id))
	}
	for _, f := range s.Sealed() {
		w.files[f.Name], w.names = f.Data, append(w.names, f.Name)
	}
	return w
}

// salvage salvages a copy in which one file is changed, or with nil is missing.
func (w *wreck) salvage(t *testing.T, name string, data []byte) (*Store, Findings) {
	memory := disktest.New()
	for other, content := range w.files {
		if other != name {
			memory.Put(memory.Dir().Join(other), content)
		} else if data != nil {
			memory.Put(memory.Dir().Join(other), data)
		}
	}
	findings := must(Salvage(t.Context(), memory.Dir(), wreckLast, SalvageOptions{
		FreshBase: freshBase, Outdated: func(_, _ []byte) {},
		Indexed: func(yield func([]byte, uint64) bool) {
			for id, sequence := range w.sequences {
				if !yield([]byte(id), sequence) {
					return
				}
			}
		},
	}))
	if err := Verify(memory.Dir(), wreckLast); err != nil {
		t.Fatal(err)
	}
	return must(Open(memory.Dir(), wreckLast)), findings
}

// judge fails unless every document is right, or the findings tell of it.
func (w *wreck) judge(t *testing.T, what string, s *Store, findings Findings) {
	t.Helper()
	for i := range ids {
		id := fmt.Sprint("id", i)
		document, number, err := s.Document([]byte(id))
		lostID, lost := findings.Lost[slot.KeyOf([]byte(id))]
		switch _, live := w.model[id]; {
		case err != nil:
			t.Fatal(err)
		case lost && (document != nil || live && lostID != id):
			t.Errorf("%s: %s is lost as %q, and stored as %q", what, id, lostID, document)
		case lost, slices.Contains(findings.Unverified, id), !live && findings.Incomplete:
		case string(document) != w.model[id]:
			t.Errorf("%s: %s is %q, want %q", what, id, document, w.model[id])
		case live && number != wreckBase+w.sequences[id] && number < freshBase:
			t.Errorf("%s: %s has the version number %d, which is neither its own nor fresh", what, id, number)
		}
	}
}

func TestOneFlippedBitAnywhereInAStoreIsMended(t *testing.T) {
	w, random := newWreck(), rand.New(rand.NewPCG(2, 0))
	name := w.names[1]
	sound := w.files[name]
	for at := range sound {
		if at >= headerBytes && at < len(sound)-footerBytes && at%97 != 0 {
			continue
		}
		damaged := slices.Clone(sound)
		damaged[at] ^= 1 << random.IntN(8)
		s, findings := w.salvage(t, name, damaged)
		if findings.Rebuilt || len(findings.Damage) != 1 || !slices.Equal(s.Sealed()[1].Data, sound) {
			t.Fatalf("byte %d: %+v", at, findings)
		}
	}
}

func TestWiderDamageToAStoreLosesOnlyWhatIsListed(t *testing.T) {
	w, random := newWreck(), rand.New(rand.NewPCG(3, 0))
	exact := 0
	for range 150 {
		name := w.names[random.IntN(len(w.names))]
		damaged := slices.Clone(w.files[name])
		at := random.IntN(1 + random.IntN(len(damaged)))
		for i := range damaged[at:min(len(damaged), at+2+random.IntN(200))] {
			damaged[at+i] ^= byte(1 + random.IntN(255))
		}
		s, findings := w.salvage(t, name, damaged)
		w.judge(t, fmt.Sprint(name, " at ", at), s, findings)
		if len(findings.Lost) > 30 {
			t.Errorf("%s at %d: damage to two blocks at most has lost %d documents", name, at, len(findings.Lost))
		}
		if len(findings.Lost) > 0 && !findings.Incomplete {
			exact++
		}
	}
	if exact == 0 {
		t.Error("no loss was known exactly")
	}
}

func TestAStoreWhoseKeyTableIsGoneLosesNothing(t *testing.T) {
	w := newWreck()
	damaged := slices.Clone(w.files[w.names[2]])
	clear(damaged[int(le.Uint64(damaged[len(damaged)-footerBytes:]))+3*extentBytes:])
	s, findings := w.salvage(t, w.names[2], damaged)
	if len(findings.Lost)+len(findings.Unverified) > 0 || findings.Incomplete {
		t.Errorf("%+v", findings)
	}
	check(t, s, w.model)
}

func TestAMissingStoreFileBringsNoOlderVersionBackThatAnIndexKnowsOf(t *testing.T) {
	w := newWreck()
	for _, name := range w.names {
		s, findings := w.salvage(t, name, nil)
		if !findings.Incomplete || len(findings.Lost) == 0 {
			t.Errorf("without %s: %+v", name, findings)
		}
		w.judge(t, name, s, findings)
	}
}

func TestADamagedBatchStillTellsItsKeys(t *testing.T) {
	batch := pack("a", "1", "b", "")
	if traces, all := batch.Traces(); !all || len(traces) != 2 || string(traces[1].ID) != "b" {
		t.Errorf("of a sound batch: %v, %v", traces, all)
	}
	clear(batch[len(batch)-12:])
	if traces, all := batch.Traces(); !all || len(traces) != 2 || traces[1].Key != slot.KeyOf([]byte("b")) || traces[1].ID != nil {
		t.Errorf("with its frame damaged: %v, %v", traces, all)
	}
}

func FuzzAnyFileIsSalvagedToAStoreThatOpens(f *testing.F) {
	w := newWreck()
	for _, name := range w.names {
		f.Add(w.files[name])
		f.Add(w.files[name][:len(w.files[name])/5])
	}
	f.Add([]byte{})
	f.Fuzz(func(t *testing.T, data []byte) {
		Batch(data).Traces()
		memory := disktest.New()
		memory.Put(memory.Dir().Join(w.names[0]), data)
		options := SalvageOptions{Outdated: func(_, _ []byte) {}, Indexed: func(func([]byte, uint64) bool) {}}
		if _, err := Salvage(t.Context(), memory.Dir(), 3, options); err != nil {
			return
		}
		if err := Verify(memory.Dir(), 3); err != nil {
			t.Fatal(err)
		}
	})
}

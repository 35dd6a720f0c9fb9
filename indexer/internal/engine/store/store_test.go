package store

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// pack takes ids and documents in turn.
func pack(changes ...string) Batch {
	var packer Packer
	for i := 0; i < len(changes); i += 2 {
		packer.Add(slot.KeyOf([]byte(changes[i])), []byte(changes[i]), []byte(changes[i+1]))
	}
	return packer.Finish()
}

// replay reads all changes from a cursor, in small chunks, into documents.
func replay(t *testing.T, s *Store, cursor Cursor, documents map[string]string) {
	t.Helper()
	for cursor.Index < s.Last() {
		chunk := must(s.Read(cursor, Latest, 50<<10))
		if err := chunk.Each(func(c Change) {
			if _, had := documents[string(c.ID)]; had && !c.Replaces {
				t.Errorf("%s replaces a document and is not marked so", c.ID)
			}
			if documents[string(c.ID)] = string(c.Document); len(c.Document) == 0 {
				delete(documents, string(c.ID))
			}
		}); err != nil {
			t.Fatal(err)
		}
		chunk.Release()
		cursor = chunk.Next
	}
}

const ids = 60

func check(t *testing.T, s *Store, model map[string]string) {
	t.Helper()
	size := 0
	for i := range ids {
		id := fmt.Sprint("id", i)
		if got := string(must(s.Get([]byte(id), Latest))); got != model[id] {
			t.Fatalf("%s is %.20q, want %.20q", id, got, model[id])
		}
		size += len(model[id])
	}
	if stats := s.Stats(); stats.Documents != int64(len(model)) || stats.Bytes != int64(size) {
		t.Fatalf("stats %+v, want %d documents of %d bytes", stats, len(model), size)
	}
	read := map[string]string{}
	replay(t, s, Cursor{}, read)
	if !maps.Equal(read, model) {
		t.Fatalf("the changes add up to %d documents, which differ from the %d of the model", len(read), len(model))
	}
}

func TestAStoreAgreesWithAMapThroughSealsCompactionsAndPowerLosses(t *testing.T) {
	for seed := range uint64(8) {
		random, memory := rand.New(rand.NewPCG(seed, 0)), disktest.New()
		s := must(Open(memory.Dir(), 0))
		model, sealed := map[string]string{}, map[string]string{}
		var last uint64
		for index := uint64(1); index < 150; index++ {
			var changes []string
			for range random.IntN(12) {
				id, document := fmt.Sprint("id", random.IntN(ids)), ""
				if delete(model, id); random.IntN(4) > 0 {
					document = fmt.Sprint(index, strings.Repeat("x", random.IntN(1+random.IntN(40_000))))
					model[id] = document
				}
				changes = append(changes, id, document)
			}
			must(s.Append(index, pack(changes...)))
			switch random.IntN(12) {
			case 0, 1, 2:
				last, sealed = must(s.Seal()), maps.Clone(model)
			case 3:
				memory.BeforeSync(func(string) error {
					check(t, must(Open(memory.PowerLoss(random).Dir(), last)), sealed)
					return nil
				})
				if err := s.Compact(t.Context(), last-min(last, random.Uint64N(20)), random.IntN(2) == 0, disktest.Capacity); err != nil {
					t.Fatal(err)
				}
				memory.BeforeSync(nil)
				// What lies past the last seal can still be read by itself.
				since := maps.Clone(sealed)
				replay(t, s, Cursor{Index: last}, since)
				if !maps.Equal(since, model) {
					t.Fatal("the changes since the last seal are wrong")
				}
			case 4:
				memory, model = memory.PowerLoss(random), maps.Clone(sealed)
				s = must(Open(memory.Dir(), last))
			default:
				continue
			}
			check(t, s, model)
		}
	}
}

func TestCompactionKeepsTheVersionsThatWereLiveAtTheFloor(t *testing.T) {
	s := must(Open(disktest.New().Dir(), 0))
	for index, document := range []string{"first", "second", "third"} {
		must(s.Append(uint64(index+1), pack("a", document)))
		must(s.Seal())
	}
	versions := func() (found []string) {
		for sequence := range uint64(3) {
			found = append(found, string(must(s.Get([]byte("a"), sequence+1))))
		}
		return found
	}
	for floor, want := range [][]string{{"first", "second", "third"}, {"", "second", "third"}, {"", "", "third"}} {
		if err := s.Compact(t.Context(), uint64(floor+1), true, disktest.Capacity); err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(want, versions()); diff != "" {
			t.Errorf("floor %d: %s", floor+1, diff)
		}
	}
	if _, err := s.Read(Cursor{Index: 2}, Latest, 1); !errors.Is(err, ErrCompacted) {
		t.Errorf("reading from inside a compacted file gave %v", err)
	}
}

func TestCompactionRewritesAChangeALogarithmicNumberOfTimes(t *testing.T) {
	const seals = 4096
	var (
		files     []fileSize
		rewritten int64
		most      int
	)
	for range seals {
		files = append(files, fileSize{raw: 1})
		if from, to, _ := nextCompaction(files, false, 1); from < to {
			var merged fileSize
			for _, f := range files[from:] {
				merged.raw += f.raw
			}
			files, rewritten = append(files[:from], merged), rewritten+merged.raw
		}
		most = max(most, len(files))
	}
	if rewritten > 6*seals || most > 40 {
		t.Errorf("each change was rewritten %.1f times, with up to %d files", float64(rewritten)/seals, most)
	}
}

func TestDamageIsFoundAndNeverServed(t *testing.T) {
	build := func() (*disktest.Memory, string) {
		memory := disktest.New()
		s := must(Open(memory.Dir(), 0))
		must(s.Append(5, pack("a", "some text")))
		must(s.Seal())
		return memory, memory.Dir().Join(fileName(0, 5))
	}
	clean, _ := build()
	for offset := 0; offset < clean.Size(disktest.Root); offset += 7 {
		memory, path := build()
		memory.Damage(path, offset)
		if Verify(memory.Dir(), 5) == nil {
			t.Errorf("damage at byte %d passed", offset)
		}
		if s, err := Open(memory.Dir(), 5); err == nil {
			if document, err := s.Get([]byte("a"), Latest); !errors.Is(err, disk.ErrDamaged) {
				t.Errorf("damage at byte %d served %q, %v", offset, document, err)
			}
		}
	}
	if _, err := Open(clean.Dir(), 9); !errors.Is(err, disk.ErrDamaged) {
		t.Errorf("a missing file gave %v", err)
	}
}

func FuzzAMalformedBatchIsRefusedOrReadWithoutPanic(f *testing.F) {
	f.Add([]byte(pack("a", "text", "b", "")))
	f.Add([]byte{0xff})
	f.Fuzz(func(t *testing.T, batch []byte) {
		s := must(Open(disktest.New().Dir(), 0))
		_, _, countErr := Batch(batch).Count()
		if _, err := s.Append(1, batch); (err == nil) != (countErr == nil) {
			t.Fatalf("Count says %v and Append %v", countErr, err)
		}
		if err := must(s.Read(Cursor{}, Latest, 1<<20)).Each(func(Change) {}); err != nil && !errors.Is(err, disk.ErrDamaged) {
			t.Fatal(err)
		}
	})
}

func TestFillRatesCountTheLiveDocumentsOfEachFile(t *testing.T) {
	s := must(Open(disktest.New().Dir(), 0))
	must(s.Append(1, pack("a", "1", "b", "1", "c", "1", "d", "1")))
	must(s.Seal())
	must(s.Append(2, pack("a", "2", "a", "3", "b", "", "c", "")))
	if diff := cmp.Diff([]float64{0.25, 0.5}, s.FillRates()); diff != "" {
		t.Error(diff)
	}
}

func TestAStoreIsCompactedWhenItsFillRateFalls(t *testing.T) {
	s := must(Open(disktest.New().Dir(), 0))
	megabyte := strings.Repeat("x", 1<<20)
	for index, files := range []int{1, 2, 1} {
		must(s.Append(uint64(index+1), pack("a", megabyte, "b", megabyte)))
		if err := s.Compact(t.Context(), must(s.Seal()), false, disktest.Capacity); err != nil || len(s.FillRates()) != files {
			t.Fatalf("after %d versions the fill rates are %v: %v", index+1, s.FillRates(), err)
		}
	}
}

func TestReadingStopsAtALogIndex(t *testing.T) {
	s := must(Open(disktest.New().Dir(), 0))
	must(s.Append(3, pack("a", "1")))
	must(s.Seal())
	must(s.Append(6, pack("b", "1")))
	must(s.Append(9, pack("c", "1")))
	for upTo, want := range map[uint64]uint64{2: 0, 3: 3, 5: 3, 8: 6, 20: 9} {
		if got := must(s.Read(Cursor{}, upTo, 1<<20)).Next.Index; got != want || s.Changed(want, upTo) || want > 0 && !s.Changed(want-1, upTo) {
			t.Errorf("up to %d: read to %d, want %d", upTo, got, want)
		}
	}
}

func TestARewriteThatDoesNotFitLetsSmallFilesBeMerged(t *testing.T) {
	files := append([]fileSize{{raw: 90 << 20, stored: 30 << 20}, {raw: 1 << 20, supersedes: 45 << 20, stored: 1 << 20}}, slices.Repeat([]fileSize{{raw: 9, stored: 9}}, 8)...)
	if from, _, cramped := nextCompaction(files, false, 10<<20); from != 2 || !cramped {
		t.Errorf("with little room: from %d, %v", from, cramped)
	}
	if from, _, cramped := nextCompaction(files, false, 20<<20); from != 0 || cramped {
		t.Errorf("with room for what is live: from %d, %v", from, cramped)
	}
}

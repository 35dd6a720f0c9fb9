package store

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

func TestVersionNumbersOutliveSealsCompactionsAndReopening(t *testing.T) {
	random, memory := rand.New(rand.NewPCG(1, 2)), disktest.New()
	s := must(Open(memory.Dir(), 0))
	want, base := map[string]uint64{}, uint64(0)
	for index := uint64(1); index <= 300; index++ {
		var changes []string
		numbering, carried := Numbering{Base: base}, index > 20 && random.IntN(4) == 0
		for range 1 + random.IntN(5) {
			changes = append(changes, fmt.Sprint("id", random.IntN(ids)), []string{"", "one", "two"}[random.IntN(3)])
			if carried {
				numbering.Carried = append(numbering.Carried, 1+random.Uint64N(9))
			}
		}
		i := 0
		numbering.Report = func(number uint64) {
			if carried && number != numbering.Carried[i] || !carried && number <= base {
				t.Errorf("change %d of entry %d got the version %d under %+v", i, index, number, numbering)
			}
			want[changes[2*i]] = number
			if changes[2*i+1] == "" {
				delete(want, changes[2*i])
			}
			i++
		}
		must(s.AppendNumbered(index, pack(changes...), numbering))
		switch random.IntN(20) {
		case 0:
			base += 1 << 40
		case 1, 2:
			must(s.Seal())
		case 3:
			if err := s.Compact(t.Context(), index, true, math.MaxInt64); err != nil {
				t.Fatal(err)
			}
		case 4:
			last := must(s.Seal())
			s.Close()
			s = must(Open(memory.Dir(), last))
		}
		checkVersions(t, s, want)
	}
}

func checkVersions(t *testing.T, s *Store, want map[string]uint64) {
	t.Helper()
	batch, numbers, _, err := s.ExtractNumbered(Cursor{}, Latest, slot.All())
	if err != nil {
		t.Fatal(err)
	}
	target := must(Open(disktest.New().Dir(), 0))
	must(target.AppendNumbered(1, batch, Numbering{Carried: numbers}))
	for i := range ids {
		id := fmt.Sprint("id", i)
		key := slot.KeyOf([]byte(id))
		_, read, err := s.Document([]byte(id))
		if err != nil || read != want[id] || s.Version(key) != want[id] || target.Version(key) != want[id] {
			t.Fatalf("%s reads as version %d (%v), is listed as %d and carried as %d; want %d", id, read, err, s.Version(key), target.Version(key), want[id])
		}
	}
}

func TestOnlyNumberedChangesGoToAFileOfFormat2(t *testing.T) {
	s := must(Open(disktest.New().Dir(), 0))
	must(s.Append(1, pack("a", "ant")))
	must(s.AppendNumbered(2, pack("b", "bee", "c", "cat"), Numbering{Base: 1000}))
	must(s.AppendNumbered(3, pack("d", "dog"), Numbering{Base: 1000}))
	must(s.Seal())
	if files := s.Sealed(); len(files) != 2 || files[0].Numbered() || !files[1].Numbered() || s.files[1].Offsets != 1 {
		t.Errorf("want a file of format 1, and one of format 2 with a single offset; got %d files", len(files))
	}
	if _, err := s.AppendNumbered(4, pack("a", "ant"), Numbering{Carried: []uint64{1, 2}}); err == nil {
		t.Error("two version numbers were taken for one change")
	}
}

var writeFormat = flag.Bool("write-format", false, "write a file of the newest format to testdata")

func TestAStoredFileOfFormat2KeepsItsVersionNumbers(t *testing.T) {
	memory, name := disktest.New(), fileName(0, 2)
	path := filepath.Join("testdata", "format-2.store")
	if *writeFormat {
		s := must(Open(disktest.New().Dir(), 0))
		must(s.AppendNumbered(1, pack("id1", "ant", "id2", "bee", "id2", "wasp"), Numbering{Base: 1 << 50}))
		must(s.AppendNumbered(2, pack("id3", "cat", "id1", ""), Numbering{Carried: []uint64{77, 1<<50 + 9}}))
		must(s.Seal())
		if err := os.WriteFile(path, s.Sealed()[0].Data, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	memory.Put(memory.Dir().Join(name), must(os.ReadFile(path)))
	s := must(Open(memory.Dir(), 2))
	check(t, s, map[string]string{"id2": "wasp", "id3": "cat"})
	checkVersions(t, s, map[string]uint64{"id2": 1<<50 + 2, "id3": 77})
}

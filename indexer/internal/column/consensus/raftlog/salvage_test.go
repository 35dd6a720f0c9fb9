package raftlog

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
)

const lastSalvaged = 6

func salvageData(index uint64) []byte { return bytes.Repeat(fmt.Append(nil, "entry ", index), 9) }

// syncedFile returns the one file of a log with the entries 2 to lastSalvaged, each synced by itself.
func syncedFile(t testing.TB) []byte {
	memory := disktest.New()
	err := Create(memory.Dir(), 1, 1)
	l, openErr := Open(memory.Dir())
	for index := uint64(2); index <= lastSalvaged; index++ {
		err = errors.Join(err, l.Append([]*pb.Entry{{Index: new(index), Term: new(uint64(1)), Data: salvageData(index)}}, nil), l.Sync())
	}
	if err := errors.Join(err, openErr); err != nil {
		t.Fatal(err)
	}
	return memory.Content(memory.Dir().Join(fileName(1)))
}

func salvageFile(data []byte) (*Salvaged, error) {
	memory := disktest.New()
	memory.Put(memory.Dir().Join(fileName(1)), data)
	return Salvage(memory.Dir())
}

// soundIndexes returns those of the entries, after checking their data.
func soundIndexes(t *testing.T, s *Salvaged) (indexes []uint64) {
	for _, entry := range s.Entries {
		if !bytes.Equal(entry.GetData(), salvageData(entry.GetIndex())) {
			t.Fatalf("entry %d is salvaged as %q", entry.GetIndex(), entry.GetData())
		}
		indexes = append(indexes, entry.GetIndex())
	}
	return indexes
}

func TestOneFlippedBitAnywhereInALogLosesNoEntry(t *testing.T) {
	file := syncedFile(t)
	for bit := range 8 * len(file) {
		damaged := slices.Clone(file)
		damaged[bit/8] ^= 1 << (bit % 8)
		s, err := salvageFile(damaged)
		if err != nil || len(soundIndexes(t, s)) != lastSalvaged-1 || len(s.Damage) != 1 || s.OpenEnded {
			t.Fatalf("bit %d: %v, %+v", bit, err, s)
		}
	}
}

func TestAWrongByteLosesOnlyItsOwnEntryAndThatIsKnown(t *testing.T) {
	file := syncedFile(t)
	const receiptBytes = frameBytes + bodyBytes
	for at := range len(file) - receiptBytes {
		damaged := slices.Clone(file)
		damaged[at] ^= 0xff
		s, err := salvageFile(damaged)
		if err != nil || s.Last != lastSalvaged || s.OpenEnded || len(soundIndexes(t, s))+len(s.Remains) != lastSalvaged-1 || len(s.Remains) > 1 {
			t.Fatalf("byte %d: %v, %+v", at, err, s)
		}
		for index, remains := range s.Remains {
			if len(remains) != len(salvageData(index)) {
				t.Fatalf("byte %d: entry %d has left %q", at, index, remains)
			}
		}
	}
}

func TestALogWhoseEndIsGoneSaysSo(t *testing.T) {
	file := syncedFile(t)
	clear(file[len(file)-100:])
	if s, err := salvageFile(file); err != nil || !s.OpenEnded || len(soundIndexes(t, s)) != lastSalvaged-2 {
		t.Errorf("%v, %+v", err, s)
	}
}

func FuzzSalvagedEntriesAreInOrder(f *testing.F) {
	f.Add(syncedFile(f))
	f.Add([]byte(magic))
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := salvageFile(data)
		if err != nil {
			return
		}
		for i := 1; i < len(s.Entries); i++ {
			if s.Entries[i-1].GetIndex() >= s.Entries[i].GetIndex() {
				t.Fatalf("entry %d follows %d", s.Entries[i].GetIndex(), s.Entries[i-1].GetIndex())
			}
		}
	})
}

package raftlog

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
)

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, memory *disktest.Memory) *Log {
	t.Helper()
	l, err := Open(memory.Dir())
	ok(t, err)
	return l
}

func entry(index, term uint64) *pb.Entry {
	return &pb.Entry{Index: new(index), Term: new(term), Data: bytes.Repeat([]byte{byte(index), byte(term)}, int(index%50))}
}

// holds checks that the log has the entries from after+1 on, whose terms are given by index.
func holds(t *testing.T, l *Log, after uint64, terms []uint64) {
	t.Helper()
	entries, err := l.Entries(after+1, uint64(len(terms)), math.MaxUint64)
	ok(t, err)
	for _, got := range entries {
		if want := entry(got.GetIndex(), terms[got.GetIndex()]); got.GetTerm() != want.GetTerm() || !bytes.Equal(got.GetData(), want.GetData()) {
			t.Fatalf("entry %d has term %d, want %d", got.GetIndex(), got.GetTerm(), want.GetTerm())
		}
	}
	if term, err := l.Term(after); err != nil || term != terms[after] || len(entries) != len(terms)-1-int(after) {
		t.Fatalf("after %d, of term %d (%v), the log has %d entries", after, term, err, len(entries))
	}
}

func TestWhatWasSyncedSurvivesAPowerLossAtAnySync(t *testing.T) {
	for seed := range uint64(20) {
		random, memory := rand.New(rand.NewPCG(seed, 0)), disktest.New()
		ok(t, Create(memory.Dir(), 0, 0))
		l := open(t, memory)
		// safe is the part of terms that is synced and not about to be replaced.
		terms, safe := []uint64{0}, 1
		var dropped, term, syncedTerm uint64
		crash := func(string) error {
			after := open(t, memory.PowerLoss(random))
			holds(t, after, dropped, terms[:safe])
			if got := after.State().GetTerm(); got < syncedTerm {
				t.Fatalf("the term fell from %d to %d", syncedTerm, got)
			}
			return nil
		}
		memory.BeforeSync(crash)
		for range 100 {
			switch random.IntN(8) {
			case 0:
				dropped += random.Uint64N(uint64(safe) - dropped)
				ok(t, l.Truncate(dropped))
			case 1:
				memory = memory.PowerLoss(random)
				l, terms = open(t, memory), terms[:safe]
				memory.BeforeSync(crash)
				term++
			case 2:
				safe = int(dropped) + 1 + random.IntN(safe-int(dropped))
				terms = terms[:safe]
				term++
				fallthrough
			default:
				var entries []*pb.Entry
				for range 1 + random.IntN(4) {
					entries, terms = append(entries, entry(uint64(len(terms)), term)), append(terms, term)
				}
				ok(t, l.Append(entries, &pb.HardState{Term: new(term)}))
				ok(t, l.Sync())
				safe, syncedTerm = len(terms), term
				if last, _ := l.LastIndex(); last != uint64(len(terms)-1) {
					t.Fatalf("the log ends at %d, want %d", last, len(terms)-1)
				}
			}
			holds(t, l, dropped, terms)
			ok(t, crash(""))
		}
	}
}

func threeSyncedEntries(t *testing.T) (*disktest.Memory, *Log) {
	t.Helper()
	memory := disktest.New()
	ok(t, Create(memory.Dir(), 10, 1))
	l := open(t, memory)
	for index := range uint64(3) {
		ok(t, l.Append([]*pb.Entry{entry(11+index, 1)}, nil))
		ok(t, l.Sync())
	}
	return memory, l
}

func TestDamageToWhatWasSyncedIsNotTakenForATornWrite(t *testing.T) {
	_, l := threeSyncedEntries(t)
	for offset := range int(l.places[2].offset + l.places[2].size) {
		memory, _ := threeSyncedEntries(t)
		memory.Damage(memory.Dir().Join(fileName(1)), offset)
		if _, err := Open(memory.Dir()); !errors.Is(err, disk.ErrDamaged) {
			t.Errorf("damage at byte %d gave %v", offset, err)
		}
	}
}

func TestTruncatingAllLeavesNextToNothingAndAResetMovesOn(t *testing.T) {
	memory, l := threeSyncedEntries(t)
	ok(t, l.Truncate(13))
	if first, _ := open(t, memory).FirstIndex(); first != 14 || memory.Size(disktest.Root) > 100 || l.Size() != int64(memory.Size(disktest.Root)) {
		t.Errorf("the log starts at %d and takes %d bytes", first, memory.Size(disktest.Root))
	}
	ok(t, l.Reset(40, 3))
	ok(t, l.Append([]*pb.Entry{entry(41, 3)}, nil))
	holds(t, open(t, memory), 40, slices.Repeat([]uint64{3}, 42))
}

package raftlog

import (
	"bytes"
	"math"
	"testing"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
)

func FuzzRecord(f *testing.F) {
	f.Add(entryRecord(entry(7, 2)).appendTo(nil, 0))
	f.Fuzz(func(t *testing.T, data []byte) {
		if r, parsed := parseRecord(data); parsed && !bytes.HasPrefix(data, r.appendTo(nil, int64(le.Uint32(data[4:])))) {
			t.Errorf("it reads as %+v", r)
		}
		framed := record{kind: kindEntry, data: data}.appendTo(nil, 0)
		if r, parsed := parseRecord(framed); !parsed || !bytes.Equal(r.data, data) {
			t.Errorf("as an entry's data it comes back as %+v", r)
		}
		if _, parsed := parseRecord(framed[:len(framed)-1]); parsed {
			t.Error("a torn record passes")
		}
	})
}

// scripted returns a file with one record for each four bytes, whose checksums are all right.
func scripted(script []byte) []byte {
	data := le.AppendUint32([]byte(magic), formatVersion)
	for ; len(script) >= 4; script = script[4:] {
		data = record{kind: kind(script[0]), numbers: [3]uint64{uint64(script[1]), uint64(script[2]), uint64(script[3])}}.appendTo(data, 0)
	}
	return data
}

// FuzzFiles wants a log either refused, or readable and writable, and the same when it is opened again.
func FuzzFiles(f *testing.F) {
	first := []byte{1, 4, 1, 0, 2, 1, 9, 4, 3, 5, 1, 0, 3, 6, 1, 0}
	f.Add(first, []byte{1, 5, 1, 0, 2, 2, 9, 5, 3, 6, 2, 0}, []byte("torn"))
	f.Add(first, []byte{1, 9, 3, 0, 2, 3, 0, 9}, entryRecord(entry(10, 3)).appendTo(nil, 0))
	f.Add(first, []byte{}, []byte{})
	f.Fuzz(func(t *testing.T, older, newer, tail []byte) {
		memory := disktest.New()
		memory.Put(memory.Dir().Join(fileName(1)), scripted(older))
		memory.Put(memory.Dir().Join(fileName(2)), append(scripted(newer), tail...))
		l, err := Open(memory.Dir())
		if err != nil {
			return
		}
		first, _ := l.FirstIndex()
		last, _ := l.LastIndex()
		ok(t, l.Append([]*pb.Entry{entry(last+1, 300)}, nil))
		ok(t, l.Sync())
		l = open(t, memory)
		entries, err := l.Entries(first, last+2, math.MaxUint64)
		ok(t, err)
		for i, e := range entries {
			if e.GetIndex() != first+uint64(i) {
				t.Fatalf("entry %d stands at %d", e.GetIndex(), first+uint64(i))
			}
		}
		ok(t, l.Truncate(last))
		if term, err := open(t, memory).Term(last + 1); term != 300 {
			t.Errorf("the appended entry has term %d: %v", term, err)
		}
	})
}

package raftlog

import (
	"encoding/binary"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
)

// The format is described in docs/formats/log.md.
const (
	magic         = "CLNRAFTL"
	formatVersion = 1
	// fileHeaderBytes is the magic and the version.
	fileHeaderBytes = 12
	// frameBytes is a record's size, the file's synced size, the record's checksum, and a checksum of those.
	frameBytes = 16
	// bodyBytes is a record's kind and its three numbers.
	bodyBytes = 25
)

var le = binary.LittleEndian

type kind byte

const (
	// kindStart opens a file: the index and term of the entry that the file's first entry follows, and the format less one.
	kindStart kind = iota + 1
	// kindState is the term, the vote and the commit index.
	kindState
	// kindEntry is an index, a term, a type, and data.
	kindEntry
)

type record struct {
	kind    kind
	numbers [3]uint64
	data    []byte
}

func stateRecord(state *pb.HardState) record {
	return record{kind: kindState, numbers: [3]uint64{state.GetTerm(), state.GetVote(), state.GetCommit()}}
}

func entryRecord(entry *pb.Entry) record {
	return record{kind: kindEntry, numbers: [3]uint64{entry.GetIndex(), entry.GetTerm(), uint64(entry.GetType())}, data: entry.GetData()}
}

func (r record) entry() *pb.Entry {
	return &pb.Entry{Index: new(r.numbers[0]), Term: new(r.numbers[1]), Type: pb.EntryType(r.numbers[2]).Enum(), Data: r.data}
}

func (r record) size() int64 { return int64(frameBytes + bodyBytes + len(r.data)) }

// appendTo frames the record. synced is how much of the file is known to be on disk.
func (r record) appendTo(dst []byte, synced int64) []byte {
	start := len(dst)
	dst = append(append(dst, make([]byte, frameBytes)...), byte(r.kind))
	for _, number := range r.numbers {
		dst = le.AppendUint64(dst, number)
	}
	dst = append(dst, r.data...)
	frame, body := dst[start:], dst[start+frameBytes:]
	le.PutUint32(frame, uint32(len(body)))
	le.PutUint32(frame[4:], uint32(synced))
	le.PutUint32(frame[8:], disk.Checksum(body))
	le.PutUint32(frame[12:], disk.Checksum(frame[:12]))
	return dst
}

func startsWithFrame(data []byte) bool {
	return len(data) >= frameBytes && le.Uint32(data) >= bodyBytes && disk.Checksum(data[:12]) == le.Uint32(data[12:])
}

// parseRecord reads the record at the start of data, which it does not copy.
func parseRecord(data []byte) (record, bool) {
	if !startsWithFrame(data) || uint64(le.Uint32(data)) > uint64(len(data)-frameBytes) {
		return record{}, false
	}
	body := data[frameBytes : frameBytes+int(le.Uint32(data))]
	if disk.Checksum(body) != le.Uint32(data[8:]) {
		return record{}, false
	}
	return record{kind: kind(body[0]), numbers: [3]uint64{le.Uint64(body[1:]), le.Uint64(body[9:]), le.Uint64(body[17:])}, data: body[bodyBytes:]}, true
}

// wasSynced reports whether a later record testifies that the file was on
// disk past the offset. A bad record there is damage, and not a torn write.
func wasSynced(data []byte, offset int64) bool {
	for at := offset + 1; at < int64(len(data)); at++ {
		if startsWithFrame(data[at:]) {
			if synced := int64(le.Uint32(data[at+4:])); synced > offset && synced <= at {
				return true
			}
		}
	}
	return false
}

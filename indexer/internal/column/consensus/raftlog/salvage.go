package raftlog

import (
	"errors"
	"io/fs"
	"slices"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
)

// Salvaged is all that can be read of a log that may be damaged. It must be released.
type Salvaged struct {
	// Entries are the sound ones, by rising index. Any up to Last that is not among them is lost, or was truncated.
	Entries []*pb.Entry
	// Last and Term are the highest that any sound record tells of.
	Last, Term uint64
	// Remains holds, by index, what is left of the data of a lost entry. No checksum vouches for it.
	Remains map[uint64][]byte
	// Damage says what is wrong with the files, also where nothing is lost by it.
	Damage []error
	// OpenEnded is true if the end of the log is gone, so that entries after Last may be lost.
	OpenEnded bool

	// position is the index of the entry before the record that is being read.
	position uint64
	mapped   []*disk.Refs
}

// Salvage reads a log and changes nothing. It mends single flipped bits, and goes on past a record that it cannot mend.
func Salvage(dir disk.Dir) (*Salvaged, error) {
	names, err := dir.List()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	s, numbers := &Salvaged{Remains: map[uint64][]byte{}}, fileNumbers(names)
	if !consecutive(numbers) {
		s.Damage, s.OpenEnded = append(s.Damage, missingFile(dir)), len(numbers) == 0
	}
	for i, number := range numbers {
		data, refs, err := dir.Map(fileName(number))
		if err == nil {
			s.mapped = append(s.mapped, refs)
			err = s.readFile(dir.Join(fileName(number)), data, i == len(numbers)-1)
		}
		if err != nil {
			s.Release()
			return nil, err
		}
	}
	return s, nil
}

// Release lets go of the files, which the entries' data points into.
func (s *Salvaged) Release() {
	for _, refs := range s.mapped {
		refs.Release()
	}
}

func (s *Salvaged) readFile(path string, data []byte, newest bool) error {
	if len(data) < fileHeaderBytes || string(data[:len(magic)]) != magic || le.Uint32(data[len(magic):]) != formatVersion {
		s.Damage = append(s.Damage, disk.Damaged(path, "it does not start as a log file does"))
	}
	const headBytes = fileHeaderBytes + 2*(frameBytes+bodyBytes)
	for at := fileHeaderBytes; at < max(len(data), headBytes); {
		rest := data[min(at, len(data)):]
		r, sound := parseRecord(rest)
		if !sound {
			s.Damage = append(s.Damage, badRecord(path, int64(at)))
			r, sound = mendRecord(rest)
		}
		if sound && r.kind == kindStart {
			if err := disk.CheckVersion(path, int(r.numbers[2]+1), formatVersion); err != nil {
				return err
			}
		}
		if sound {
			s.take(r)
			at += int(r.size())
			continue
		}
		size := s.unreadable(rest)
		// Nothing says that it had been synced, so it is a torn write, or else damage that took the receipts too.
		if newest && (size == len(rest) || at >= headBytes && !wasSynced(data, int64(at))) {
			s.OpenEnded = true
			return nil
		}
		if at >= headBytes {
			s.lose(rest[:size])
		}
		if size == len(rest) {
			return nil
		}
		at += size
	}
	return nil
}

// mendRecord is parseRecord for a record with a flipped bit in its frame or its body.
func mendRecord(data []byte) (record, bool) {
	if len(data) < frameBytes {
		return record{}, false
	}
	frame, ok := disk.MendBit(data[:12], le.Uint32(data[12:]))
	if !ok || uint64(le.Uint32(frame)) > uint64(len(data)-frameBytes) {
		return record{}, false
	}
	body, ok := disk.MendBit(data[frameBytes:][:le.Uint32(frame)], le.Uint32(frame[8:]))
	if !ok {
		return record{}, false
	}
	frame = le.AppendUint32(slices.Clone(frame[:8]), disk.Checksum(body))
	r, ok := parseRecord(slices.Concat(le.AppendUint32(frame, disk.Checksum(frame)), body))
	return r, ok && r.kind >= kindStart && r.kind <= kindEntry
}

// unreadable returns the bytes from a bad record to the next place where one starts.
func (s *Salvaged) unreadable(data []byte) int {
	if startsWithFrame(data) {
		return int(min(uint64(len(data)), frameBytes+uint64(le.Uint32(data))))
	}
	for at := 1; at < len(data); at++ {
		// A document may hold the bytes of a record, so an entry must also fit where it stands.
		r, ok := parseRecord(data[at:])
		most := s.position + 1 + uint64(at)/(frameBytes+bodyBytes)
		if ok && (r.kind == kindState || r.kind == kindEntry && (s.position == 0 || r.numbers[0] > s.position && r.numbers[0] <= most)) {
			return at
		}
	}
	return len(data)
}

// lose notes unreadable bytes. Unless states alone could fill them, they hold the next entry.
func (s *Salvaged) lose(data []byte) {
	if len(data)%(frameBytes+bodyBytes) == 0 && (len(data) <= frameBytes+bodyBytes || !startsWithFrame(data)) {
		return
	}
	s.position++
	s.Last = max(s.Last, s.position)
	s.Remains[s.position] = data[min(len(data), frameBytes+bodyBytes):]
}

func (s *Salvaged) take(r record) {
	switch r.kind {
	case kindStart:
		s.cutAfter(r.numbers[0])
		s.Term = max(s.Term, r.numbers[1])
	case kindState:
		s.Term, s.Last = max(s.Term, r.numbers[0]), max(s.Last, r.numbers[2])
	case kindEntry:
		s.cutAfter(r.numbers[0] - 1)
		s.Entries, s.position, s.Last = append(s.Entries, r.entry()), r.numbers[0], r.numbers[0]
		s.Term = max(s.Term, r.numbers[1])
		delete(s.Remains, s.position)
	}
}

// cutAfter drops the entries that a later file replaces.
func (s *Salvaged) cutAfter(index uint64) {
	for len(s.Entries) > 0 && s.Entries[len(s.Entries)-1].GetIndex() > index {
		s.Entries = s.Entries[:len(s.Entries)-1]
	}
	s.position, s.Last = index, index
}

// Package raftlog owns a member's Raft log and vote on disk.
//
// One goroutine writes, and any number read.
package raftlog

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"go.etcd.io/raft/v3"
	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
)

const (
	// fileBytes is the size past which a new file starts. The log is truncated by whole files.
	fileBytes = 16 << 20
	// keptBufferBytes bounds the write buffer that one large entry leaves behind.
	keptBufferBytes = 2 << 20
)

// point names an entry.
type point struct {
	index, term uint64
}

// file is one file of the log. Its entries follow start with no gap, and
// replace any that older files hold beyond start.
type file struct {
	disk.File
	number uint64
	start  point
	// Past synced, up to clean, there is only the receipt of the last sync.
	size, synced, clean int64
}

func fileName(number uint64) string { return fmt.Sprintf("%016x.log", number) }

// place says where an entry is.
type place struct {
	file         *file
	term         uint64
	offset, size int64
}

// Log is a Raft log. After an error from a write it must be closed.
type Log struct {
	dir    disk.Dir
	buffer []byte

	mu    sync.RWMutex
	files []*file
	// base is the last entry that has been dropped; places holds those after it.
	base   point
	places []place
	state  *pb.HardState
}

// Create starts a log in an empty directory, as if all up to the given entry had been committed and dropped.
func Create(dir disk.Dir, index, term uint64) error {
	l := &Log{dir: dir, state: &pb.HardState{Term: new(term), Commit: new(index)}}
	return errors.Join(l.roll(point{index, term}), l.Close())
}

// Close closes the files.
func (l *Log) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	var err error
	for _, f := range l.files {
		err = errors.Join(err, f.Close())
	}
	return err
}

// Append writes entries, which replace any from the first one's index on, and
// the state if it is not nil. They are durable only after Sync.
func (l *Log) Append(entries []*pb.Entry, state *pb.HardState) error {
	if len(entries) > 0 {
		previous := entries[0].GetIndex() - 1
		if previous != l.last() || l.newest().size >= fileBytes {
			term, err := l.Term(previous)
			if err != nil {
				return fmt.Errorf("append after log index %d: %w", previous, err)
			}
			if err := l.roll(point{previous, term}); err != nil {
				return err
			}
		}
	}
	f, buffer := l.newest(), l.buffer[:0]
	places := make([]place, len(entries))
	for i, entry := range entries {
		r := entryRecord(entry)
		places[i] = place{file: f, term: entry.GetTerm(), offset: f.size + int64(len(buffer)), size: r.size()}
		buffer = r.appendTo(buffer, f.synced)
	}
	if state != nil {
		buffer = stateRecord(state).appendTo(buffer, f.synced)
	}
	if len(buffer) == 0 {
		return nil
	}
	if _, err := f.Write(buffer); err != nil {
		return err
	}
	if cap(buffer) <= keptBufferBytes {
		l.buffer = buffer
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	f.size, l.places = f.size+int64(len(buffer)), append(l.places, places...)
	if state != nil {
		l.state = state
	}
	return nil
}

// Sync makes all that was appended durable.
func (l *Log) Sync() error {
	f := l.newest()
	if f.clean == f.size {
		return nil
	}
	if err := f.syncAll(); err != nil {
		return err
	}
	// A record that says how much was synced tells later damage from a torn write. It needs no sync of its own.
	err := l.Append(nil, l.state)
	f.clean = f.size
	return err
}

func (f *file) syncAll() error {
	if f.synced == f.size {
		return nil
	}
	if err := f.Sync(); err != nil {
		return err
	}
	f.synced = f.size
	return nil
}

// roll starts a new file, whose entries will follow start.
func (l *Log) roll(start point) error {
	f := &file{number: 1, start: start}
	if len(l.files) > 0 {
		if err := l.newest().syncAll(); err != nil {
			return err
		}
		f.number = l.newest().number + 1
	}
	head := le.AppendUint32([]byte(magic), formatVersion)
	head = record{kind: kindStart, numbers: [3]uint64{start.index, start.term, formatVersion - 1}}.appendTo(head, 0)
	head = stateRecord(l.state).appendTo(head, 0)
	err := l.dir.Write(fileName(f.number), func(w io.Writer) error {
		_, err := w.Write(head)
		return err
	})
	if err != nil {
		return err
	}
	if f.File, err = l.dir.FS.Open(l.dir.Join(fileName(f.number))); err != nil {
		return err
	}
	f.size = int64(len(head))
	f.synced, f.clean = f.size, f.size
	l.mu.Lock()
	defer l.mu.Unlock()
	l.files = append(l.files, f)
	l.continueFrom(start)
	return nil
}

// continueFrom drops the entries after start, or all if the log does not hold start.
func (l *Log) continueFrom(start point) {
	if term, err := l.term(start.index); err == nil && term == start.term {
		l.places = l.places[:start.index-l.base.index]
		return
	}
	l.base, l.places = start, nil
}

// Reset empties the log, so that it goes on after the given entry of a snapshot.
func (l *Log) Reset(index, term uint64) error {
	if err := l.roll(point{index, term}); err != nil {
		return err
	}
	return l.Truncate(index)
}

// Truncate drops the files that hold only entries up to index.
func (l *Log) Truncate(index uint64) error {
	if last := l.last(); index >= last && l.newest().start.index < last {
		if err := l.roll(point{last, l.places[len(l.places)-1].term}); err != nil {
			return err
		}
	}
	keep := 0
	for i, f := range l.files {
		if f.start.index <= index {
			keep = i
		}
	}
	if keep == 0 {
		return nil
	}
	dropped, start := l.files[:keep], l.files[keep].start
	l.mu.Lock()
	l.files = slices.Clone(l.files[keep:])
	if start.index > l.base.index {
		l.base, l.places = start, slices.Clone(l.places[start.index-l.base.index:])
	}
	l.mu.Unlock()
	// Oldest first and one at a time, so that a crash leaves no gap.
	for _, f := range dropped {
		if err := errors.Join(f.Close(), l.dir.Remove(fileName(f.number)), l.dir.Sync()); err != nil {
			return err
		}
	}
	return nil
}

func (l *Log) newest() *file { return l.files[len(l.files)-1] }
func (l *Log) last() uint64  { return l.base.index + uint64(len(l.places)) }

func (l *Log) term(index uint64) (uint64, error) {
	switch {
	case index < l.base.index:
		return 0, raft.ErrCompacted
	case index == l.base.index:
		return l.base.term, nil
	case index > l.last():
		return 0, raft.ErrUnavailable
	}
	return l.places[index-l.base.index-1].term, nil
}

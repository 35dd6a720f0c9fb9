package raftlog

import (
	"errors"
	"fmt"
	"io"

	"go.etcd.io/raft/v3"
	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
)

// State returns the term, vote and commit index that were appended last.
func (l *Log) State() *pb.HardState {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return &pb.HardState{Term: new(l.state.GetTerm()), Vote: new(l.state.GetVote()), Commit: new(l.state.GetCommit())}
}

// Size returns the bytes that the log takes on disk.
func (l *Log) Size() int64 {
	l.mu.RLock()
	defer l.mu.RUnlock()
	size := int64(0)
	for _, f := range l.files {
		size += f.size
	}
	return size
}

// SizeAfter returns the bytes of the entries that follow index, as far as the log has them.
func (l *Log) SizeAfter(index uint64) (size int64) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	for _, p := range l.places[min(max(index, l.base.index), l.last())-l.base.index:] {
		size += p.size
	}
	return size
}

// FirstIndex is as in raft.Storage.
func (l *Log) FirstIndex() (uint64, error) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.base.index + 1, nil
}

// LastIndex is as in raft.Storage.
func (l *Log) LastIndex() (uint64, error) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.last(), nil
}

// Term is as in raft.Storage.
func (l *Log) Term(index uint64) (uint64, error) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.term(index)
}

// Entries is as in raft.Storage. The page cache is the only cache.
func (l *Log) Entries(lo, hi, maxSize uint64) ([]*pb.Entry, error) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	if lo <= l.base.index {
		return nil, raft.ErrCompacted
	}
	if hi > l.last()+1 {
		return nil, raft.ErrUnavailable
	}
	var (
		entries []*pb.Entry
		size    uint64
	)
	for _, p := range l.places[lo-l.base.index-1 : hi-l.base.index-1] {
		size += uint64(p.size)
		if size > maxSize && len(entries) > 0 {
			break
		}
		stored := make([]byte, p.size)
		if _, err := p.file.ReadAt(stored, p.offset); err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		r, ok := parseRecord(stored)
		if !ok {
			return nil, badRecord(l.dir.Join(fileName(p.file.number)), p.offset)
		}
		entries = append(entries, r.entry())
	}
	return entries, nil
}

// Verify reads the whole log. The writer may go on meanwhile.
func (l *Log) Verify() error {
	const step = 4 << 20
	for next := uint64(0); ; {
		first, _ := l.FirstIndex()
		last, _ := l.LastIndex()
		next = max(next, first)
		if next > last {
			return nil
		}
		entries, err := l.Entries(next, last+1, step)
		next += uint64(len(entries))
		if err != nil && !errors.Is(err, raft.ErrCompacted) && !errors.Is(err, raft.ErrUnavailable) {
			return err
		}
	}
}

func badRecord(path string, offset int64) error {
	return disk.Damaged(path, fmt.Sprintf("the record at byte %d is wrong", offset))
}

// Package store owns a collection's documents as they were fed. It is the
// truth from which any index can be rebuilt.
//
// One goroutine appends and freezes, one seals, one compacts, and any number read.
package store

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

// ErrClosed is returned for a read that comes after Close.
var ErrClosed = errors.New("the store is closed")

// Store is one collection's documents on one row.
type Store struct {
	dir    disk.Dir
	damage atomic.Pointer[error]

	mu     sync.RWMutex
	closed bool
	files  []*file // oldest first; each starts where the one before ends
	tails  []*tail // the files after those, which are not sealed yet; all but the last are frozen
	totals totals
	last   uint64 // log index of the newest change
	// packing counts compactions, which invalidate cursors inside the files that they rewrite.
	packing uint64
}

// Open opens the store in dir as it was sealed up to the log index last. What lies beyond is removed.
func Open(dir disk.Dir, last uint64) (*Store, error) {
	names, err := dir.List()
	if err != nil {
		return nil, err
	}
	// A crash can leave a compacted file beside those that it replaces. The one that reaches furthest wins.
	reach := map[uint64]uint64{}
	for _, name := range names {
		var after, end uint64
		if _, err := fmt.Sscanf(name, "%x-%x", &after, &end); err == nil && name == fileName(after, end) && end <= last {
			reach[after] = max(reach[after], end)
		}
	}
	s := &Store{dir: dir, packing: 1}
	wanted := map[string]bool{}
	for s.last < last {
		if reach[s.last] <= s.last {
			s.Close()
			return nil, disk.Damaged(dir.Path, fmt.Sprintf("the file with the changes after log index %d is missing", s.last))
		}
		f, err := openFile(dir, fileName(s.last, reach[s.last]))
		if err != nil {
			s.Close()
			return nil, err
		}
		s.files, s.totals, s.last, wanted[f.name()] = append(s.files, f), f.Totals, f.Last, true
	}
	if err := dir.Sweep(func(name string) bool { return !wanted[name] }); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Close releases the files. Reads that have begun finish.
func (s *Store) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.files {
		f.Release()
	}
	for _, t := range s.tails {
		t.refs.Release()
	}
	s.files, s.tails, s.closed = nil, nil, true
}

// Append applies the batch of a log entry, and returns how many of its changes met a document.
// After an error the store must be closed.
func (s *Store) Append(index uint64, batch Batch) (replaced int, err error) {
	return s.AppendNumbered(index, batch, Numbering{})
}

// AppendNumbered is Append for changes whose version numbers are not their sequence numbers.
func (s *Store) AppendNumbered(index uint64, batch Batch, numbering Numbering) (replaced int, err error) {
	if err := numbering.Check(batch); err != nil {
		return 0, err
	}
	blocks, err := batch.blocks()
	if err != nil || len(blocks) == 0 {
		return 0, err
	}
	open, err := s.ensureOpenTail(numbering.format())
	if err != nil {
		return 0, err
	}
	s.mu.Lock()
	s.last = index
	var marks []byte
	appended := 0
	for _, b := range blocks {
		marks = marks[:0]
		for i := range b.count() {
			key, size := b.change(i)
			sequence, replaces := s.record(open, key, size)
			marks = appendMark(marks, sequence, replaces)
			if replaces {
				replaced++
			}
			number := numbering.version(appended, sequence)
			open.offsets = open.offsets.with(uint32(len(open.versions)-1), number-sequence)
			appended++
			if numbering.Report != nil {
				numbering.Report(number)
			}
		}
		_ = open.writer.writeBlock(index, marks, b) // It writes to memory.
	}
	s.mu.Unlock()
	return replaced, open.file.flush()
}

// openTail returns the tail that takes changes, or nil if none has come since the last Freeze. The lock must be held.
func (s *Store) openTail() *tail {
	if n := len(s.tails); n > 0 && s.tails[n-1].frozen == nil {
		return s.tails[n-1]
	}
	return nil
}

// ensureOpenTail returns the tail that takes changes, and starts one if there is none or its format is too old.
func (s *Store) ensureOpenTail(format int) (*tail, error) {
	s.mu.RLock()
	open, after := s.openTail(), s.last
	s.mu.RUnlock()
	if open != nil && open.writer.format >= format {
		return open, nil
	}
	s.Freeze()
	open, err := newTail(s.dir, after, format)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tails = append(s.tails, open)
	return open, nil
}

// record numbers a change and counts it.
func (s *Store) record(open *tail, key slot.Key, size uint32) (sequence uint64, replaces bool) {
	if old, _ := s.find(key, Latest); old.size > 0 {
		replaces = true
		s.totals.Documents--
		s.totals.Live[key.Slot()]--
		s.totals.Bytes -= int64(old.size)
		open.supersedes += int64(old.size)
	}
	if size > 0 {
		s.totals.Documents++
		s.totals.Live[key.Slot()]++
		s.totals.Bytes += int64(size)
	}
	s.totals.Sequences[key.Slot()]++
	sequence = s.totals.Sequences[key.Slot()]
	open.add(key, sequence, size)
	return sequence, replaces
}

// sources returns the sealed files and then the tails. They are valid while the lock is held.
func (s *Store) sources() []blockSource {
	sources := make([]blockSource, 0, len(s.files)+len(s.tails))
	for _, f := range s.files {
		sources = append(sources, f.blockSource)
	}
	for _, t := range s.tails {
		sources = append(sources, t.source())
	}
	return sources
}

package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"syscall"
)

const (
	// tierWidth files of about one size become one file, so a change is rewritten a logarithmic number of times.
	tierWidth = 8
	// minReclaim keeps small stores from being rewritten for little gain.
	minReclaim = 4 << 20
)

// fileSize is what the choice of a compaction needs to know of a file, or of a store's first files together.
type fileSize struct {
	raw, supersedes, stored, records int64
	// liveRecords and liveBytes are those of the whole store at the file's end.
	liveRecords, liveBytes int64
}

func (f *file) size() fileSize {
	last := f.extents.last()
	return fileSize{
		raw: int64(last.raw), supersedes: f.Supersedes, stored: int64(len(f.data)), records: int64(last.records),
		liveRecords: f.Totals.Documents, liveBytes: f.Totals.Bytes,
	}
}

func total(files []fileSize) (sum fileSize) {
	for _, f := range files {
		sum.add(f)
	}
	return sum
}

// add takes in the next file.
func (f *fileSize) add(next fileSize) {
	f.raw, f.supersedes, f.stored, f.records = f.raw+next.raw, f.supersedes+next.supersedes, f.stored+next.stored, f.records+next.records
	f.liveRecords, f.liveBytes = next.liveRecords, next.liveBytes
}

// uncompressed is the bytes of the records and their keys.
func (f *fileSize) uncompressed() int64 { return f.raw + f.records*versionBytes }

// dead is how much of uncompressed a compaction would drop. Ids and keys count too, since they can outweigh small documents.
func (f *fileSize) dead() int64 {
	if f.records == 0 {
		return f.supersedes
	}
	overhead := float64(f.uncompressed()-f.supersedes-f.liveBytes) / float64(f.records)
	return f.supersedes + int64(overhead*float64(f.records-f.liveRecords))
}

// sparse reports whether the fill rate has fallen far enough for a rewrite.
func (f *fileSize) sparse() bool { return f.dead() >= minReclaim && 3*f.dead() >= f.uncompressed() }

// nextCompaction picks the files [from, to) to rewrite as one, and reports whether more is due than fits in room.
// With force, any dead document is reason enough.
func nextCompaction(files []fileSize, force bool, room int64) (from, to int, cramped bool) {
	if all := total(files); all.supersedes > 0 && force || all.sparse() {
		if float64(all.stored)*(1-float64(all.dead())/float64(max(1, all.uncompressed()))) <= float64(room) {
			return 0, len(files), false
		}
		cramped = true
	}
	// The newest files are due when they are many and none of them outweighs the rest.
	var sum, largest int64
	from = len(files)
	for i, f := range slices.Backward(files) {
		sum, largest = sum+f.raw, max(largest, f.raw)
		if count := len(files) - i; count >= tierWidth && (4*largest <= sum || count >= 4*tierWidth && 2*largest <= sum) && total(files[i:]).stored <= room {
			from = i
		}
	}
	return from, len(files), cramped
}

// SealDue reports whether the changes since the last Freeze have made enough dead for a compaction, which needs them sealed.
func (s *Store) SealDue() bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	open, size := s.openTail(), s.size()
	return open != nil && open.supersedes >= minReclaim/4 && size.sparse()
}

// Usage returns the bytes, before compression, of the live documents and of all that the store holds. Both include ids and keys.
func (s *Store) Usage() (live, total int64) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	size := s.size()
	return size.uncompressed() - size.dead(), size.uncompressed()
}

// size sums up the whole store. The lock must be held.
func (s *Store) size() (sum fileSize) {
	for _, f := range s.files {
		sum.add(f.size())
	}
	for _, t := range s.tails {
		last := t.writer.extents.last()
		sum.add(fileSize{
			raw: int64(last.raw), supersedes: t.supersedes, records: int64(last.records), liveRecords: s.totals.Documents, liveBytes: s.totals.Bytes,
		})
	}
	return sum
}

// Compact rewrites files to drop dead versions or to lessen their number, if
// that is due. It touches only files that end at or before the log index
// floor, and so keeps every version that was live there or came later. It
// does not start if the result is unlikely to fit in room bytes.
func (s *Store) Compact(ctx context.Context, floor uint64, force bool, room int64) error {
	s.mu.RLock()
	var sizes []fileSize
	for _, f := range s.files {
		if f.Last <= floor {
			sizes = append(sizes, f.size())
		}
	}
	from, to, cramped := nextCompaction(sizes, force, room)
	inputs := slices.Clone(s.files[from:to])
	s.mu.RUnlock()
	if len(inputs) == 0 && cramped {
		return fmt.Errorf("a copy of its live documents would not fit: %w", syscall.ENOSPC)
	} else if len(inputs) == 0 {
		return nil
	}

	job := &compaction{inputs: inputs, dropDeletions: from == 0}
	name := fileName(inputs[0].After, inputs[len(inputs)-1].Last)
	if err := s.dir.Modest().Write(name, func(w io.Writer) error { return job.write(ctx, w) }); err != nil {
		return s.note(err)
	}
	output, err := openFile(s.dir, name)
	if err != nil {
		return err
	}
	s.mu.Lock()
	s.files = slices.Replace(s.files, from, to, output)
	s.packing++
	s.mu.Unlock()
	for _, input := range inputs {
		if input.name() != name {
			err = errors.Join(err, s.dir.Remove(input.name()))
		}
		input.Release()
	}
	return err
}

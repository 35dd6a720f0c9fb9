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

// fileSize is what the choice of a compaction needs to know of a file.
type fileSize struct {
	raw, supersedes, stored int64
}

func (f *file) size() fileSize {
	return fileSize{raw: int64(f.extents.last().raw), supersedes: f.Supersedes, stored: int64(len(f.data))}
}

func total(files []fileSize) (sum fileSize) {
	for _, f := range files {
		sum.raw, sum.supersedes, sum.stored = sum.raw+f.raw, sum.supersedes+f.supersedes, sum.stored+f.stored
	}
	return sum
}

// sparse reports whether the fill rate has fallen far enough for a rewrite.
func (f fileSize) sparse() bool { return f.supersedes >= minReclaim && 3*f.supersedes >= f.raw }

// nextCompaction picks the files [from, to) to rewrite as one, and reports whether more is due than fits in room.
// With force, any dead document is reason enough.
func nextCompaction(files []fileSize, force bool, room int64) (from, to int, cramped bool) {
	if all := total(files); all.supersedes > 0 && force || all.sparse() {
		if float64(all.stored)*(1-float64(all.supersedes)/float64(max(1, all.raw))) <= float64(room) {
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
	if open := s.openTail(); open == nil || open.supersedes < minReclaim/4 {
		return false
	}
	var sizes []fileSize
	for _, t := range s.tails {
		sizes = append(sizes, fileSize{raw: int64(t.writer.extents.last().raw), supersedes: t.supersedes})
	}
	for _, f := range s.files {
		sizes = append(sizes, f.size())
	}
	return total(sizes).sparse()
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

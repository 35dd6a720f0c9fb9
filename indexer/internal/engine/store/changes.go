package store

import (
	"errors"
	"runtime"
)

// ErrCompacted means that the changes after a cursor can no longer be told
// from those before it. Reading must start again from the zero Cursor.
var ErrCompacted = errors.New("the store has been compacted past this position")

// Cursor is a place in the order of changes. The zero value is the start.
type Cursor struct {
	// Index is the log index up to which all changes have been read.
	Index uint64 `json:"index"`
	// Blocks have been read beyond Index. That happens only inside a
	// compacted file, and holds only for one Packing of one open store.
	Blocks  int    `json:"blocks,omitempty"`
	Packing uint64 `json:"packing,omitempty"`
}

// Chunk is a run of changes. It must be released.
type Chunk struct {
	// Next is the place after the chunk.
	Next  Cursor
	runs  []run
	store *Store
}

type run struct {
	source   blockSource
	from, to int
}

// Horizon is the log index up to which compaction has rewritten changes.
func (s *Store) Horizon() uint64 {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.horizon()
}

func (s *Store) horizon() uint64 {
	horizon := uint64(0)
	for _, f := range s.files {
		if f.Compacted {
			horizon = f.Last
		}
	}
	return horizon
}

// Read returns the changes after the cursor, up to a log index and to about limit bytes. It cuts
// only between log entries, except in a compacted file, which has lost those bounds.
func (s *Store) Read(cursor Cursor, upTo uint64, limit int64) (*Chunk, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.closed {
		return nil, ErrClosed
	}
	atStart := cursor.Index == 0 && cursor.Blocks == 0
	if !atStart && cursor.Index < s.horizon() && cursor.Packing != s.packing {
		return nil, ErrCompacted
	}
	chunk := &Chunk{store: s, Next: Cursor{Index: cursor.Index, Packing: s.packing}}
	for number, source := range s.sources() {
		sealed := number < len(s.files)
		if sealed && s.files[number].Last <= cursor.Index {
			continue
		}
		table := source.extents
		from := table.after(cursor.Index) + cursor.Blocks
		compacted := sealed && s.files[number].Compacted
		to := from
		for ; to < table.count(); to++ {
			if table.at(to).index > upTo {
				limit = 0
				break
			}
			if limit <= 0 && (compacted || table.at(to).index != table.at(to-1).index) {
				break
			}
			limit -= int64(table.at(to).raw - table.at(to-1).raw)
		}
		source.Retain()
		chunk.runs, cursor.Blocks = append(chunk.runs, run{source, from, to}), 0
		switch {
		case compacted && to < table.count():
			chunk.Next.Blocks = to
		case compacted:
			chunk.Next.Index = s.files[number].Last
		case to > from:
			chunk.Next.Index = table.at(to - 1).index
		}
		if limit <= 0 {
			break
		}
	}
	return chunk, nil
}

// Each visits the chunk's changes in order.
func (c *Chunk) Each(visit func(Change)) error {
	reader := readers.Get().(*blockReader)
	defer readers.Put(reader)
	for _, run := range c.runs {
		for block := run.from; block < run.to; block++ {
			if err := reader.each(run.source, block, func(change Change) bool { visit(change); return true }); err != nil {
				return c.store.note(err)
			}
			runtime.Gosched() // Indexing gives way, or a search would wait out the whole turn of each job before it.
		}
	}
	return nil
}

// Release lets go of the chunk's files.
func (c *Chunk) Release() {
	for _, run := range c.runs {
		run.source.Release()
	}
}

// Backlog returns the number and the uncompressed size of the changes after a log index.
func (s *Store) Backlog(index uint64) (changes, bytes int64) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if index >= s.last {
		return 0, 0
	}
	for _, source := range s.sources() {
		read, last := source.extents.at(source.extents.after(index)-1), source.extents.last()
		changes, bytes = changes+int64(last.records-read.records), bytes+int64(last.raw-read.raw)
	}
	return changes, bytes
}

// Changed reports whether any change has a log index above after, up to upTo.
func (s *Store) Changed(after, upTo uint64) bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if after >= s.last || upTo >= s.last {
		return after < s.last
	}
	for number, source := range s.sources() {
		// A file may have lost all its changes to a compaction, and still counts as one at its end.
		if number < len(s.files) && s.files[number].Last > after && s.files[number].Last <= upTo {
			return true
		}
		if next := source.extents.after(after); next < source.extents.count() {
			return source.extents.at(next).index <= upTo
		}
	}
	return false
}

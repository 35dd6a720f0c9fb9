package store

import (
	"bytes"
	"encoding/binary"

	"github.com/klauspost/compress/zstd"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

// This file reads bytes that no table describes, and no checksum vouches for.

// frameMagic starts a Zstandard frame (RFC 8878, section 3.1.1).
var frameMagic = []byte{0x28, 0xb5, 0x2f, 0xfd}

// frameSize returns the length of the Zstandard frame at the start of data (RFC 8878, section 3.1.1.2).
func frameSize(data []byte) (size int, ok bool) {
	const blockHeaderBytes, runLengthBlock = 3, 1
	var header zstd.Header
	if header.Decode(data) != nil || header.Skippable {
		return 0, false
	}
	for size = header.HeaderSize; size+blockHeaderBytes <= len(data); {
		fields := int(data[size]) | int(data[size+1])<<8 | int(data[size+2])<<16
		content := fields >> 3
		if fields>>1&3 == runLengthBlock {
			content = 1
		}
		size += blockHeaderBytes + content
		if fields&1 != 0 {
			return size, size <= len(data)
		}
	}
	return 0, false
}

// unpackUnchecked reads the stored block at the start of data, and returns its changes and its length.
func unpackUnchecked(data []byte) (changes []Change, size int, ok bool) {
	marks, rest, hasMarks := cutSized(data)
	frameBytes, hasFrame := frameSize(rest)
	if !hasMarks || !hasFrame {
		return nil, 0, false
	}
	records, err := decompressor().DecodeAll(rest[:frameBytes], nil)
	marked := true
	wellFormed := err == nil && eachRecord(records, func(id, document []byte) bool {
		mark, n := binary.Uvarint(marks)
		marked = n > 0
		if marked {
			marks, changes = marks[n:], append(changes, Change{ID: id, Document: document, Sequence: mark >> 1})
		}
		return marked
	})
	return changes, len(data) - len(rest) + frameBytes, wellFormed && marked && len(marks) == 0 && len(changes) > 0
}

// findBlock returns the first block that can be unpacked, and where it starts and ends. It has no changes if there is none.
func findBlock(data []byte) (changes []Change, start, end int) {
	const maxMarkBytes = blockBytes * binary.MaxVarintLen64 / 2
	for frame := 0; ; frame++ {
		next := bytes.Index(data[frame:], frameMagic)
		if next < 0 {
			return nil, 0, 0
		}
		frame += next
		for start = max(0, frame-maxMarkBytes); start < frame; start++ {
			if _, rest, ok := cutSized(data[start:]); !ok || len(rest) != len(data)-frame {
				continue
			}
			if changes, size, ok := unpackUnchecked(data[start:]); ok {
				return changes, start, start + size
			}
		}
	}
}

// Trace is what is left of one change of a damaged batch.
type Trace struct {
	// Key may be damaged itself, unless ID is set or a store has a document under it.
	Key slot.Key
	// ID is nil unless it could be read, and is that of the key.
	ID []byte
}

// Traces returns what can be told of the changes of a damaged batch, and whether those are all of them.
func (b Batch) Traces() (traces []Trace, all bool) {
	for rest := []byte(b); len(rest) > 0; {
		_, n := binary.Uvarint(rest)
		if n <= 0 {
			return traces, false
		}
		changes, afterChanges, ok := cutSized(rest[n:])
		if !ok || len(changes) == 0 || len(changes)%changeBytes != 0 {
			return traces, false
		}
		frame, afterFrame, hasFrame := cutSized(afterChanges)
		ids := map[slot.Key][]byte{}
		records, _ := decompressor().DecodeAll(frame, nil) // What it gives before an error is of use too.
		eachRecord(records, func(id, _ []byte) bool {
			ids[slot.KeyOf(id)] = id
			return true
		})
		listed := block{changes: changes}
		for i := range listed.count() {
			key, _ := listed.change(i)
			traces = append(traces, Trace{Key: key, ID: ids[key]})
		}
		if !hasFrame {
			return traces, false
		}
		rest = afterFrame
	}
	return traces, true
}

// ByKey returns the id and the latest document under a key, or nil if there is none.
func (s *Store) ByKey(key slot.Key) (id, document []byte, err error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	row, number := s.find(key, Latest)
	if row.size == 0 {
		return nil, nil, nil
	}
	source := s.source(number)
	err = new(blockReader).each(source, source.extents.holding(row.ordinal), func(change Change) bool {
		if change.Sequence == row.sequence && slot.KeyOf(change.ID) == key {
			id, document = change.ID, change.Document
		}
		return id == nil
	})
	return id, document, s.note(err)
}

package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
)

// Change is one version of one document. Its slices are valid until the next change is read.
type Change struct {
	ID []byte
	// Document is empty for a deletion.
	Document []byte
	// Sequence names the version within the id's slot.
	Sequence uint64
	// Version is the number that clients see.
	Version uint64
	// Replaces is true if the id had a document before, and after a compaction also if it may have had one.
	Replaces bool
}

// blockReader holds the buffers for reading one block at a time.
type blockReader struct {
	stored, records []byte
}

func (r *blockReader) load(source blockSource, block int) error {
	start, extent := source.extents.at(block-1).end, source.extents.at(block)
	size := int(extent.end - start)
	if cap(r.stored) < size {
		r.stored = make([]byte, size, 2*size)
	}
	r.stored = r.stored[:size]
	if _, err := source.content.ReadAt(r.stored, int64(start)); errors.Is(err, io.EOF) {
		return disk.Damaged(source.path, "it has been cut short")
	} else if err != nil {
		return fmt.Errorf("read %s: %w", source.path, err)
	}
	if disk.Checksum(r.stored) != extent.checksum {
		return disk.Damaged(source.path, fmt.Sprintf("the checksum of the block at byte %d is wrong", start))
	}
	return nil
}

// each visits a block's changes in order, until visit returns false.
func (r *blockReader) each(source blockSource, block int, visit func(Change) bool) error {
	err := r.load(source, block)
	if err != nil {
		return err
	}
	marks, frame, _ := cutSized(r.stored)
	if r.records, err = decompressor().DecodeAll(frame, r.records[:0]); err != nil {
		return disk.Damaged(source.path, err.Error())
	}
	n, left := 1, source.extents.at(block).records-source.extents.at(block-1).records
	offsets := source.offsets.from(source.extents.at(block - 1).records)
	wellFormed := eachRecord(r.records, func(id, document []byte) bool {
		var mark uint64
		mark, n = binary.Uvarint(marks)
		if n <= 0 || left == 0 {
			n = 0
			return false
		}
		marks, left = marks[n:], left-1
		return visit(Change{ID: id, Document: document, Sequence: mark >> 1, Version: mark>>1 + offsets.next(), Replaces: mark&1 != 0})
	})
	if !wellFormed || n <= 0 {
		return disk.Damaged(source.path, errMalformed.Error())
	}
	return nil
}

var readers = sync.Pool{New: func() any { return new(blockReader) }}

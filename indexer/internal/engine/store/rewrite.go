package store

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"iter"
	"math"
	"math/bits"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/mergeheap"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

// compaction rewrites adjacent files as one, in under two bits of memory per record, and a row of the offset table for a carried one.
type compaction struct {
	inputs []*file
	// dropDeletions is true when no older file is left that a deletion would have to hide.
	dropDeletions bool

	// kept has a bit for each record of the inputs, end to end; before counts the set bits ahead of each word.
	kept   []uint64
	before []uint32
}

// write checks the inputs' tables before it relies on them, and again afterwards. Damage to them would get a new, correct checksum, and never be found.
func (c *compaction) write(ctx context.Context, out io.Writer) error {
	if err := verifyTables(c.inputs); err != nil {
		return err
	}
	if err := c.rewrite(ctx, out); err != nil {
		return err
	}
	return verifyTables(c.inputs)
}

func (c *compaction) rewrite(ctx context.Context, out io.Writer) error {
	last := c.inputs[len(c.inputs)-1]
	closing := summary{After: c.inputs[0].After, Last: last.Last, Compacted: true, Totals: last.Totals}
	records, format := 0, formatPlain
	for _, input := range c.inputs {
		records += input.versions.count()
		format = max(format, input.Format)
		closing.Supersedes += input.Supersedes
	}
	if records > math.MaxUint32 {
		return errors.New("a store file cannot hold more than 4,294,967,295 changes: use more columns")
	}
	closing.Supersedes -= c.choose(records)

	writer, err := newFileWriter(out, format)
	if err != nil {
		return err
	}
	if err := c.copyKept(ctx, writer, last.Last); err != nil {
		return err
	}
	return writer.finish(func(yield func(version) bool) {
		for v := range c.merged() {
			if !c.keeps(v.ordinal) {
				continue
			}
			word, bit := v.ordinal/64, v.ordinal%64
			v.ordinal = c.before[word] + uint32(bits.OnesCount64(c.kept[word]&(1<<bit-1)))
			if !yield(v) {
				return
			}
		}
	}, c.keptOffsets(), closing)
}

// keptOffsets returns the offset table of the records that are kept.
func (c *compaction) keptOffsets() (table offsets) {
	var from, to uint32
	for _, input := range c.inputs {
		reader := input.offsets.from(0)
		for range input.versions.count() {
			offset := reader.next()
			if c.keeps(from) {
				table = table.with(to, offset)
				to++
			}
			from++
		}
	}
	return table
}

// choose keeps each key's newest version, and returns the bytes of documents that it drops.
func (c *compaction) choose(records int) (dropped int64) {
	c.kept, c.before = make([]uint64, records/64+1), make([]uint32, records/64+1)
	var previous slot.Key
	first := true
	for v := range c.merged() {
		switch newest := first || v.key != previous; {
		case !newest:
			dropped += int64(v.size)
		case v.size > 0 || !c.dropDeletions:
			c.kept[v.ordinal/64] |= 1 << (v.ordinal % 64)
		}
		previous, first = v.key, false
	}
	for word := 1; word < len(c.kept); word++ {
		c.before[word] = c.before[word-1] + uint32(bits.OnesCount64(c.kept[word-1]))
	}
	return dropped
}

func (c *compaction) keeps(ordinal uint32) bool { return c.kept[ordinal/64]&(1<<(ordinal%64)) != 0 }

func (c *compaction) copyKept(ctx context.Context, writer *fileWriter, index uint64) error {
	var (
		reader  blockReader
		open    blockBuilder
		marks   []byte
		ordinal uint32
	)
	flush := func() error {
		err := writer.writeBlock(index, marks, open.finish())
		marks = marks[:0]
		return err
	}
	for _, input := range c.inputs {
		for block := range input.extents.count() {
			if whole, count := c.keepsWhole(input, block, ordinal); whole {
				var err error
				if !open.empty() {
					err = flush()
				}
				if err := cmp.Or(err, c.copyWhole(&reader, input, block, writer, index), ctx.Err()); err != nil {
					return err
				}
				ordinal += count
				continue
			}
			var writeErr error
			readErr := reader.each(input.blockSource, block, func(change Change) bool {
				if c.keeps(ordinal) {
					open.add(slot.Key{}, change.ID, change.Document) // The key table is merged, not rebuilt.
					marks = c.appendMark(marks, change.Sequence, change.Replaces)
					if open.full() {
						writeErr = flush()
					}
				}
				ordinal++
				return writeErr == nil
			})
			if err := errors.Join(readErr, writeErr, ctx.Err()); err != nil {
				return err
			}
		}
	}
	if open.empty() {
		return nil
	}
	return flush()
}

// appendMark knows that what replaced a version in an older file may have been dropped, so that this one must answer for it.
func (c *compaction) appendMark(marks []byte, sequence uint64, replaces bool) []byte {
	return appendMark(marks, sequence, replaces || !c.dropDeletions)
}

// keepsWhole reports whether a block is well filled, and loses none of its records, which start at an ordinal.
func (c *compaction) keepsWhole(input *file, block int, first uint32) (whole bool, count uint32) {
	before, own := input.extents.at(block-1), input.extents.at(block)
	whole, count = own.raw-before.raw >= blockBytes/2, own.records-before.records
	for i := uint32(0); whole && i < count; i++ {
		whole = c.keeps(first + i)
	}
	return whole, count
}

// copyWhole writes a block without unpacking it.
func (c *compaction) copyWhole(reader *blockReader, input *file, block int, writer *fileWriter, index uint64) error {
	if err := reader.load(input.blockSource, block); err != nil {
		return err
	}
	var marks []byte
	old, frame, _ := cutSized(reader.stored)
	for len(old) > 0 {
		mark, n := binary.Uvarint(old)
		if n <= 0 {
			return disk.Damaged(input.path, errMalformed.Error())
		}
		marks, old = c.appendMark(marks, mark>>1, mark&1 != 0), old[n:]
	}
	before, own := input.extents.at(block-1), input.extents.at(block)
	return writer.writeFrame(index, marks, frame, own.raw-before.raw, own.records-before.records)
}

// merged yields the versions of all inputs in order, with ordinals that count through the inputs.
func (c *compaction) merged() iter.Seq[version] {
	return func(yield func(version) bool) {
		var (
			tables mergeheap.Heap[*tableHead]
			base   uint32
		)
		for _, input := range c.inputs {
			if input.versions.count() > 0 {
				tables = append(tables, &tableHead{rest: input.versions, first: input.versions.at(0), base: base})
			}
			base += uint32(input.versions.count())
		}
		for tables.Init(); len(tables) > 0; {
			head := tables[0]
			v := head.first
			v.ordinal += head.base
			if !yield(v) {
				return
			}
			head.rest = head.rest[versionBytes:]
			if head.rest.count() == 0 {
				tables.Ended()
				continue
			}
			head.first = head.rest.at(0)
			tables.Advanced()
		}
	}
}

type tableHead struct {
	rest  versions
	first version
	base  uint32
}

func (h *tableHead) Before(other *tableHead) bool { return compareVersions(h.first, other.first) < 0 }

package store

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/slot"
)

// The format is described in docs/formats/store.md.
const (
	magic         = "CLNSTORE"
	formatVersion = 1
	headerBytes   = 12 // the magic and the version
	footerBytes   = 16 // the tables' offset, the summary's size and their checksum
	fileSuffix    = ".store"
)

// totals is the state of a whole store at the end of one of its files.
type totals struct {
	Documents int64 `json:"documents"`
	Bytes     int64 `json:"bytes"`
	// Sequences holds the last sequence number given out in each slot.
	Sequences [slot.Count]uint64 `json:"sequences"`
	// Live holds the number of documents in each slot.
	Live [slot.Count]int64 `json:"live"`
}

// summary closes a file.
type summary struct {
	// Format repeats the header's, under the checksum. It is absent for 1.
	Format int `json:"format,omitempty"`
	// The file holds the changes with a log index above After, up to Last.
	After  uint64 `json:"after"`
	Last   uint64 `json:"last"`
	Blocks int    `json:"blocks"`
	// Supersedes is the bytes of stored documents that this file's changes made dead.
	Supersedes int64 `json:"supersedes"`
	// Compacted files lack dead versions, and all their blocks bear the index Last.
	Compacted bool   `json:"compacted,omitempty"`
	Totals    totals `json:"totals"`
}

func fileName(after, last uint64) string {
	return fmt.Sprintf("%016x-%016x%s", after, last, fileSuffix)
}

// blockSource reads the blocks of a file, sealed or not. It is a snapshot: later appends do not show.
type blockSource struct {
	*disk.Refs
	path    string
	content io.ReaderAt
	extents extents
}

// file is a sealed store file.
type file struct {
	blockSource
	summary
	data     []byte
	versions versions
}

func (f *file) name() string { return fileName(f.After, f.Last) }

// parse finds the tables in the data, and checks them.
func (f *file) parse() error {
	if len(f.data) < headerBytes+footerBytes || string(f.data[:len(magic)]) != magic {
		return disk.Damaged(f.path, "it does not start as a store file does")
	}
	version, err := int(le.Uint32(f.data[len(magic):])), f.parseTables()
	if err == nil && cmp.Or(f.Format, 1) != version {
		return disk.Damaged(f.path, "its format's number is wrong")
	}
	return cmp.Or(disk.CheckVersion(f.path, version, formatVersion), err)
}

func (f *file) parseTables() error {
	end := len(f.data) - footerBytes
	start, summaryBytes := le.Uint64(f.data[end:]), uint64(le.Uint32(f.data[end+8:]))
	if start > uint64(end) || summaryBytes > uint64(end)-start || disk.Checksum(f.data[start:len(f.data)-4]) != le.Uint32(f.data[end+12:]) {
		return disk.Damaged(f.path, "the checksum of its tables is wrong")
	}
	tables := f.data[start : end-int(summaryBytes)]
	if err := json.Unmarshal(f.data[end-int(summaryBytes):end], &f.summary); err != nil || f.Blocks < 0 || f.Blocks > len(tables)/extentBytes {
		return disk.Damaged(f.path, "its summary is wrong")
	}
	f.extents, f.versions = extents(tables[:f.Blocks*extentBytes]), versions(tables[f.Blocks*extentBytes:])
	if !f.fits(start) {
		return disk.Damaged(f.path, "its tables do not fit its blocks")
	}
	return nil
}

// fits reports whether the tables point only within the blocks, which end at the offset.
func (f *file) fits(end uint64) bool {
	for i := range f.extents.count() {
		if before, x := f.extents.at(i-1), f.extents.at(i); x.end <= before.end || x.records <= before.records {
			return false
		}
	}
	last := f.extents.last()
	for i := range f.versions.count() {
		if f.versions.at(i).ordinal >= last.records {
			return false
		}
	}
	return last.end == end && len(f.versions) == int(last.records)*versionBytes
}

// Change is one version of one document. Its slices are valid until the next change is read.
type Change struct {
	ID []byte
	// Document is empty for a deletion.
	Document []byte
	// Sequence names the version within the id's slot.
	Sequence uint64
	// Replaces is true if the id had a document before, and after a compaction also if it may have had one.
	Replaces bool
}

func appendMark(marks []byte, sequence uint64, replaces bool) []byte {
	if sequence <<= 1; replaces {
		sequence |= 1
	}
	return binary.AppendUvarint(marks, sequence)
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
	wellFormed := eachRecord(r.records, func(id, document []byte) bool {
		var mark uint64
		if mark, n = binary.Uvarint(marks); n <= 0 || left == 0 {
			n = 0
			return false
		}
		marks, left = marks[n:], left-1
		return visit(Change{ID: id, Document: document, Sequence: mark >> 1, Replaces: mark&1 != 0})
	})
	if !wellFormed || n <= 0 {
		return disk.Damaged(source.path, errMalformed.Error())
	}
	return nil
}

// fileWriter writes a store file from start to end.
type fileWriter struct {
	out     io.Writer
	extents extents
	buffer  []byte
}

func newFileWriter(out io.Writer) (*fileWriter, error) {
	_, err := out.Write(le.AppendUint32([]byte(magic), formatVersion))
	return &fileWriter{out: out}, err
}

func (w *fileWriter) writeBlock(index uint64, marks []byte, b block) error {
	return w.writeFrame(index, marks, b.frame, uint64(b.raw), uint32(b.count()))
}

func (w *fileWriter) writeFrame(index uint64, marks, frame []byte, raw uint64, records uint32) error {
	w.buffer = append(appendSized(w.buffer[:0], marks), frame...)
	if _, err := w.out.Write(w.buffer); err != nil {
		return err
	}
	last := w.extents.last()
	w.extents = w.extents.with(extent{
		end: last.end + uint64(len(w.buffer)), index: index, raw: last.raw + raw,
		records: last.records + records, checksum: disk.Checksum(w.buffer),
	})
	return nil
}

// finish writes the tables. The versions must come in the order of compareVersions.
func (w *fileWriter) finish(sorted iter.Seq[version], s summary) error {
	sum := disk.NewChecksum()
	out := io.MultiWriter(w.out, sum)
	pending := []byte(slices.Clone(w.extents))
	for v := range sorted {
		if pending = v.appendTo(pending); len(pending) >= blockBytes {
			if _, err := out.Write(pending); err != nil {
				return err
			}
			pending = pending[:0]
		}
	}
	s.Blocks = w.extents.count()
	encoded, err := json.Marshal(s)
	if err != nil {
		return err
	}
	pending = le.AppendUint32(le.AppendUint64(append(pending, encoded...), w.extents.last().end), uint32(len(encoded)))
	if _, err := out.Write(pending); err != nil {
		return err
	}
	_, err = w.out.Write(le.AppendUint32(nil, sum.Sum32()))
	return err
}

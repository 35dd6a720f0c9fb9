package store

import (
	"encoding/binary"
	"encoding/json"
	"io"
	"iter"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
)

// fileWriter writes a store file from start to end.
type fileWriter struct {
	out     io.Writer
	format  int
	extents extents
	buffer  []byte
}

func newFileWriter(out io.Writer, format int) (*fileWriter, error) {
	_, err := out.Write(le.AppendUint32([]byte(magic), uint32(format)))
	return &fileWriter{out: out, format: format}, err
}

func appendMark(marks []byte, sequence uint64, replaces bool) []byte {
	sequence <<= 1
	if replaces {
		sequence |= 1
	}
	return binary.AppendUvarint(marks, sequence)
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
func (w *fileWriter) finish(sorted iter.Seq[version], table offsets, s summary) error {
	sum := disk.NewChecksum()
	out := io.MultiWriter(w.out, sum)
	pending := []byte(slices.Clone(w.extents))
	for v := range sorted {
		pending = v.appendTo(pending)
		if len(pending) >= blockBytes {
			if _, err := out.Write(pending); err != nil {
				return err
			}
			pending = pending[:0]
		}
	}
	if _, err := out.Write(append(pending, table...)); err != nil {
		return err
	}
	s.Blocks, s.Offsets = w.extents.count(), table.count()
	if w.format != formatPlain {
		s.Format = w.format
	}
	encoded, err := json.Marshal(s)
	if err != nil {
		return err
	}
	pending = le.AppendUint32(le.AppendUint64(append(pending[:0], encoded...), w.extents.last().end), uint32(len(encoded)))
	if _, err := out.Write(pending); err != nil {
		return err
	}
	_, err = w.out.Write(le.AppendUint32(nil, sum.Sum32()))
	return err
}

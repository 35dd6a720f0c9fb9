package segment

import (
	"encoding/binary"
	"hash/crc32"
	"io"
	"iter"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/norms"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/values"
)

// writer lays out a segment as one sequential stream. The builder and the
// merger both go through it, so the same documents give the same bytes.
type writer struct {
	stream.Writer
	directory []byte
	field     fieldKey
}

func (w *writer) start(sink io.Writer, docs int) {
	w.Start(sink, le.AppendUint32([]byte(magic), version))
	w.directory, w.field = binary.AppendUvarint(w.directory[:0], uint64(docs)), fieldKey{}
}

// endSection files what was written since the last one. An empty section is
// left out, unless it is a marker.
func (w *writer) endSection(k kind, count int, total uint64) {
	entry := section{kind: k, field: w.field, count: uint64(count), total: total}
	entry.size, entry.checksum = w.EndSection()
	if entry.size > 0 || k == kindLong {
		w.directory = entry.appendTo(w.directory)
	}
}

func (w *writer) finish() {
	w.directory = le.AppendUint32(w.directory, uint32(len(w.directory)))
	w.Buf = append(w.Buf, w.directory...)
	w.Buf = append(le.AppendUint32(w.Buf, crc32.Checksum(w.directory, stream.Castagnoli)), magic...)
	w.Flush()
}

func (w *writer) writeArray(k kind, numbers iter.Seq[uint64]) {
	w.endSection(k, values.WriteArray(&w.Writer, numbers), 0)
}

func (w *writer) writeColumn(all stream.Entries) {
	w.endSection(kindColumnDocs, values.WriteColumnDocs(&w.Writer, all), 0)
	w.endSection(kindColumnValues, values.WriteColumnValues(&w.Writer, all), 0)
}

// writeNorms writes lengths, none of them zero, and returns their norms for the block maxima.
func (w *writer) writeNorms(lengths stream.Entries, docs int) (n norms.Norms) {
	n.WriteRemainders(&w.Writer, lengths)
	w.endSection(kindRemainders, 0, 0)
	n.WriteNorms(&w.Writer, lengths, docs)
	w.endSection(kindNorms, int(n.Docs), uint64(n.Length))
	return n
}

// writeRanks writes the order of ids both ways. It overwrites docByRank.
func (w *writer) writeRanks(docByRank []uint32) {
	all := func(yield func(uint64) bool) {
		for _, n := range docByRank {
			if w.Tick() || !yield(uint64(n)) {
				return
			}
		}
	}
	w.writeArray(kindDocByRank, all)
	w.invert(docByRank)
	w.writeArray(kindRankByDoc, all)
}

// invert inverts a permutation in place, one cycle at a time.
func (w *writer) invert(permutation []uint32) {
	const done = 1 << 31
	for start := range permutation {
		if w.Tick() {
			return
		}
		previous, at := uint32(start), permutation[start]
		for at&done == 0 && permutation[at]&done == 0 && !w.Tick() {
			next := permutation[at]
			permutation[at] = previous | done
			previous, at = at, next
		}
	}
	for i := range permutation {
		permutation[i] &^= done
	}
}

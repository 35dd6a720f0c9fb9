package segment

import (
	"context"
	"encoding/binary"
	"hash/crc32"
	"io"
	"iter"
	"runtime"
)

// spillSize is how much a writer gathers before it hands bytes to its sink.
const spillSize = 256 << 10

// writer lays out a segment as one sequential stream. The builder and the
// merger both go through it, so the same documents give the same bytes.
type writer struct {
	sink    io.Writer       // nil keeps everything in buf
	ctx     context.Context // nil if nothing can call the work off
	err     error           // the first; nothing reaches the sink after it
	buf     []byte
	flushed int64 // bytes before buf
	ticks   uint

	summed    int     // how much of buf is accounted for in current
	current   section // size and checksum so far
	directory []byte
	field     fieldKey
}

func (w *writer) start(sink io.Writer, docs int) {
	*w = writer{sink: sink, buf: w.buf[:0], directory: binary.AppendUvarint(w.directory[:0], uint64(docs))}
	w.buf = le.AppendUint32(append(w.buf, magic...), version)
	w.summed = len(w.buf)
}

// stopped reports whether the work has failed or was called off.
func (w *writer) stopped() bool {
	if w.err == nil && w.ctx != nil {
		w.err = w.ctx.Err()
	}
	return w.err != nil
}

// tick is stopped for inner loops: it asks the context only now and then. More rarely it gives way to searches.
func (w *writer) tick() bool {
	if w.ticks++; w.ticks%2048 == 0 {
		runtime.Gosched()
	}
	return (w.ticks%256 == 0 || w.err != nil) && w.stopped()
}

// offset returns the length of the current section so far.
func (w *writer) offset() uint64 { return w.current.size + uint64(len(w.buf)-w.summed) }

func (w *writer) write(data []byte) {
	for len(data) > 0 && w.err == nil {
		n := min(len(data), spillSize)
		w.buf, data = append(w.buf, data[:n]...), data[n:]
		w.spill()
	}
}

// spill follows whatever appends to buf directly.
func (w *writer) spill() {
	if w.sink != nil && len(w.buf) >= spillSize {
		w.sum()
		w.flush()
	}
}

func (w *writer) sum() {
	w.current.size = w.offset()
	w.current.checksum = crc32.Update(w.current.checksum, castagnoli, w.buf[w.summed:])
	w.summed = len(w.buf)
}

func (w *writer) flush() {
	if !w.stopped() && len(w.buf) > 0 {
		_, w.err = w.sink.Write(w.buf)
	}
	w.flushed += int64(len(w.buf))
	w.buf, w.summed = w.buf[:0], 0
}

// endSection files what was written since the last one. An empty section is
// left out, unless it is a marker.
func (w *writer) endSection(k kind, count int, total uint64) {
	w.sum()
	if w.current.size > 0 || k == kindLong {
		w.current.kind, w.current.field, w.current.count, w.current.total = k, w.field, uint64(count), total
		w.directory = w.current.appendTo(w.directory)
	}
	w.current = section{}
}

func (w *writer) finish() {
	w.directory = le.AppendUint32(w.directory, uint32(len(w.directory)))
	w.buf = append(w.buf, w.directory...)
	w.buf = append(le.AppendUint32(w.buf, crc32.Checksum(w.directory, castagnoli)), magic...)
	if w.sink != nil {
		w.flush()
	}
}

// writeRanks writes the order of ids both ways. It overwrites docByRank.
func (w *writer) writeRanks(docByRank []uint32) {
	all := func(yield func(uint64) bool) {
		for _, n := range docByRank {
			if w.tick() || !yield(uint64(n)) {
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
		if w.tick() {
			return
		}
		previous, at := uint32(start), permutation[start]
		for at&done == 0 && permutation[at]&done == 0 && !w.tick() {
			next := permutation[at]
			permutation[at] = previous | done
			previous, at = at, next
		}
	}
	for i := range permutation {
		permutation[i] &^= done
	}
}

// entries is a field's values, or lengths, by ascending document. It can be read more than once.
type entries = iter.Seq2[uint32, uint64]

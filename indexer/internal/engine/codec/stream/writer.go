// Package stream owns what all structures of a segment share: the stream that they are written to, section by section,
// and the numbers that they are made of. docs/formats/segment.md describes the bytes.
package stream

import (
	"context"
	"hash/crc32"
	"io"
	"runtime"
	"slices"
)

// spillSize is how much a writer gathers before it hands bytes to its sink.
const spillSize = 256 << 10

// Castagnoli is the polynomial of every checksum in a segment.
var Castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Writer writes sections one after the other, and keeps the size and the checksum of the open one.
type Writer struct {
	// Ctx is nil if nothing can call the work off.
	Ctx context.Context
	// Err is the first error. Nothing reaches the sink after it.
	Err error
	// Buf holds the bytes that the sink does not have yet. Whoever appends to it calls Spill.
	Buf []byte

	sink    io.Writer // nil keeps everything in Buf
	flushed int64     // bytes before Buf
	ticks   uint

	summed   int // how much of Buf is accounted for in size and checksum
	size     uint64
	checksum uint32
}

// Start begins a stream with a header, which belongs to no section.
func (w *Writer) Start(sink io.Writer, header []byte) {
	*w = Writer{sink: sink, Buf: append(w.Buf[:0], header...), summed: len(header)}
}

// Resume follows Start if the sink has so many bytes already, of which the last are those of the open section.
func (w *Writer) Resume(length int64, open []byte) (err error) {
	w.Buf, w.summed, w.flushed, w.size = w.Buf[:0], 0, length, uint64(len(open))
	w.checksum, err = Checksum(w.Ctx, open)
	return err
}

// Stopped reports whether the work has failed or was called off.
func (w *Writer) Stopped() bool {
	if w.Err == nil && w.Ctx != nil {
		w.Err = w.Ctx.Err()
	}
	return w.Err != nil
}

// Tick is Stopped for inner loops: it asks the context only now and then. More rarely it gives way to searches.
func (w *Writer) Tick() bool {
	w.ticks++
	if w.ticks%2048 == 0 {
		runtime.Gosched()
	}
	return (w.ticks%256 == 0 || w.Err != nil) && w.Stopped()
}

// Len returns the length of the stream so far.
func (w *Writer) Len() int64 { return w.flushed + int64(len(w.Buf)) }

// Offset returns the length of the open section so far.
func (w *Writer) Offset() uint64 { return w.size + uint64(len(w.Buf)-w.summed) }

// Append adds bytes to the open section.
func (w *Writer) Append(data []byte) {
	for len(data) > 0 && w.Err == nil {
		n := min(len(data), spillSize)
		w.Buf, data = append(w.Buf, data[:n]...), data[n:]
		w.Spill()
	}
}

// Spill hands Buf to the sink if it has grown large.
func (w *Writer) Spill() {
	if w.sink != nil && len(w.Buf) >= spillSize {
		w.Flush()
	}
}

// Flush hands Buf to the sink, if there is one.
func (w *Writer) Flush() {
	if w.sink == nil {
		return
	}
	w.Sum()
	if !w.Stopped() && len(w.Buf) > 0 {
		_, w.Err = w.sink.Write(w.Buf)
	}
	w.flushed += int64(len(w.Buf))
	w.Buf, w.summed = w.Buf[:0], 0
}

// Sum returns the checksum of the open section so far.
func (w *Writer) Sum() uint32 {
	w.size = w.Offset()
	w.checksum = crc32.Update(w.checksum, Castagnoli, w.Buf[w.summed:])
	w.summed = len(w.Buf)
	return w.checksum
}

// EndSection returns the size and the checksum of the open section, and opens the next.
func (w *Writer) EndSection() (size uint64, checksum uint32) {
	checksum = w.Sum()
	size, w.size, w.checksum = w.size, 0, 0
	return size, checksum
}

// Checksum reads data in pieces, because it may be gigabytes that are still on disk.
func Checksum(ctx context.Context, data []byte) (sum uint32, err error) {
	for piece := range slices.Chunk(data, spillSize) {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		sum = crc32.Update(sum, Castagnoli, piece)
	}
	return sum, nil
}

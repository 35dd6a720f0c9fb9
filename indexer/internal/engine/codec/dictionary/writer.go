package dictionary

import (
	"cmp"
	"encoding/binary"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
)

// defaultRunSize is how many bytes of postings and keys are gathered before they are written.
const defaultRunSize = 256 << 10

// Writer writes a dictionary, and for terms their postings, as one section.
//
// Positions go straight to the stream. Postings and keys wait, and follow as
// runs of their own, so that a query without phrases touches no page of positions.
type Writer struct {
	// Postings holds those of the current run. The caller appends a term's before it calls AddTerm.
	Postings []byte
	// RunSize replaces the default, unless it is 0. Tests lower it to get many runs.
	RunSize int

	w        *stream.Writer
	content  Content
	count    int
	previous []byte

	keys    []byte
	pending []pendingBlock

	heads, offsets []byte
}

// pendingBlock is a block of keys that waits for its run.
type pendingBlock struct {
	keys, postings int // offsets within the run
	positions      uint64
}

// Start begins a dictionary in the open section of w.
func (d *Writer) Start(w *stream.Writer, content Content) {
	*d = Writer{
		w: w, content: content, RunSize: cmp.Or(d.RunSize, defaultRunSize), previous: d.previous[:0], keys: d.keys[:0], Postings: d.Postings[:0],
		pending: d.pending[:0], heads: d.heads[:0], offsets: d.offsets[:0],
	}
}

// Resume follows Start, if the section already holds whole runs with these keys.
func (d *Writer) Resume(written *Dictionary) {
	d.count, d.heads, d.offsets = written.count, append(d.heads, written.heads...), append(d.offsets, written.offsets...)
}

// Len returns the number of keys so far.
func (d *Writer) Len() int { return d.count }

// Index is [Dictionary.Index] for the keys so far. It is complete only between runs.
func (d *Writer) Index() (heads, offsets []byte) { return d.heads, d.offsets }

// BetweenRuns reports whether every key so far is in the stream.
func (d *Writer) BetweenRuns() bool { return d.count > 0 && len(d.pending) == 0 }

// Add appends a key that has no postings.
func (d *Writer) Add(key []byte) {
	d.beginKey(key, 0, 0)
	d.endKey()
}

// AddTerm appends a key that so many documents hold. Its postings run from an offset in Postings to their end,
// and its positions from an offset in the section to its end.
func (d *Writer) AddTerm(key []byte, docs, postings int, positions uint64) {
	d.beginKey(key, postings, positions)
	d.keys = binary.AppendUvarint(d.keys, uint64(docs))
	d.keys = binary.AppendUvarint(d.keys, uint64(len(d.Postings)-postings))
	if d.content == WithPositions {
		d.keys = binary.AppendUvarint(d.keys, d.w.Offset()-positions)
	}
	d.endKey()
}

func (d *Writer) beginKey(key []byte, postings int, positions uint64) {
	if d.count%keysPerBlock == 0 {
		d.pending = append(d.pending, pendingBlock{len(d.keys), postings, positions})
		d.heads = binary.BigEndian.AppendUint64(d.heads, HeadOf(key))
		d.previous = d.previous[:0]
	}
	shared := commonPrefix(d.previous, key)
	suffix := key[shared:]
	d.keys = append(d.keys, byte(min(shared, longLength)<<4|min(len(suffix), longLength)))
	for _, length := range [...]int{shared, len(suffix)} {
		if length >= longLength {
			d.keys = binary.AppendUvarint(d.keys, uint64(length-longLength))
		}
	}
	d.keys = append(d.keys, suffix...)
	d.previous = append(d.previous[:shared], suffix...)
}

func (d *Writer) endKey() {
	d.count++
	if d.count%keysPerBlock == 0 && len(d.keys)+len(d.Postings) >= d.RunSize {
		d.flushRun()
	}
}

func (d *Writer) flushRun() {
	w := d.w
	postings := w.Offset()
	w.Append(d.Postings)
	for i, block := range d.pending {
		d.offsets = le.AppendUint64(d.offsets, w.Offset())
		if d.content != KeysOnly {
			w.Buf = binary.AppendUvarint(w.Buf, postings+uint64(block.postings))
			w.Buf = binary.AppendUvarint(w.Buf, block.positions)
		}
		end := len(d.keys)
		if i+1 < len(d.pending) {
			end = d.pending[i+1].keys
		}
		w.Append(d.keys[block.keys:end])
	}
	d.keys, d.Postings, d.pending = d.keys[:0], d.Postings[:0], d.pending[:0]
}

// Finish writes the rest of the section, and returns the number of keys.
func (d *Writer) Finish() (count int) {
	d.flushRun()
	if d.content != KeysOnly && d.count > 0 {
		d.w.Append(make([]byte, stream.Padding))
	}
	d.w.Append(d.heads)
	d.w.Append(d.offsets)
	return d.count
}

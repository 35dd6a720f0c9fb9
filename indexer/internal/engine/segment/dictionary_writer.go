package segment

import "encoding/binary"

// runSize is how many bytes of postings and keys are gathered before they are written.
const runSize = 256 << 10

// dictionaryWriter writes a dictionary, and for terms their postings, as one section.
//
// Positions go straight to the stream. Postings and keys wait, and follow as
// runs of their own, so that a query without phrases touches no page of positions.
type dictionaryWriter struct {
	w        *writer
	kind     kind
	count    int
	previous []byte
	shortBy  int // how much less than runSize a run takes; tests raise it to get many runs

	keys     []byte
	postings []byte
	pending  []pendingBlock

	heads, offsets []byte
}

// pendingBlock is a block of keys that waits for its run.
type pendingBlock struct {
	keys, postings int // offsets within the run
	positions      uint64
}

func (d *dictionaryWriter) start(w *writer, k kind) {
	*d = dictionaryWriter{
		w: w, kind: k, shortBy: d.shortBy, previous: d.previous[:0], keys: d.keys[:0], postings: d.postings[:0],
		pending: d.pending[:0], heads: d.heads[:0], offsets: d.offsets[:0],
	}
}

// resume follows start, if the section already holds whole runs with these keys.
func (d *dictionaryWriter) resume(written *Dictionary) {
	d.count, d.heads, d.offsets = written.count, append(d.heads, written.heads...), append(d.offsets, written.offsets...)
}

// betweenRuns reports whether every key so far is in the stream.
func (d *dictionaryWriter) betweenRuns() bool { return d.count > 0 && len(d.pending) == 0 }

// add appends a key that has no postings.
func (d *dictionaryWriter) add(key []byte) {
	d.beginKey(key, 0, 0)
	d.endKey()
}

func (d *dictionaryWriter) beginKey(key []byte, postings int, positions uint64) {
	if d.count%keysPerBlock == 0 {
		d.pending = append(d.pending, pendingBlock{len(d.keys), postings, positions})
		d.heads = binary.BigEndian.AppendUint64(d.heads, headOf(key))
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

func (d *dictionaryWriter) endKey() {
	if d.count++; d.count%keysPerBlock == 0 && len(d.keys)+len(d.postings) >= runSize-d.shortBy {
		d.flushRun()
	}
}

func (d *dictionaryWriter) flushRun() {
	w := d.w
	postings := w.offset()
	w.write(d.postings)
	for i, block := range d.pending {
		d.offsets = le.AppendUint64(d.offsets, w.offset())
		if d.kind == kindTerms {
			w.buf = binary.AppendUvarint(w.buf, postings+uint64(block.postings))
			w.buf = binary.AppendUvarint(w.buf, block.positions)
		}
		end := len(d.keys)
		if i+1 < len(d.pending) {
			end = d.pending[i+1].keys
		}
		w.write(d.keys[block.keys:end])
	}
	d.keys, d.postings, d.pending = d.keys[:0], d.postings[:0], d.pending[:0]
}

func (d *dictionaryWriter) finish() {
	d.flushRun()
	if d.kind == kindTerms && d.count > 0 {
		d.w.write(make([]byte, padding))
	}
	d.w.write(d.heads)
	d.w.write(d.offsets)
	d.w.endSection(d.kind, d.count, 0)
}

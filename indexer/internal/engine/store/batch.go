package store

import (
	"encoding/binary"
	"errors"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

const (
	// blockBytes trades compression against the cost of reading one document.
	blockBytes = 32 << 10
	// maxBlockBytes is above a full block followed by the largest document.
	maxBlockBytes = 32 << 20
	// changeBytes is a key and a size.
	changeBytes = slot.KeyBytes + 4
)

var errMalformed = errors.New("a block of documents is malformed")

// The options are constant and valid, so neither constructor can fail.
var (
	compressor = sync.OnceValue(func() *zstd.Encoder {
		encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderCRC(false),
			zstd.WithWindowSize(128<<10), zstd.WithEncoderConcurrency(4), zstd.WithLowerEncoderMem(true))
		return encoder
	})
	decompressor = sync.OnceValue(func() *zstd.Decoder {
		decoder, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(maxBlockBytes))
		return decoder
	})
)

// Batch is changes in the form in which the log carries them. They are
// compressed once, by the row that takes the request; every store appends them as they are.
type Batch []byte

// block is a run of changes.
type block struct {
	// changes holds each one's key and the size of its document, which is 0 for a deletion.
	changes []byte
	// frame is the records, compressed; raw is their size before that.
	frame []byte
	raw   int
}

func (b block) count() int { return len(b.changes) / changeBytes }

func (b block) change(i int) (slot.Key, uint32) {
	change := b.changes[i*changeBytes:]
	return slot.Key(change), binary.LittleEndian.Uint32(change[slot.KeyBytes:])
}

// blockBuilder gathers records until they fill a block.
type blockBuilder struct {
	changes, records, frame []byte
}

func (b *blockBuilder) add(key slot.Key, id, document []byte) {
	b.changes = binary.LittleEndian.AppendUint32(append(b.changes, key[:]...), uint32(len(document)))
	b.records = appendSized(appendSized(b.records, id), document)
}

func (b *blockBuilder) full() bool  { return len(b.records) >= blockBytes }
func (b *blockBuilder) empty() bool { return len(b.records) == 0 }

// finish returns the block, which is valid until the next add.
func (b *blockBuilder) finish() block {
	b.frame = compressor().EncodeAll(b.records, b.frame[:0])
	finished := block{changes: b.changes, frame: b.frame, raw: len(b.records)}
	b.changes, b.records = b.changes[:0], b.records[:0]
	return finished
}

// Packer builds a Batch. The zero value is ready to use.
type Packer struct {
	open  blockBuilder
	batch Batch
}

// Add appends a change. An empty document deletes the id.
func (p *Packer) Add(key slot.Key, id, document []byte) {
	p.open.add(key, id, document)
	if p.open.full() {
		p.flush()
	}
}

func (p *Packer) flush() {
	finished := p.open.finish()
	p.batch = binary.AppendUvarint(p.batch, uint64(finished.raw))
	p.batch = appendSized(appendSized(p.batch, finished.changes), finished.frame)
}

// Finish returns the changes added so far, and starts a new batch.
func (p *Packer) Finish() Batch {
	if !p.open.empty() {
		p.flush()
	}
	batch := append(Batch(nil), p.batch...)
	p.batch = p.batch[:0]
	return batch
}

func (b Batch) blocks() ([]block, error) {
	var blocks []block
	for rest := []byte(b); len(rest) > 0; {
		raw, n := binary.Uvarint(rest)
		if n <= 0 || raw > maxBlockBytes {
			return nil, errMalformed
		}
		changes, afterChanges, hasChanges := cutSized(rest[n:])
		frame, afterFrame, hasFrame := cutSized(afterChanges)
		if !hasChanges || !hasFrame || len(changes) == 0 || len(changes)%changeBytes != 0 {
			return nil, errMalformed
		}
		blocks, rest = append(blocks, block{changes: changes, frame: frame, raw: int(raw)}), afterFrame
	}
	return blocks, nil
}

// Count returns the number of changes and of documents among them, or an error if Append would refuse the batch.
func (b Batch) Count() (changes, documents int, err error) {
	blocks, err := b.blocks()
	for _, block := range blocks {
		for i := range block.count() {
			if _, size := block.change(i); size > 0 {
				documents++
			}
		}
		changes += block.count()
	}
	return changes, documents, err
}

// Keys returns the key of each change, without unpacking any.
func (b Batch) Keys() ([]slot.Key, error) {
	blocks, err := b.blocks()
	var keys []slot.Key
	for _, block := range blocks {
		for i := range block.count() {
			key, _ := block.change(i)
			keys = append(keys, key)
		}
	}
	return keys, err
}

// Each visits the batch's changes, which have no sequence numbers yet.
func (b Batch) Each(visit func(Change)) error {
	blocks, err := b.blocks()
	for _, block := range blocks {
		records, err := decompressor().DecodeAll(block.frame, nil)
		if err != nil {
			return err
		}
		if !eachRecord(records, func(id, document []byte) bool { visit(Change{ID: id, Document: document}); return true }) {
			return errMalformed
		}
	}
	return err
}

// Only returns the changes in some slots.
func (b Batch) Only(slots slot.Set) (Batch, error) {
	return b.Unless(func(change Change) bool { return !slots.Has(slot.KeyOf(change.ID).Slot()) })
}

// Unless returns the changes that spare does not hold for. It is called once for each, in order.
func (b Batch) Unless(spare func(Change) bool) (Batch, error) {
	var packer Packer
	err := b.Each(func(change Change) {
		if !spare(change) {
			packer.Add(slot.KeyOf(change.ID), change.ID, change.Document)
		}
	})
	return packer.Finish(), err
}

// eachRecord visits records until visit returns false. It reports whether they were well formed.
func eachRecord(records []byte, visit func(id, document []byte) bool) bool {
	for len(records) > 0 {
		id, afterID, hasID := cutSized(records)
		document, rest, hasDocument := cutSized(afterID)
		if !hasID || !hasDocument {
			return false
		}
		records = rest
		if !visit(id, document) {
			break
		}
	}
	return true
}

func appendSized(dst, data []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(data))), data...)
}

func cutSized(data []byte) (part, rest []byte, ok bool) {
	size, n := binary.Uvarint(data)
	if n <= 0 || size > uint64(len(data)-n) {
		return nil, nil, false
	}
	return data[n : n+int(size)], data[n+int(size):], true
}

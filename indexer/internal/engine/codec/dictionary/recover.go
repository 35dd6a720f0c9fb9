package dictionary

import (
	"bytes"
	"encoding/binary"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
)

// Recover rebuilds the index of a dictionary whose section was cut off after a run.
// It decodes keys, but no postings or positions. Nothing has vouched for data yet,
// so the caller must compare the index with a checksum before it uses the result.
func Recover(data []byte, content Content, stop func() bool) Dictionary {
	r := recovery{stop: stop, Dictionary: Dictionary{
		data: data, hasPostings: content != KeysOnly, hasPositions: content == WithPositions,
	}}
	for at, ok := 0, true; ok && at < len(data) && !stop(); {
		if r.hasPostings {
			at, ok = r.findRun(at)
		} else {
			at, ok = r.block(at)
		}
	}
	r.count = len(r.offsets) / 8 * keysPerBlock
	return r.Dictionary
}

type recovery struct {
	Dictionary
	stop                func() bool
	postings, positions uint64 // of the next key
}

// findRun indexes the run that begins at start, and returns its end.
//
// Nothing points to a run's keys. But their first block has start as its second
// number, and their sizes add up to exactly the bytes between start and that block.
func (r *recovery) findRun(start int) (end int, ok bool) {
	second, indexed := binary.AppendUvarint(nil, uint64(start)), len(r.offsets)
	for at := start + 1; at < len(r.data) && !r.stop(); at++ {
		window := r.data[at:min(len(r.data), at+scanSize+len(second))]
		i := bytes.Index(window, second)
		if i < 0 {
			at += scanSize
			continue
		}
		at += i
		for keys := at - 1; keys > start && at-keys <= binary.MaxVarintLen64; keys-- {
			postings, size := binary.Uvarint(r.data[keys:at])
			if size != at-keys {
				break
			}
			if end, ok := r.run(uint64(start), postings, keys); ok {
				return end, true
			}
			r.heads, r.offsets = r.heads[:indexed], r.offsets[:indexed]
		}
	}
	return 0, false
}

// scanSize is how far findRun searches before it asks again whether to stop.
const scanSize = 4096

// run indexes a run if its three parts begin at these offsets.
func (r *recovery) run(positions, postings uint64, keys int) (end int, ok bool) {
	r.positions, r.postings = positions, postings
	end, ok = keys, positions <= postings && postings < uint64(keys)
	for ok && r.postings < uint64(keys) && !r.stop() {
		end, ok = r.block(end)
	}
	return end, ok && r.postings == uint64(keys) && r.positions == postings
}

// block indexes a full block of keys, and returns its end.
func (r *recovery) block(at int) (end int, ok bool) {
	d := stream.Decoder{Rest: r.data[at:]}
	if r.hasPostings && (d.Number() != r.postings || d.Number() != r.positions) {
		return 0, false
	}
	var head, previous uint64
	for i := range keysPerBlock {
		lengths := d.Bytes(1)
		if d.Failed {
			return 0, false
		}
		shared, size := uint64(lengths[0]>>4), uint64(lengths[0]&15)
		if shared == longLength {
			shared += d.Number()
		}
		if size == longLength {
			size += d.Number()
		}
		if suffix := d.Bytes(size); i == 0 {
			head = HeadOf(suffix)
		}
		if shared > previous || r.hasPostings && !r.term(&d) {
			return 0, false
		}
		previous = shared + size
	}
	r.heads, r.offsets = binary.BigEndian.AppendUint64(r.heads, head), le.AppendUint64(r.offsets, uint64(at))
	return len(r.data) - len(d.Rest), !d.Failed
}

// term reads the numbers after a key, and reports whether a term can have them.
func (r *recovery) term(d *stream.Decoder) bool {
	docs, size := d.Number(), d.Number()
	r.postings += size
	if r.hasPositions {
		r.positions += d.Number()
	}
	return docs > 0 && size > 0
}

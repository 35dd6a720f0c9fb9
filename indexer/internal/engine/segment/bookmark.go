package segment

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// bookmarkVersion must rise with any change to a State, to the stages, or to the bytes that a merge writes.
const bookmarkVersion = 1

// Bookmark is a place from which a merge can go on.
type Bookmark struct {
	// Size is the length of the output up to this place.
	Size int64
	// Fraction is the progress at this place.
	Fraction float64
	// State is opaque and versioned. It does not grow with the number of terms or documents.
	State []byte
}

// MergeOptions are the optional parts of MergeFrom.
type MergeOptions struct {
	// Progress gets fractions that rise to 1, and none below From.Fraction.
	Progress func(fraction float64)
	// Drop chooses, by name, the fields to leave out. A bookmark holds only while it chooses the same ones.
	Drop func(field string) bool
	// From is nil to start. Else the output holds exactly From.Size bytes, and the writer appends to them.
	From *Bookmark
	// Written is those bytes. It must stay valid during the call.
	Written []byte
	// Mark is called once all bytes up to the bookmark's Size have been handed to the writer.
	// Its error ends the merge.
	Mark func(Bookmark) error
	// MarkEvery is the least output, in bytes, between two bookmarks.
	MarkEvery int64
}

// ErrBookmark is wrapped by the errors for a bookmark that is of another version, or does not
// belong to the sources or to the bytes written. Nothing was appended, and the caller starts over.
var ErrBookmark = errors.New("the merge cannot go on from its bookmark")

func badBookmark(reason string) error { return fmt.Errorf("%w: %s", ErrBookmark, reason) }

// identify digests the sources and the fields that are left out. Their directories stand for their bytes, which have been verified.
func identify(sources []Source, dropped []string) []byte {
	digest := sha256.New()
	var buf []byte
	for _, name := range dropped {
		digest.Write(append(appendNumbers(buf[:0], 2, uint64(len(name))), name...))
	}
	for _, source := range sources {
		s := source.Segment
		buf = appendNumbers(buf[:0], 0, uint64(s.docs), uint64(len(s.sections)))
		for i := range s.sections {
			buf = s.sections[i].appendTo(buf)
		}
		digest.Write(buf)
		for i := range (s.docs + pageDocs - 1) / pageDocs {
			if p := source.Excluded.page(i); p != nil {
				buf = le.AppendUint32(append(buf[:0], 1), uint32(i))
				for _, word := range p {
					buf = le.AppendUint64(buf, word)
				}
				digest.Write(buf)
			}
		}
	}
	return digest.Sum(nil)
}

func appendNumbers(dst []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		dst = binary.AppendUvarint(dst, n)
	}
	return dst
}

// sealOf ties a state to the other fields of its bookmark.
func sealOf(b *Bookmark, state []byte) uint32 {
	return crc32.Update(crc32.Checksum(state, stream.Castagnoli), stream.Castagnoli, appendNumbers(nil, uint64(b.Size), math.Float64bits(b.Fraction)))
}

// recoverySum covers what a resumed merge works out anew: the directory so far, the open section, and its index.
func (m *merger) recoverySum(heads, offsets []byte) (uint32, error) {
	sums := le.AppendUint32(nil, m.out.Sum())
	for _, part := range [][]byte{m.out.directory, heads, offsets} {
		sum, err := stream.Checksum(m.out.Ctx, part)
		if err != nil {
			return 0, err
		}
		sums = le.AppendUint32(sums, sum)
	}
	return crc32.Checksum(sums, stream.Castagnoli), nil
}

// mark sets a bookmark if one is due. The merge must stand between two stages, or within a dictionary between two runs.
func (m *merger) mark(within bool) {
	w := &m.out
	if m.Mark == nil || w.Len()-m.marked < max(m.MarkEvery, 1) {
		return
	}
	w.Flush()
	if w.Err != nil {
		return
	}
	open, openKind := &dictionary.Writer{}, kind(0)
	if within {
		open, openKind = &m.terms.Keys, m.open
	}
	var sum uint32
	sum, w.Err = m.recoverySum(open.Index())
	if w.Err != nil {
		return
	}
	state := append(appendNumbers(nil, bookmarkVersion), m.identity...)
	state = appendNumbers(state, uint64(m.stage), uint64(m.done), uint64(openKind), uint64(sum))
	directory := stream.Decoder{Rest: w.directory}
	for directory.Number(); len(directory.Rest) > 0; {
		s := readSection(&directory)
		field, _ := slices.BinarySearchFunc(m.fields, s.field, fieldKey.compare)
		state = appendNumbers(state, uint64(s.kind), uint64(field), s.count, s.total, s.size)
	}
	b := Bookmark{Size: w.Len(), Fraction: m.fraction()}
	b.State = le.AppendUint32(state, sealOf(&b, state))
	m.marked, w.Err = b.Size, m.Mark(b)
}

// openBookmark checks From, and returns what follows the identity of the sources in its state.
func (m *merger) openBookmark() (*stream.Decoder, error) {
	end := max(0, len(m.From.State)-4)
	state := &stream.Decoder{Rest: m.From.State[:end]}
	switch v := state.Number(); {
	case !state.Failed && v != bookmarkVersion:
		return nil, badBookmark(fmt.Sprintf("it has version %d, not %d", v, bookmarkVersion))
	case state.Failed || sealOf(m.From, m.From.State[:end]) != le.Uint32(m.From.State[end:]):
		return nil, badBookmark("it is damaged")
	case !bytes.Equal(state.Bytes(sha256.Size), m.identity):
		return nil, badBookmark("it belongs to other sources or exclusions")
	case int64(len(m.Written)) != m.From.Size:
		return nil, badBookmark(fmt.Sprintf("it follows %d bytes of output, not %d", m.From.Size, len(m.Written)))
	}
	return state, nil
}

// resume brings a merger that has just started to the place of From. It writes nothing.
func (m *merger) resume() error {
	state, err := m.openBookmark()
	if err != nil {
		return err
	}
	w, body := &m.out, &stream.Decoder{Rest: m.Written}
	stage, done, openKind, wantSum := state.Number(), state.Number(), kind(state.Number()), state.Number()
	header := body.Bytes(uint64(headerSize))
	sections, err := m.recoverDirectory(state, body)
	if err != nil {
		return err
	}
	changed := badBookmark("the output so far is damaged, or belongs to another merge")
	if state.Failed || body.Failed || stage > uint64(m.stages()) || !bytes.Equal(header, w.Buf) {
		return changed
	}
	m.stage, m.done, m.marked = int(stage), int64(done), m.From.Size
	if err := w.Resume(m.From.Size, body.Rest); err != nil {
		return err
	}
	field, part := fieldKey{}, stageNorms
	if documentStages <= m.stage && m.stage < m.stages() {
		field, part = m.fieldStage()
	}
	m.begun = dictionary.Recover(body.Rest, openKind.content(field.typ), w.Tick)
	sum, err := m.recoverySum(m.begun.Index())
	switch {
	case w.Stopped():
		return w.Err
	case err != nil:
		return err
	case uint64(sum) != wantSum:
		return changed
	case part != stageNorms:
		m.reenterField(field, part, sections)
	}
	return w.Err
}

// recoverDirectory files the finished sections that state lists, and takes their bytes from body.
func (m *merger) recoverDirectory(state, body *stream.Decoder) (sections []section, err error) {
	for len(state.Rest) > 0 && !state.Failed {
		k, field := kind(state.Number()), state.Number()
		s := section{kind: k, count: state.Number(), total: state.Number(), size: state.Number()}
		if k > kindSequences && field < uint64(len(m.fields)) {
			s.field = m.fields[field]
		}
		s.data = body.Bytes(s.size)
		if s.checksum, err = stream.Checksum(m.out.Ctx, s.data); err != nil {
			return nil, err
		}
		m.out.directory, sections = s.appendTo(m.out.directory), append(sections, s)
	}
	return sections, nil
}

// reenterField reads from a field's finished sections what its later stages need.
func (m *merger) reenterField(field fieldKey, stage int, sections []section) {
	m.enterField(field)
	for i := range sections {
		switch s := &sections[i]; {
		case s.field != field:
		case s.kind == kindNorms && stage == stageTerms:
			m.norms.Open(s.data, s.count, s.total, m.docs)
		case s.kind == kindValues, s.kind == kindTerms && field.typ == mapping.Keyword:
			var values dictionary.Dictionary
			s.openDictionary(&values)
			m.recoverRanks(&values)
		}
	}
}

package segment

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/stream"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

const (
	magic      = "CLNDSEGM"
	version    = 1
	headerSize = len(magic) + 4
	footerSize = 4 + 4 + len(magic)
)

// ErrDamaged is wrapped by the errors for bytes that are not as they were written.
var ErrDamaged = errors.New("the segment is damaged")

var le = binary.LittleEndian

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

// kind says what a section holds. The numbers are part of the format.
type kind uint64

const (
	kindIDs kind = iota + 1
	kindDocByRank
	kindRankByDoc
	kindSequences
	kindNorms
	kindRemainders
	kindTerms
	kindValues
	kindColumnDocs
	kindColumnValues
	kindLong
	kindUnknown
)

// cached reports whether sections of this kind are part of the property cache.
func (k kind) cached() bool { return kindValues <= k && k <= kindColumnValues }

// content returns what a dictionary of this kind holds, in a field of a type.
func (k kind) content(typ mapping.Type) dictionary.Content {
	switch {
	case k != kindTerms:
		return dictionary.KeysOnly
	case typ == mapping.Text:
		return dictionary.WithPositions
	}
	return dictionary.WithPostings
}

// flagOptional marks a section that a reader may ignore if it does not know the kind.
const flagOptional = 1

// section is one entry of the directory.
type section struct {
	kind  kind
	flags uint64
	field fieldKey
	// count and total mean what the kind says.
	count, total uint64
	size         uint64
	checksum     uint32
	data         []byte
}

func (s *section) openDictionary(d *dictionary.Dictionary) bool {
	return d.Open(s.data, s.count, s.kind.content(s.field.typ))
}

func (s *section) appendTo(dst []byte) []byte {
	dst = appendNumbers(dst, uint64(s.kind), s.flags, s.count, s.total, s.size, uint64(s.checksum))
	for _, text := range []string{s.field.name, string(s.field.typ)} {
		dst = append(binary.AppendUvarint(dst, uint64(len(text))), text...)
	}
	return dst
}

func readSection(d *stream.Decoder) section {
	s := section{kind: kind(d.Number()), flags: d.Number(), count: d.Number(), total: d.Number(), size: d.Number(), checksum: uint32(d.Number())}
	s.field.name = string(d.Bytes(d.Number()))
	s.field.typ = mapping.Type(d.Bytes(d.Number()))
	return s
}

// Open reads the header, the footer and the directory, and nothing else.
// The segment refers to data, which must stay as it is.
func Open(data []byte) (*Segment, error) {
	body, directory, err := split(data)
	if err != nil {
		return nil, err
	}
	docs := directory.Number()
	if docs > MaxDocs {
		return nil, damaged("it claims %d documents", docs)
	}
	s := &Segment{docs: int(docs), size: int64(len(data))}
	for len(directory.Rest) > 0 && !directory.Failed {
		entry := readSection(&directory)
		entry.data = body.Bytes(entry.size)
		s.sections = append(s.sections, entry)
	}
	if directory.Failed || body.Failed || len(body.Rest) > 0 {
		return nil, damaged("its directory does not describe its sections")
	}
	for i := range s.sections {
		if err := s.attach(&s.sections[i]); err != nil {
			return nil, err
		}
	}
	for _, n := range []int{s.ids.Len(), s.docByRank.Len(), s.rankByDoc.Len(), s.sequences.Len()} {
		if n != s.docs {
			return nil, damaged("it has %d documents, but ids for %d", s.docs, n)
		}
	}
	return s, nil
}

func split(data []byte) (body, directory stream.Decoder, err error) {
	if len(data) < headerSize+footerSize || string(data[:len(magic)]) != magic {
		return body, directory, damaged("it does not start as a segment does")
	}
	if v := le.Uint32(data[len(magic):]); v > version {
		return body, directory, fmt.Errorf("the segment has format %d, but this Colonnade reads only up to %d; run a newer one", v, version)
	} else if v == 0 {
		return body, directory, damaged("it has no format version")
	}
	end := len(data) - footerSize
	size := uint64(le.Uint32(data[end:]))
	if string(data[len(data)-len(magic):]) != magic || size > uint64(end-headerSize) {
		return body, directory, damaged("its end is missing")
	}
	start := end - int(size)
	if crc32.Checksum(data[start:end+4], stream.Castagnoli) != le.Uint32(data[end+4:]) {
		return body, directory, damaged("its directory fails its checksum")
	}
	return stream.Decoder{Rest: data[headerSize:start]}, stream.Decoder{Rest: data[start:end]}, nil
}

// attach makes a section part of the segment.
func (s *Segment) attach(entry *section) error {
	if entry.kind == 0 || entry.kind >= kindUnknown {
		if entry.flags&flagOptional != 0 {
			return nil
		}
		return fmt.Errorf("the segment needs section kind %d, which this Colonnade does not know; run a newer one", entry.kind)
	}
	var ok bool
	switch entry.kind {
	case kindIDs:
		ok = entry.openDictionary(&s.ids)
	case kindDocByRank:
		ok = s.docByRank.Open(entry.data, entry.count)
	case kindRankByDoc:
		ok = s.rankByDoc.Open(entry.data, entry.count)
	case kindSequences:
		ok = s.sequences.Open(entry.data, entry.count)
	default:
		ok = s.attachToField(entry)
	}
	if !ok {
		return damaged("section kind %d of field %q has an impossible size or place", entry.kind, entry.field.name)
	}
	return nil
}

func (s *Segment) attachToField(entry *section) bool {
	if last := len(s.keys) - 1; last < 0 || s.keys[last].compare(entry.field) < 0 {
		s.keys, s.fields = append(s.keys, entry.field), append(s.fields, Field{})
	} else if s.keys[last] != entry.field {
		return false
	}
	field := &s.fields[len(s.fields)-1]
	if entry.kind.cached() {
		s.cacheSize += int64(entry.size)
	}
	switch entry.kind {
	case kindNorms:
		return field.Norms.Open(entry.data, entry.count, entry.total, s.docs)
	case kindRemainders:
		field.Norms.OpenRemainders(entry.data)
	case kindTerms:
		ok := entry.openDictionary(&field.Terms)
		s.terms += int64(field.Terms.Len())
		if entry.field.typ == mapping.Keyword {
			field.Values = field.Terms
		}
		return ok
	case kindValues:
		return entry.openDictionary(&field.Values)
	case kindColumnDocs:
		return field.Column.OpenDocs(entry.data, entry.count)
	case kindColumnValues:
		return field.Column.OpenValues(entry.data, entry.count)
	default:
		field.omitted = &omittedColumn{prose: entry.count > 0, loading: make(chan struct{}, 1)}
	}
	return true
}

// Verify checks every checksum. Together they cover all the bytes that Open does not compare.
func Verify(data []byte) error {
	s, err := Open(data)
	if err != nil {
		return err
	}
	return s.verify(context.Background())
}

func (s *Segment) verify(ctx context.Context) error {
	for _, entry := range s.sections {
		sum, err := stream.Checksum(ctx, entry.data)
		if err != nil {
			return err
		}
		if sum != entry.checksum {
			return damaged("section kind %d of field %q fails its checksum", entry.kind, entry.field.name)
		}
	}
	return nil
}

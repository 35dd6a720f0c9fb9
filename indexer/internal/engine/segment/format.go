package segment

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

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

var (
	le         = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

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

func (s *section) appendTo(dst []byte) []byte {
	dst = appendNumbers(dst, uint64(s.kind), s.flags, s.count, s.total, s.size, uint64(s.checksum))
	for _, text := range []string{s.field.name, string(s.field.typ)} {
		dst = append(binary.AppendUvarint(dst, uint64(len(text))), text...)
	}
	return dst
}

// decoder reads bytes that nothing has vouched for yet.
type decoder struct {
	rest   []byte
	failed bool
}

func (d *decoder) number() uint64 {
	n, size := binary.Uvarint(d.rest)
	if size <= 0 {
		d.failed = true
		return 0
	}
	d.rest = d.rest[size:]
	return n
}

func (d *decoder) bytes(n uint64) []byte {
	if n > uint64(len(d.rest)) {
		d.failed = true
		return nil
	}
	taken := d.rest[:n:n]
	d.rest = d.rest[n:]
	return taken
}

func (d *decoder) section() section {
	s := section{kind: kind(d.number()), flags: d.number(), count: d.number(), total: d.number(), size: d.number(), checksum: uint32(d.number())}
	s.field.name = string(d.bytes(d.number()))
	s.field.typ = mapping.Type(d.bytes(d.number()))
	return s
}

// Open reads the header, the footer and the directory, and nothing else.
// The segment refers to data, which must stay as it is.
func Open(data []byte) (*Segment, error) {
	body, directory, err := split(data)
	if err != nil {
		return nil, err
	}
	docs := directory.number()
	if docs > MaxDocs {
		return nil, damaged("it claims %d documents", docs)
	}
	s := &Segment{docs: int(docs), size: int64(len(data))}
	for len(directory.rest) > 0 && !directory.failed {
		entry := directory.section()
		entry.data = body.bytes(entry.size)
		s.sections = append(s.sections, entry)
	}
	if directory.failed || body.failed || len(body.rest) > 0 {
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

func split(data []byte) (body, directory decoder, err error) {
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
	if crc32.Checksum(data[start:end+4], castagnoli) != le.Uint32(data[end+4:]) {
		return body, directory, damaged("its directory fails its checksum")
	}
	return decoder{rest: data[headerSize:start]}, decoder{rest: data[start:end]}, nil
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
		ok = s.ids.open(entry)
	case kindDocByRank:
		ok = s.docByRank.open(entry)
	case kindRankByDoc:
		ok = s.rankByDoc.open(entry)
	case kindSequences:
		ok = s.sequences.open(entry)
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
		return field.Norms.open(entry, s.docs)
	case kindRemainders:
		field.Norms.remainders = entry.data
	case kindTerms:
		ok := field.Terms.open(entry)
		s.terms += int64(field.Terms.Len())
		if entry.field.typ == mapping.Keyword {
			field.Values = field.Terms
		}
		return ok
	case kindValues:
		return field.Values.open(entry)
	case kindColumnDocs:
		return field.Column.docs.open(entry)
	case kindColumnValues:
		return field.Column.values.open(entry)
	default:
		field.Long = true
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
		sum, err := checksum(ctx, entry.data)
		if err != nil {
			return err
		}
		if sum != entry.checksum {
			return damaged("section kind %d of field %q fails its checksum", entry.kind, entry.field.name)
		}
	}
	return nil
}

// checksum reads data in pieces, because it may be gigabytes that are still on disk.
func checksum(ctx context.Context, data []byte) (sum uint32, err error) {
	for piece := range slices.Chunk(data, spillSize) {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		sum = crc32.Update(sum, castagnoli, piece)
	}
	return sum, nil
}

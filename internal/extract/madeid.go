package extract

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/unicode/norm"
)

// countedDocuments is how many documents of a file are counted by content.
// Later ones are told apart by their position, which takes no memory.
const countedDocuments = 200_000

// madeIDs makes ids from content, so that they outlast a file's name, spelling and order.
// Collections hold them: a change to how they are made would duplicate what is fed again.
type madeIDs struct {
	seen     map[uint64]uint32
	position int
}

func (m *madeIDs) nextFile() {
	if m.position = 0; len(m.seen) > countedDocuments {
		m.seen = nil
	}
}

// next returns the id as JSON. Equal documents get a number after the same hash.
func (m *madeIDs) next(sum [sha256.Size]byte) jsontext.Value {
	id := fmt.Appendf(nil, `"%x`, sum[:12])
	if m.position++; m.position > countedDocuments {
		return fmt.Appendf(id, `-at-%d"`, m.position)
	}
	if m.seen == nil {
		m.seen = map[uint64]uint32{}
	}
	key := binary.BigEndian.Uint64(sum[:])
	if m.seen[key]++; m.seen[key] > 1 {
		id = fmt.Appendf(id, "-%d", m.seen[key])
	}
	return append(id, '"')
}

func (f *file) withMadeID(line int, object []byte, members []Member) ([]byte, error) {
	if len(members) == 0 {
		return nil, errors.New("the document is empty")
	}
	if !f.MakeIDs && f.once("made ids") {
		f.warn(line, `there is no "id", so ids are made from content: a document replaces an equal one of an earlier feed, `+
			"and one that has changed is added; --id-field names a field to use")
	}
	return withID(object, members, f.made.next(contentHash(members)))
}

// contentHash overlooks the order and spelling of names, empty values, and the spelling of white space, numbers and dates.
func contentHash(members []Member) [sha256.Size]byte {
	pairs := make([][2]string, 0, len(members))
	for _, m := range members {
		if value := plainValue(m.Value); value != "" {
			name := m.Name
			if name == displacedID { // A table's column has this name already, where a member of JSON has yet to get it.
				name = "id"
			}
			pairs = append(pairs, [2]string{nameKey(name), value})
		}
	}
	slices.SortFunc(pairs, func(a, b [2]string) int { return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(a[1], b[1])) })
	var content []byte
	for _, pair := range pairs {
		for _, text := range pair {
			content = append(binary.AppendUvarint(content, uint64(len(text))), text...)
		}
	}
	return sha256.Sum256(content)
}

func plainValue(value jsontext.Value) string {
	switch value.Kind() {
	case 'n':
		return ""
	case '"':
		text := unquote(value)
		if instant, ok := parseISODate(text); ok {
			return instant.UTC().Format("2006-01-02T15:04:05.999999999Z")
		}
		return cleanText(text)
	case '0':
		// A float64 tells apart all numbers that are spelled this briefly.
		const brief = 16
		if n, err := strconv.ParseFloat(string(value), 64); err == nil && len(value) < brief {
			return strconv.FormatFloat(n, 'f', -1, 64)
		}
		return withoutZeroFraction(string(value))
	case '{', '[':
		value = value.Clone()
		_ = value.Format(jsontext.ReorderRawObjects(true)) // What it refuses stays as it is, and the indexer refuses that too.
	}
	return string(value)
}

// nameKey is the same for "In Stock", "in_stock" and "INSTOCK".
func nameKey(name string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || unicode.IsSpace(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFC.String(name))
}

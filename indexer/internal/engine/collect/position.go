package collect

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// Position is the place of a hit in the order of a search. It holds values, not the name of a
// version, so it stays valid after the hit is deleted, and on any number of columns.
type Position struct {
	// Order is a checksum of the sort's fields, types and directions.
	Order   uint32  `json:"order"`
	SortKey []byte  `json:"sortKey,omitempty"`
	Score   float32 `json:"score,omitempty"`
	ID      []byte  `json:"id"`
	// Collection is empty unless the search was about several.
	Collection string `json:"-"`
	// Inclusive keeps a hit that is at the position itself. In sets it.
	Inclusive bool `json:"inclusive,omitempty"`
}

// PositionOf returns the position of a hit, from which another search can go on.
func (p *Plan) PositionOf(hit Hit) *Position {
	return &Position{Order: p.order.checksum(), SortKey: hit.SortKey, Score: hit.Score, ID: []byte(hit.ID), Collection: hit.Collection}
}

// In returns the position as one of several collections must apply it. A hit with the same values and the same id
// comes later if the name of its collection does. In returns nil for nil.
func (p *Position) In(collection string) *Position {
	if p == nil {
		return nil
	}
	own := *p
	own.Inclusive = p.Collection != "" && collection > p.Collection
	return &own
}

func (o order) checksum() uint32 {
	var text []byte
	for _, key := range o {
		text = fmt.Appendf(text, "%q %s %t,", strings.ToLower(key.field.Name), key.field.Type, key.descending)
	}
	return crc32.ChecksumIEEE(text)
}

func (o order) checkPosition(p *Position) error {
	if p == nil {
		return nil
	}
	rest, whole := p.SortKey, true
	for i := 0; i < len(o) && !o.byID() && whole; i++ {
		var key []byte
		key, rest = cutKey(rest, o[i].isTextual(), o[i].descending)
		whole = key != nil
	}
	if p.Order != o.checksum() || !whole || len(rest) > 0 {
		return query.Errorf(0, "the position to search after belongs to another sort, or a field of the sort has changed its type; start again from the first page")
	}
	return nil
}

// idsPassed counts the segment's ids that a tie with the position leaves out: the first, or if they fall the last.
func (p *Position) idsPassed(s *segment.Segment, falling bool) int {
	// A zero byte after a key makes the next key.
	boundary := p.ID
	if p.Inclusive == falling {
		boundary = append(boundary[:len(boundary):len(boundary)], 0)
	}
	if falling {
		return s.Docs() - s.IDs().Below(boundary)
	}
	return s.IDs().Below(boundary)
}

// The token of a position is in base64url: a byte for the format, four each for the order and the score,
// the sort key, the id and the collection, each after its length, and a CRC-32 of all that.
const (
	tokenFormat = 1
	// MaxTokenBytes is above the length of any token that a search returns.
	MaxTokenBytes = 64 << 10
)

// Token returns the position as text that is safe in a URL and in a shell.
func (p *Position) Token() string {
	data := binary.LittleEndian.AppendUint32([]byte{tokenFormat}, p.Order)
	data = binary.LittleEndian.AppendUint32(data, math.Float32bits(p.Score))
	for _, part := range [][]byte{p.SortKey, p.ID, []byte(p.Collection)} {
		data = append(binary.AppendUvarint(data, uint64(len(part))), part...)
	}
	return base64.RawURLEncoding.EncodeToString(binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(data)))
}

// ParseToken is the inverse of Token. Its errors are of type *query.Error.
func ParseToken(token string) (*Position, error) {
	if len(token) <= MaxTokenBytes {
		if p, ok := parseToken(token); ok {
			return p, nil
		}
	}
	return nil, query.Errorf(0, "%.40q is no position to search after; pass on what the last page gave as next, unchanged", token)
}

func parseToken(token string) (_ *Position, ok bool) {
	const headBytes = 9
	data, err := base64.RawURLEncoding.DecodeString(token)
	end := len(data) - crc32.Size
	if err != nil || end < headBytes || data[0] != tokenFormat || crc32.ChecksumIEEE(data[:end]) != binary.LittleEndian.Uint32(data[end:]) {
		return nil, false
	}
	var parts [3][]byte
	rest := data[headBytes:end]
	for i := range parts {
		size, n := binary.Uvarint(rest)
		if n <= 0 || size > uint64(len(rest)-n) {
			return nil, false
		}
		parts[i], rest = rest[n:][:size], rest[n:][size:]
	}
	score := math.Float32frombits(binary.LittleEndian.Uint32(data[5:]))
	p := &Position{Order: binary.LittleEndian.Uint32(data[1:]), Score: score, SortKey: parts[0], ID: parts[1], Collection: string(parts[2])}
	return p, len(rest) == 0 && score >= 0 && score <= math.MaxFloat32
}

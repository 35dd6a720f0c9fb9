package collect

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"math"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/analysis"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/values"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// maxRanges bounds the bounds of one grouping.
const maxRanges = 1000

// Grouper divides documents by a field, for a facet or a level of chapters. It names each group by a key.
type Grouper struct {
	sortKey
	ranges []string
	limit  int
	// texts or numbers holds the bounds as the index would. One that no number reaches is left out.
	texts   [][]byte
	numbers []uint64
}

func newGroupers(m mapping.Mapping, groupings []Grouping, most int, what string) ([]*Grouper, error) {
	if len(groupings) > most {
		return nil, query.Errorf(0, "there can be %d %s at most", most, what)
	}
	var groupers []*Grouper
	for _, grouping := range groupings {
		key, err := newSortKey(m, grouping.SortField, "group")
		if err != nil {
			return nil, err
		}
		g := &Grouper{sortKey: key, ranges: grouping.Ranges, limit: grouping.Limit}
		if err := g.parseBounds(); err != nil {
			return nil, err
		}
		groupers = append(groupers, g)
	}
	return groupers, nil
}

func (g *Grouper) parseBounds() error {
	if len(g.ranges) > maxRanges {
		return query.Errorf(0, "the ranges of %q have more than %d bounds", g.field.Name, maxRanges)
	}
	var last []byte
	for i, bound := range g.ranges {
		key := []byte(bound)
		if g.field.Type == mapping.Text {
			key = new(analysis.Analyzer).AppendWholeKey(nil, key)
		}
		if g.isTextual() {
			g.texts = append(g.texts, key)
		} else {
			least, reached, err := search.LeastValue(g.field, bound)
			if err != nil {
				return query.Errorf(0, "%v", err)
			}
			key = []byte{missingKey}
			if reached {
				key, g.numbers = appendNumberKey(nil, least), append(g.numbers, least)
			}
		}
		if i > 0 && bytes.Compare(key, last) < 0 {
			return query.Errorf(0, "the bounds of %q must rise, but %.40q follows %.40q", g.field.Name, bound, g.ranges[i-1])
		}
		last = key
	}
	return nil
}

func (g *Grouper) reader(s *segment.Segment) *reader {
	r := g.sortKey.reader(s)
	r.ranged, r.bounds = len(g.ranges) > 0, g.numbers
	for _, text := range g.texts {
		r.bounds = append(r.bounds, uint64(r.values.Below(text)))
	}
	return r
}

func (g *Grouper) flip() uint64 {
	if g.descending {
		return math.MaxUint64
	}
	return 0
}

// Cut splits the key of a group from those that follow it.
func (g *Grouper) Cut(keys []byte) (key, rest []byte) {
	return cutKey(keys, g.isTextual() && len(g.ranges) == 0, g.descending)
}

// Folded returns the name under which documents hold the field, if the values of its groups lack their case and accents, and else "".
func (g *Grouper) Folded() string {
	if g.field.Type == mapping.Text && len(g.ranges) == 0 {
		return g.field.Source()
	}
	return ""
}

// Group is the documents that have one value, or a value in one range. With neither, it is those that lack the field.
type Group struct {
	// Value is spelled as in a document.
	Value json.RawMessage
	// Range counts from 0, which is below the first bound. From and To are its bounds.
	Range    *int
	From, To string
	Count    int64
}

// Group describes the group of a key, but for its count.
func (g *Grouper) Group(key []byte) (group Group) {
	var value any
	switch {
	case key[0] == missingKey:
		return group
	case g.isTextual() && len(g.ranges) == 0:
		value = textOfKey(key)
	case len(g.ranges) == 0:
		value = g.number(binary.BigEndian.Uint64(key[1:]) ^ g.flip())
	default:
		n := int(binary.BigEndian.Uint64(key[1:]) ^ g.flip())
		group.Range = &n
		if n > 0 {
			group.From = g.ranges[n-1]
		}
		if n < len(g.ranges) {
			group.To = g.ranges[n]
		}
		return group
	}
	group.Value, _ = json.Marshal(value) // A float in the index is finite.
	return group
}

func (g *Grouper) number(key uint64) any {
	switch g.field.Type {
	case mapping.Float:
		return values.KeyFloat(key)
	case mapping.Boolean:
		return values.KeyInt(key) != 0
	case mapping.Date:
		return time.UnixMicro(values.KeyInt(key)).UTC().Format(time.RFC3339Nano)
	}
	return values.KeyInt(key)
}

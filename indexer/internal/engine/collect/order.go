package collect

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
)

// maxSortKeys bounds the fields of a sort, and apart from those the levels of chapters.
const maxSortKeys = 8

// ScoreField stands for the score in a sort.
const ScoreField = "_score"

// sortKey is a SortField bound to a mapping.
type sortKey struct {
	field      mapping.Field
	descending bool
}

// The score and the id are the fields that have no type.
func (k sortKey) isScore() bool { return k.field.Type == "" && k.field.Name == ScoreField }

func (k sortKey) isID() bool { return k.field.Type == "" && k.field.Name == mapping.IDField }

func (k sortKey) isTextual() bool {
	return k.field.Type == mapping.Text || k.field.Type == mapping.Keyword || k.isID()
}

// newSortKey binds a field whose whole values a collector will read.
func newSortKey(m mapping.Mapping, f SortField, purpose string) (sortKey, error) {
	field, ok, err := search.FieldNamed(m, f.Field)
	switch {
	case err != nil:
		return sortKey{}, err
	case !ok && f.As == "":
		return sortKey{}, query.Errorf(0, "cannot %s by %.300q: the collection has no such field", purpose, f.Field)
	case !ok:
		field.Name = f.Field
	}
	field.Type = cmp.Or(f.As, field.Type.Indexed())
	return sortKey{field, f.Descending}, nil
}

// order is the order of hits. With no keys it is by score. Ties go by id, and then by collection.
type order []sortKey

func scoreKey(descending bool) sortKey { return sortKey{mapping.Field{Name: ScoreField}, descending} }

func newOrder(m mapping.Mapping, sort []SortField) (o order, err error) {
	if len(sort) > maxSortKeys {
		return nil, query.Errorf(0, "a sort can have %d fields at most", maxSortKeys)
	}
	if slices.Equal(sort, []SortField{{Field: ScoreField, Descending: true}}) {
		return nil, nil
	}
	for _, field := range sort {
		key := scoreKey(field.Descending)
		if field.Field != ScoreField {
			if key, err = newSortKey(m, field, "sort"); err != nil {
				return nil, err
			}
		}
		o = append(o, key)
	}
	return o, nil
}

func (o order) byScore() bool { return len(o) == 0 }

func (o order) byID() bool { return len(o) == 1 && o[0].isID() }

func (o order) byFallingID() bool { return o.byID() && o[0].descending }

// compare is the one order of hits; topHits and table only follow it faster within a segment.
func (o order) compare(a, b Hit) int {
	var first int
	switch {
	case o.byScore():
		first = cmp.Compare(b.Score, a.Score)
	case o.byFallingID():
		first = strings.Compare(b.ID, a.ID)
	default:
		first = bytes.Compare(a.SortKey, b.SortKey)
	}
	if first != 0 {
		return first
	}
	return cmp.Or(strings.Compare(a.ID, b.ID), strings.Compare(a.Collection, b.Collection), cmp.Compare(a.Sequence, b.Sequence))
}

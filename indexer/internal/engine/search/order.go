package search

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
)

// maxSortKeys bounds the fields of a sort, and apart from those the levels of chapters.
const maxSortKeys = 8

// sortKey is one field of an order.
type sortKey struct {
	field      mapping.Field
	descending bool
}

// scoreField stands for the score among the fields.
var scoreField = mapping.Field{Name: client.ScoreField}

var bestFirst = sortKey{scoreField, true}

// order is the order of hits. With no keys it is by score. Ties go by id.
type order []sortKey

func (q *Query) parseOrder(s mapping.Mapping, sort []string) (err error) {
	if len(sort) > maxSortKeys {
		return query.Errorf(0, "a sort can have %d fields at most", maxSortKeys)
	}
	for _, spelling := range sort {
		name, descending := strings.CutPrefix(spelling, "-")
		key := sortKey{scoreField, descending}
		if name != scoreField.Name {
			if key.field, err = q.valuesOf(s, name, "sort"); err != nil {
				return err
			}
		}
		q.order = append(q.order, key)
	}
	if slices.Equal(q.order, order{bestFirst}) {
		q.order = nil
	}
	return nil
}

// valuesOf returns a field whose whole values the query will read.
func (q *Query) valuesOf(s mapping.Mapping, name, purpose string) (mapping.Field, error) {
	field, ok, err := fieldNamed(s, query.Target{Field: name})
	switch {
	case err != nil:
		return field, err
	case !ok:
		return field, query.Errorf(0, "cannot %s by %.300q: the collection has no such field", purpose, name)
	case field.Type == mapping.Text:
		q.wholeValues = append(q.wholeValues, wholeValueUse{field: field})
	}
	field.Type = field.Type.Indexed()
	return field, nil
}

func (o order) byScore() bool { return len(o) == 0 }

func (o order) byID() bool { return len(o) == 1 && o[0].field == idField }

func (o order) byFallingID() bool { return o.byID() && o[0].descending }

// compare is the one order of hits; collector and table only follow it faster within a segment.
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
	return cmp.Or(strings.Compare(a.ID, b.ID), cmp.Compare(a.Sequence, b.Sequence))
}

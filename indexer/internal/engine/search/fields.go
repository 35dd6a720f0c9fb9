package search

import (
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// FieldNamed returns the field that a user means. The id is a field with no type.
func FieldNamed(m mapping.Mapping, name string) (field mapping.Field, ok bool, err error) {
	return fieldNamed(m, query.Target{Field: name})
}

// LeastValue returns the least value in a numeric field's column that reaches a bound, if any does.
func LeastValue(field mapping.Field, bound string) (value uint64, ok bool, err error) {
	reached, fractional, err := numericSide(field, query.Bound{Text: bound}, false)
	if field.Type == mapping.Float {
		reached = fractional
	}
	return reached.least, reached != noValues, err
}

// CheckColumn refuses to read a column that the first release has left out of a segment, until the rebuild has brought it back.
// The position is that of the field in the query, or 0.
func CheckColumn(sources []segment.Source, field mapping.Field, position int) error {
	for i := 0; i < len(sources) && field.Type == mapping.Text; i++ {
		if sources[i].Segment.Field(field.IndexName(), mapping.Text).Long {
			return query.Errorf(position, "field %q serves no sort, no group and no comparison yet, because an earlier release indexed a value longer than 1024 bytes in it; "+
				"its index is rebuilt by itself once all indexers are upgraded", field.Name)
		}
	}
	return nil
}

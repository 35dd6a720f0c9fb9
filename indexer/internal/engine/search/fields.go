package search

import (
	"context"
	"errors"
	"runtime/debug"

	"github.com/colonnade-search/colonnade/indexer/internal/base/panics"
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

// LoadColumn brings the column of a text field into memory in the sources that leave it out.
// The position is that of the field in the query, or 0.
func LoadColumn(ctx context.Context, sources []segment.Source, field mapping.Field, position int) (err error) {
	if field.Type != mapping.Text {
		return nil
	}
	defer panics.Recover(&err, debug.SetPanicOnFault(true), func() error { return segment.Recheck(sources) })
	for _, source := range sources {
		err := source.Segment.LoadColumn(ctx, field)
		if errors.Is(err, segment.ErrColumnTooLarge) {
			return query.Errorf(position, "field %q holds prose, and serves no sort, no group and no comparison because %v; "+
				"use a sub-field of type text with the analyzer keyword", field.Name, err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

package mapping

import (
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/internal/gateway/table"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

// NeedsDocuments reports whether the items of the table must have the client's numbers.
func (p *Plan) NeedsDocuments() bool {
	names := func(a table.Aggregate) bool {
		return a.Function == wire.ByFrequency || a.Function == wire.RepresentativeOf
	}
	return slices.Contains(p.Values, EntryID) ||
		slices.ContainsFunc(p.Table.Levels, func(l table.Level) bool { return slices.ContainsFunc(l.Aggregates, names) })
}

// Item is a file as the table needs it.
func (p *Plan) Item(f *File, row uint32) table.Item {
	item := table.Item{Row: row, Document: f.Document, Values: make([]wire.Variant, len(p.Values))}
	for i, name := range p.Values {
		item.Values[i] = p.View.Cell(f, name).Value
	}
	return item
}

// GroupValue returns a column of a group: an aggregate, named by its alias or by its function and property,
// or the key of the group or of one above it.
func (p *Plan) GroupValue(t *table.Table, level, index int, column wire.Column) wire.Variant {
	for i, aggregate := range p.Table.Levels[level].Aggregates {
		counts := aggregate.Function == wire.Count || aggregate.Function == wire.ChildCount
		if column.Property.Name != "" && strings.EqualFold(column.Property.Name, p.Aliases[level][i]) ||
			column.Function == aggregate.Function && (counts || p.Values[aggregate.Value] == column.Property) {
			return t.Groups[level][index].Aggregates[i]
		}
	}
	for ; column.Function == wire.NoFunction; level, index = level-1, t.Parent(level, index) {
		if p.Values[p.Table.Levels[level].Key.Value] == column.Property {
			return t.Groups[level][index].Value
		}
		if level == 0 {
			break
		}
	}
	return wire.Variant{}
}

package present

import (
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// Across returns the shape for each of several collections. Each highlights those of the named
// fields that it has as text. A name that none has as text stays, so that New refuses it.
func (s Shape) Across(collections []mapping.Mapping) []Shape {
	shapes := slices.Repeat([]Shape{s}, len(collections))
	if len(collections) == 1 || s.Highlight == nil || len(s.Highlight.Fields) == 0 || len(s.Highlight.Fields) > mapping.MaxFields {
		return shapes
	}
	known := map[string]bool{}
	for _, name := range s.Highlight.Fields {
		known[name] = slices.ContainsFunc(collections, func(m mapping.Mapping) bool { return hasText(m, name) })
	}
	for i, m := range collections {
		own := *s.Highlight
		own.Fields = slices.DeleteFunc(slices.Clone(own.Fields), func(name string) bool { return known[name] && !hasText(m, name) })
		shapes[i].Highlight = &own
		if len(own.Fields) == 0 { // That would ask for all fields.
			shapes[i].Highlight = nil
		}
	}
	return shapes
}

func hasText(m mapping.Mapping, name string) bool {
	name, _ = m.Spell(name) // An ambiguous name is that of no field.
	field, _ := m.Lookup(name)
	return field.Type == mapping.Text
}

package mapping

import "slices"

// A definition changes in three steps. Declare puts it into Mapping.Next, and from then on segments are built with both
// definitions, each under its own IndexName. Each column rebuilds the segments whose Stamp is older. Once all have,
// Switch makes the next definitions the current ones, and merges drop what IsRetired names.

// Stamp tells which definitions a segment holds, or all segments of an index. The zero value is that of a mapping that has never changed.
type Stamp struct {
	// Generation is the newest one that it has for all its documents.
	Generation uint64 `json:"generation,omitempty"`
	// Switched is the last switch that it reflects. It may lack the definitions which that switch replaced.
	Switched uint64 `json:"switched,omitempty"`
}

// Stamp returns the stamp of a segment that is built under m.
func (m Mapping) Stamp() Stamp { return Stamp{Generation: m.Generation, Switched: m.Switched} }

// Merge returns the stamp of two segments together.
func (s Stamp) Merge(other Stamp) Stamp {
	return Stamp{Generation: min(s.Generation, other.Generation), Switched: max(s.Switched, other.Switched)}
}

// Serves reports whether a search under m finds all its fields.
func (s Stamp) Serves(m Mapping) bool { return s.Generation >= m.Switched && s.Switched <= m.Switched }

// TargetGeneration returns the generation that every segment must reach, to have the current and the next definitions.
func (m Mapping) TargetGeneration() uint64 {
	generation := m.Switched
	for i := range m.Next {
		generation = max(generation, m.Next[i].Generation)
	}
	return generation
}

// Switch returns the mapping in which the next definitions are the current ones, under the given version.
// It changes nothing, and reports false, unless indexes that have reached the generation hold all of them.
func (m Mapping) Switch(version, generation uint64) (Mapping, bool) {
	target := m.TargetGeneration()
	if len(m.Next) == 0 || generation < target {
		return m, false
	}
	m.Fields, m.Next = m.Targets(), nil
	m.Version, m.Switched = version, target
	return m, true
}

// Targets returns the fields as they will be after the switch, sorted by name.
func (m Mapping) Targets() []Field {
	fields := slices.Clone(m.Fields)
	for _, next := range m.Next {
		fields = put(fields, next)
	}
	return fields
}

// IsOutgoing reports whether a definition of m is one that the switch will replace. New values need not fit it.
func (m *Mapping) IsOutgoing(field *Field) bool {
	i, changes := search(m.Next, field.Name)
	return changes && m.Next[i].Generation != field.Generation
}

// IsRetired reports whether a name in a segment is that of a definition which neither m nor any later mapping uses.
func (m Mapping) IsRetired(indexName string) bool {
	name, generation := splitIndexName(indexName)
	current, isCurrent := m.Lookup(name)
	target, known := m.Target(name)
	switch {
	case generation > m.Generation, generation == 0 && !isCurrent: // The segment knows a later mapping.
		return false
	case isCurrent && generation == current.Generation, known && generation == target.Generation:
		return false
	}
	return true
}

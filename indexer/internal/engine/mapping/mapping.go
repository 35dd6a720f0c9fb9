// Package mapping owns the fields of a collection: their types, sub-fields, analyzers and date formats,
// the rules by which those change, and the typed values that documents and queries carry.
package mapping

import (
	"fmt"
	"slices"
	"strings"
)

// Limits of a mapping.
const (
	MaxFields         = 1000
	MaxFieldNameBytes = 255
)

// IDField names a document's id in queries and sorts. It is never a field of a mapping.
const IDField = "id"

// Mapping is an immutable set of fields. The zero value has none.
//
// A definition changes through a rebuild (rebuild.go), with one exception: an inferred integer field
// becomes a float field at its first fraction. Older segments then still hold integers.
type Mapping struct {
	// Version is the index in column 0's log of the last change.
	Version uint64 `json:"version"`
	// Born is the version that created the collection. It tells it from an earlier one of its name.
	Born  uint64 `json:"born,omitempty"`
	State State  `json:"state,omitempty"`
	// Fields holds the definitions that searches use, with those of the sub-fields. It is sorted by name.
	Fields []Field `json:"fields,omitempty"`
	// Next holds the definitions that replace or join them once every index has been rebuilt. It is sorted by name.
	Next []Field `json:"next,omitempty"`
	// Generation is the last one that a field has been given, and Switched the newest among Fields.
	Generation uint64 `json:"generation,omitempty"`
	Switched   uint64 `json:"switched,omitempty"`
	// Locations is sorted by path. Crawled stays true when the last one is removed, since its documents must still go.
	Locations []Location `json:"locations,omitempty"`
	Crawled   bool       `json:"crawled,omitempty"`
}

// Location is a directory whose files are the documents of a collection.
type Location struct {
	Path          string   `json:"path"`
	Include       []string `json:"include,omitempty"`
	Exclude       []string `json:"exclude,omitempty"`
	RescanSeconds int64    `json:"rescanSeconds,omitempty"`
}

// Equal reports whether two locations say the same.
func (l Location) Equal(other Location) bool {
	return l.Path == other.Path && l.RescanSeconds == other.RescanSeconds && slices.Equal(l.Include, other.Include) && slices.Equal(l.Exclude, other.Exclude)
}

// State says what a collection allows.
type State string

// The states of a collection.
const (
	Writable State = ""
	ReadOnly State = "ReadOnly"
	NoQuery  State = "NoQuery"
	Stopped  State = "Stopped"
	// Deleted is the last version of a collection. It has no fields.
	Deleted State = "Deleted"
)

// Exists reports whether the mapping is that of a collection.
func (m Mapping) Exists() bool { return m.Version > 0 && m.State != Deleted }

// Lookup returns the named field as searches use it.
func (m Mapping) Lookup(name string) (Field, bool) {
	if i, ok := search(m.Fields, name); ok {
		return m.Fields[i], true
	}
	return Field{}, false
}

// Target returns the named field as new values must fit it: its next definition if it has one, and else the current one.
func (m Mapping) Target(name string) (Field, bool) {
	if i, ok := search(m.Next, name); ok {
		return m.Next[i], true
	}
	return m.Lookup(name)
}

// SourceOf returns the name under which documents hold the values of the named field.
func (m Mapping) SourceOf(name string) string {
	if field, ok := m.Lookup(name); ok {
		return field.Source()
	}
	return name
}

// AppendReaders appends the current and the next definitions that index the values which documents hold under a name.
func (m *Mapping) AppendReaders(dst []*Field, source string) []*Field {
	for _, fields := range [...][]Field{m.Fields, m.Next} {
		// The sub-fields follow their parent, among the names that go on from its name with a dot or a lesser byte.
		for i, _ := search(fields, source); i < len(fields); i++ {
			field := &fields[i]
			rest, related := strings.CutPrefix(field.Name, source)
			if !related || rest != "" && rest[0] > '.' {
				break
			}
			if field.Parent == source || rest == "" && field.Parent == "" {
				dst = append(dst, field)
			}
		}
	}
	return dst
}

// DefaultFields returns the fields that a query searches if it names none: one text field for each source of values.
// That is the parent if it is text, and else its first sub-field that is.
func (m Mapping) DefaultFields() []Field {
	var fields []Field
	for _, field := range m.Fields {
		sameSource := func(chosen Field) bool { return chosen.Source() == field.Parent }
		if field.Type == Text && (field.Parent == "" || !slices.ContainsFunc(fields, sameSource)) {
			fields = append(fields, field)
		}
	}
	return fields
}

// Full reports whether the mapping has room for no other field.
func (m Mapping) Full() bool {
	count := len(m.Fields)
	for i := range m.Next {
		if _, replaces := search(m.Fields, m.Next[i].Name); !replaces {
			count++
		}
	}
	return count >= MaxFields
}

// Spell returns the name of a field, or of an object that holds fields, as the collection spells it. Letter case matters
// only where it tells two names apart. A name that the collection lacks comes back as it is.
func (m Mapping) Spell(name string) (string, error) {
	if _, ok := search(m.Fields, name); ok || name == IDField {
		return name, nil
	}
	var alike []string
	dots := strings.Count(name, ".")
	for _, field := range m.Fields {
		if outer := upToDot(field.Name, dots); outer == name {
			return name, nil
		} else if strings.EqualFold(outer, name) && !slices.Contains(alike, outer) {
			alike = append(alike, outer)
		}
	}
	switch len(alike) {
	case 0:
		return name, nil
	case 1:
		return alike[0], nil
	}
	return name, fmt.Errorf("%q may mean the field %q or %q; spell it as one of them", name, alike[0], alike[1])
}

// upToDot returns the longest start of a dotted name that has at most so many dots.
func upToDot(name string, dots int) string {
	for i := range len(name) {
		if name[i] == '.' {
			dots--
			if dots < 0 {
				return name[:i]
			}
		}
	}
	return name
}

// search returns the place of a name among sorted fields. It runs for every value that is fed, so it copies no field.
func search(fields []Field, name string) (int, bool) {
	low, high := 0, len(fields)
	for low < high {
		middle := (low + high) / 2
		switch order := strings.Compare(fields[middle].Name, name); {
		case order == 0:
			return middle, true
		case order < 0:
			low = middle + 1
		default:
			high = middle
		}
	}
	return low, false
}

// With returns the mapping with the fields added, and whether that changed it.
// A field that exists keeps its type, unless it widens; fields past MaxFields are left out.
func (m Mapping) With(fields ...Field) (Mapping, bool) {
	changed := false
	for _, field := range fields {
		has, exists := m.Target(field.Name)
		if exists && !has.yieldsTo(field) || !exists && m.Full() {
			continue
		}
		if !changed {
			m.Fields, changed = slices.Clone(m.Fields), true
		}
		m.Fields = put(m.Fields, field)
	}
	return m, changed
}

func (f Field) yieldsTo(other Field) bool {
	return f.widensTo(other) || !f.Declared && other.Declared && other.Type == f.Type
}

func (f Field) widensTo(other Field) bool {
	return !f.Declared && f.Type == Integer && other.Type == Float
}

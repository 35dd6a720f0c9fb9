// Package mapping owns the fields of a collection, their types, and the typed
// values that documents and queries carry.
package mapping

import (
	"fmt"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/client"
)

// Limits of a schema.
const (
	MaxFields         = 1000
	MaxFieldNameBytes = 255
)

// IDField names a document's id in queries and sorts. It is never a field of a schema.
const IDField = "id"

// Type is the type of a field.
type Type string

// The field types.
const (
	// Text is split into words. A query that names no field searches all text fields.
	Text Type = "text"
	// Keyword is one term, kept as it is.
	Keyword Type = "keyword"
	Integer Type = "integer"
	Float   Type = "float"
	Boolean Type = "boolean"
	Date    Type = "date"
	// Path is a keyword in the form that CleanPath gives it.
	Path Type = "path"
)

// Indexed returns the type under which the index holds the values.
func (t Type) Indexed() Type {
	if t == Path {
		return Keyword
	}
	return t
}

// Field is one typed field.
type Field struct {
	Name string `json:"name"`
	Type Type   `json:"type"`
	// Declared is false for a type that was inferred from a value.
	Declared bool `json:"declared,omitempty"`
}

// Mapping is an immutable set of fields. The zero value has none.
//
// A field's type never changes, with one exception: an inferred integer field
// becomes a float field at its first fraction. Older segments then still hold integers.
type Mapping struct {
	// Version is the index in column 0's log of the last change.
	Version uint64 `json:"version"`
	// Born is the version that created the collection. It tells it from an earlier one of its name.
	Born  uint64 `json:"born,omitempty"`
	State State  `json:"state,omitempty"`
	// Fields is sorted by name.
	Fields []Field `json:"fields,omitempty"`
	// Locations is sorted by path. Crawled stays true when the last one is removed, since its documents must still go.
	Locations []client.Location `json:"locations,omitempty"`
	Crawled   bool              `json:"crawled,omitempty"`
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

// Exists reports whether the schema is that of a collection.
func (s Mapping) Exists() bool { return s.Version > 0 && s.State != Deleted }

// Lookup returns the named field.
func (s Mapping) Lookup(name string) (Field, bool) {
	if i, ok := s.search(name); ok {
		return s.Fields[i], true
	}
	return Field{}, false
}

// Spell returns the name of a field, or of an object that holds fields, as the collection spells it. Letter case matters
// only where it tells two names apart. A name that the collection lacks comes back as it is.
func (s Mapping) Spell(name string) (string, error) {
	if _, ok := s.search(name); ok || name == IDField {
		return name, nil
	}
	var alike []string
	dots := strings.Count(name, ".")
	for _, field := range s.Fields {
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
			if dots--; dots < 0 {
				return name[:i]
			}
		}
	}
	return name
}

func (s Mapping) search(name string) (int, bool) {
	return slices.BinarySearchFunc(s.Fields, name, func(f Field, name string) int { return strings.Compare(f.Name, name) })
}

// With returns the schema with the fields added, and whether that changed it.
// A field that exists keeps its type, unless it widens; fields past MaxFields are left out.
func (s Mapping) With(fields ...Field) (Mapping, bool) {
	changed := false
	for _, field := range fields {
		i, found := s.search(field.Name)
		if found && !s.Fields[i].yieldsTo(field) || !found && len(s.Fields) >= MaxFields {
			continue
		}
		if !changed {
			s.Fields, changed = slices.Clone(s.Fields), true
		}
		if found {
			s.Fields[i] = field
		} else {
			s.Fields = slices.Insert(s.Fields, i, field)
		}
	}
	return s, changed
}

func (f Field) yieldsTo(other Field) bool {
	widens := f.Type == Integer && other.Type == Float
	return !f.Declared && (widens || other.Declared && other.Type == f.Type)
}

package mapping

import (
	"fmt"
	"slices"
	"strings"
)

// Declaration is what a caller wants of a collection's fields. Each definition has been through [Field.Resolve].
type Declaration struct {
	// Fields are added if they are missing. One that exists must agree with what its definition states, and keeps the rest.
	Fields []Field
	// Changes are whole definitions. They replace those that exist, by way of a rebuild.
	Changes []Field
}

// Declare returns the mapping after a declaration, and whether that differs from m. The result has the given version if it does.
// An error is a conflict with the fields that exist.
func (m Mapping) Declare(version uint64, d Declaration) (Mapping, bool, error) {
	e := editor{Mapping: m, before: m, version: version}
	e.Fields, e.Next = slices.Clone(m.Fields), slices.Clone(m.Next)
	// Parents go first, so that their sub-fields find them.
	for _, subFields := range []bool{false, true} {
		for i, field := range slices.Concat(d.Changes, d.Fields) {
			if (field.Parent != "") != subFields {
				continue
			}
			if err := e.declare(field, i < len(d.Changes)); err != nil {
				return m, false, err
			}
		}
	}
	if slices.Equal(e.Fields, m.Fields) && slices.Equal(e.Next, m.Next) {
		return m, false, nil
	}
	e.Version = version
	return e.Mapping, true, nil
}

// editor is a mapping in the making. It owns its slices.
type editor struct {
	Mapping
	before  Mapping
	version uint64
}

func (e *editor) declare(stated Field, replace bool) error {
	field := stated
	field.Generation = 0
	if field.Analyzer == StandardAnalyzer {
		field.Analyzer = ""
	}
	if !field.Declared {
		e.Mapping, _ = e.With(field)
		return nil
	}
	target, exists := e.Target(field.Name)
	if !exists {
		return e.add(field)
	}
	if field.Parent == "" {
		field.Parent = target.Parent
	}
	current, _ := e.Lookup(field.Name)
	switch {
	case field.Parent != target.Parent:
		return fmt.Errorf("field %q exists already, so it cannot become a sub-field; use another name", field.Name)
	case field.SameDefinition(target), !replace && target.agreesWith(stated):
	case current.widensTo(field):
		e.Fields = put(e.Fields, field)
	case !replace:
		return fmt.Errorf("field %q has %s, which cannot change without a rebuild; ask for one with rebuild=true, or use another field", field.Name, target.describe())
	case field.SameDefinition(current):
		e.Next = slices.DeleteFunc(e.Next, func(next Field) bool { return next.Name == field.Name })
	case e.Crawled && field.Parent == "" && field.Type != target.Type:
		return fmt.Errorf("field %q has type %s, which cannot change in a collection that has had locations; add a sub-field of the other type", field.Name, target.Type)
	default:
		e.schedule(field)
	}
	// A field that someone has spoken for does not widen any more.
	if i, found := search(e.Fields, field.Name); found {
		e.Fields[i].Declared = true
	}
	return nil
}

// agreesWith reports whether f has the type, and each of the options, that a definition states.
func (f Field) agreesWith(stated Field) bool {
	analyzer := f.Analyzer
	if analyzer == "" {
		analyzer = StandardAnalyzer
	}
	return stated.Type == f.Type &&
		(stated.Analyzer == "" || stated.Analyzer.Name() == analyzer.Name()) &&
		(stated.Language == "" || stated.Language == f.Language) &&
		(stated.Format == "" || stated.Format == f.Format)
}

func (e *editor) add(field Field) error {
	if e.Full() {
		return fmt.Errorf("field %q would be one more than the %d that a collection can have", field.Name, MaxFields)
	}
	if field.Parent == "" {
		e.Fields = put(e.Fields, field)
		return nil
	}
	if parent, exists := e.Lookup(field.Parent); !exists || parent.Parent != "" {
		return fmt.Errorf("sub-field %q needs a parent %q that is a field and no sub-field; declare both", field.Name, field.Parent)
	}
	// Every value that has been stored has a field, so a new parent has none yet.
	if _, mayHaveValues := e.before.Lookup(field.Parent); mayHaveValues {
		e.schedule(field)
	} else {
		e.Fields = put(e.Fields, field)
	}
	return nil
}

// schedule makes a definition the next one of its field.
func (e *editor) schedule(field Field) {
	field.Generation, e.Generation = e.version, e.version
	e.Next = put(e.Next, field)
}

// put adds a field to a sorted list, or replaces the one of its name. It changes the list in place.
func put(fields []Field, field Field) []Field {
	i, found := slices.BinarySearchFunc(fields, field, func(a, b Field) int { return strings.Compare(a.Name, b.Name) })
	if !found {
		return slices.Insert(fields, i, field)
	}
	fields[i] = field
	return fields
}

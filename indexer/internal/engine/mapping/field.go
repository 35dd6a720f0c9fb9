package mapping

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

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

// Field is the definition of one field or sub-field.
type Field struct {
	Name string `json:"name"`
	Type Type   `json:"type"`
	// Declared is false for a type that was inferred from a value.
	Declared bool `json:"declared,omitempty"`
	// Parent is set for a sub-field, which indexes the values of the field that it names in a second way.
	Parent string `json:"parent,omitempty"`
	// Analyzer and Language are for text. Language is a two-letter code.
	Analyzer Analyzer `json:"analyzer,omitempty"`
	Language string   `json:"language,omitempty"`
	// Format lists the spellings of a date, with "||" between them. Without it, dates follow ISO 8601.
	Format string `json:"format,omitempty"`
	// Generation is the version of the mapping that gave this definition to values that may have been indexed already.
	// It is 0 for a field that has had its definition from the start.
	Generation uint64 `json:"generation,omitempty"`
}

// Source returns the name under which documents hold the field's values.
func (f Field) Source() string { return cmp.Or(f.Parent, f.Name) }

// Neither byte occurs in UTF-8, so no field's name holds one.
const (
	generationMark = "\xff"
	misfitMark     = "\xfe"
)

// IndexName returns the field's name in segments. Each generation has its own, so a segment can hold two definitions of one field.
func (f Field) IndexName() string {
	if f.Generation == 0 {
		return f.Name
	}
	var room [64]byte
	return string(strconv.AppendUint(append(append(room[:0], f.Name...), generationMark...), f.Generation, 10))
}

// MisfitsName returns the name of the boolean field in segments that has an entry for each stored value that does not fit f.
func (f Field) MisfitsName() string { return f.IndexName() + misfitMark }

// splitIndexName is the inverse of IndexName and of MisfitsName.
func splitIndexName(indexName string) (name string, generation uint64) {
	name, digits, _ := strings.Cut(strings.TrimSuffix(indexName, misfitMark), generationMark)
	generation, _ = strconv.ParseUint(digits, 10, 64) // No digits mean generation 0.
	return name, generation
}

// SameDefinition reports whether two fields take the same values and index them alike.
func (f Field) SameDefinition(other Field) bool {
	f.Declared, f.Generation = other.Declared, other.Generation
	return f == other
}

// HasOptions reports whether the field has more than a name and a type, which takes cluster version 2.
func (f Field) HasOptions() bool {
	return f.Parent != "" || f.Analyzer != "" || f.Language != "" || f.Format != ""
}

// Resolve checks a definition that comes from outside, and returns it with the version of its analyzer.
// A language chooses the analyzer, unless the definition names one.
func (f Field) Resolve() (Field, error) {
	if f.Name == "" || f.Name == IDField || len(f.Name) > MaxFieldNameBytes {
		return f, fmt.Errorf("%.40q cannot name a field: use 1 to %d bytes, other than %q", f.Name, MaxFieldNameBytes, IDField)
	}
	err := f.checkOptions()
	if err == nil {
		f.Analyzer, err = resolveAnalyzer(f.Analyzer, f.Language)
	}
	if err != nil {
		return f, fmt.Errorf("field %q: %w", f.Name, err)
	}
	return f, nil
}

func (f Field) checkOptions() error {
	last, inParent := strings.CutPrefix(f.Name, f.Parent+".")
	switch {
	case f.Parent != "" && (!inParent || last == "" || strings.Contains(last, ".")):
		return fmt.Errorf("the name of a sub-field is that of its parent, a dot and one more part, such as %.300q", f.Parent+".keyword")
	case f.Type != Text && (f.Analyzer != "" || f.Language != ""):
		return errors.New("only a text field has an analyzer or a language")
	case f.Format == "":
		return nil
	case f.Type != Date:
		return errors.New("only a date field has a format")
	}
	return checkDateFormats(f.Format)
}

// describe returns the definition in words, for an error.
func (f Field) describe() string {
	text := "type " + string(f.Type)
	for _, option := range [][2]string{{"parent", f.Parent}, {"analyzer", f.Analyzer.Name()}, {"language", f.Language}, {"format", f.Format}} {
		if option[1] != "" {
			text += fmt.Sprintf(", %s %q", option[0], option[1])
		}
	}
	return text
}

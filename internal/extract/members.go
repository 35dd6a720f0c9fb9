package extract

import (
	"bytes"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// Member is one member of a JSON object.
type Member struct {
	Name  string
	Value jsontext.Value
	// start and end are the place of the quoted name in the object.
	start, end int
}

// Members lists the members of a JSON object, in order. Their values are parts of object.
func Members(object []byte) ([]Member, error) {
	d := jsontext.NewDecoder(bytes.NewBuffer(object), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	if _, err := d.ReadToken(); err != nil {
		return nil, err
	}
	var members []Member
	for d.PeekKind() != '}' {
		quoted, err := d.ReadValue()
		if err != nil {
			return nil, err
		}
		m := Member{Name: unquote(quoted), start: int(d.InputOffset()) - len(quoted), end: int(d.InputOffset())}
		value, err := d.ReadValue()
		if err != nil {
			return nil, err
		}
		m.Value = object[int(d.InputOffset())-len(value) : d.InputOffset()]
		members = append(members, m)
	}
	return members, nil
}

// memberNamed finds a member by its exact name, or else by that in any letter case.
func memberNamed(members []Member, name string) int {
	if at := slices.IndexFunc(members, func(m Member) bool { return m.Name == name }); at >= 0 {
		return at
	}
	return slices.IndexFunc(members, func(m Member) bool { return strings.EqualFold(m.Name, name) })
}

func unquote(quoted []byte) string {
	text, _ := jsontext.AppendUnquote(nil, quoted) // Only a lone surrogate fails, and is replaced.
	return string(text)
}

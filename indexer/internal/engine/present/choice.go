package present

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/document"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
)

// choice picks the parts of a document by their dotted names. The longest name that covers a part decides.
type choice struct {
	// named says whether a name is kept, and above holds the names that have a named one below them.
	named, above map[string]bool
	// rest says whether what no name covers is kept.
	rest          bool
	maxValueBytes int
}

func newChoice(s mapping.Mapping, shape Shape) (*choice, error) {
	switch {
	case len(shape.Fields) > mapping.MaxFields:
		return nil, query.Errorf(0, "at most %d fields can be chosen", mapping.MaxFields)
	case shape.MaxValueBytes < 0:
		return nil, query.Errorf(0, "maxValueBytes must not be negative")
	case len(shape.Fields) == 0 && shape.MaxValueBytes == 0:
		return nil, nil
	}
	c := &choice{named: map[string]bool{}, above: map[string]bool{}, rest: true, maxValueBytes: shape.MaxValueBytes}
	for _, spelling := range shape.Fields {
		name, dropped := strings.CutPrefix(spelling, "-")
		if name == "" || len(name) > mapping.MaxFieldNameBytes {
			return nil, query.Errorf(0, "the name of a chosen field must have 1 to %d bytes, unlike %.40q", mapping.MaxFieldNameBytes, spelling)
		}
		name, err := s.Spell(name)
		if err != nil {
			return nil, query.Errorf(0, "%v", err)
		}
		c.named[name], c.rest = !dropped, c.rest && dropped
		for i := range name {
			if name[i] == '.' {
				c.above[name[:i]] = true
			}
		}
	}
	return c, nil
}

func (c *choice) keeps(name string) bool {
	for end := len(name); end > 0; end = strings.LastIndexByte(name[:end], '.') {
		if kept, ok := c.named[name[:end]]; ok {
			return kept
		}
	}
	return c.rest
}

// apply returns the chosen parts in their order and spelling, and the members that are too large.
func (c *choice) apply(stored []byte) (chosen []byte, deferred []string, err error) {
	chosen = []byte{'{'}
	err = eachPart(stored, "", func(name string, key, value []byte) error {
		part, err := c.part(name, value)
		if c.maxValueBytes > 0 && len(part) > c.maxValueBytes {
			deferred = append(deferred, name)
		} else {
			chosen = appendPart(chosen, key, part)
		}
		return err
	})
	return append(chosen, '}'), deferred, err
}

// part returns what is left of a value, or nil.
func (c *choice) part(name string, value []byte) ([]byte, error) {
	kept := c.keeps(name)
	if !c.above[name] || !isContainer(value) {
		if kept {
			return value, nil
		}
		return nil, nil
	}
	left := []byte{value[0]}
	err := eachPart(value, name, func(name string, key, value []byte) error {
		part, err := c.part(name, value)
		left = appendPart(left, key, part)
		return err
	})
	if len(left) == 1 && !kept {
		return nil, err
	}
	return append(left, value[len(value)-1]), err
}

func isContainer(value []byte) bool { return value[0] == '{' || value[0] == '[' }

// appendPart adds a member or an element to an open object or array, unless its value is nil.
func appendPart(open, key, value []byte) []byte {
	if value == nil {
		return open
	}
	if len(open) > 1 {
		open = append(open, ',')
	}
	if key != nil {
		open = append(append(open, key...), ':')
	}
	return append(open, value...)
}

// eachPart visits the members of an object or the elements of an array, with their dotted names. Keys and values are parts of container.
func eachPart(container []byte, name string, visit func(name string, key, value []byte) error) error {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(container))
	open, err := decoder.ReadToken()
	object := open.Kind() == '{'
	next := func() (value []byte) {
		if err == nil {
			value, err = decoder.ReadValue()
		}
		end := int(decoder.InputOffset())
		return container[end-len(value) : end]
	}
	for err == nil && decoder.PeekKind() != '}' && decoder.PeekKind() != ']' {
		var key []byte
		inner := name
		if object {
			key = next()
			text, _ := jsontext.AppendUnquote(nil, key) // The decoder has checked it, or failed.
			inner = cmp.Or(string(text), document.Unnamed)
			if name != "" {
				inner = name + "." + inner
			}
		}
		if value := next(); err == nil {
			err = visit(inner, key, value)
		}
	}
	return err
}

// FieldValue is one field of a document.
type FieldValue struct {
	Exists bool
	// JSON is false if Data is the UTF-8 of a string.
	JSON bool
	Data []byte
}

// Value returns one field of a document: the UTF-8 of a string, or else JSON. Values that lie in several places come as an array.
func Value(stored []byte, field string) (value FieldValue, err error) {
	var (
		found [][]byte
		visit func(name string, key, value []byte) error
	)
	visit = func(name string, _, value []byte) error {
		if name == field && value[0] != 'n' {
			found = append(found, value)
		} else if strings.HasPrefix(field, name+".") && isContainer(value) {
			return eachPart(value, name, visit)
		}
		return nil
	}
	err = eachPart(stored, "", visit)
	switch {
	case err != nil || len(found) == 0:
		return value, err
	case len(found) > 1:
		value.Data, value.JSON = slices.Concat([]byte("["), bytes.Join(found, []byte(",")), []byte("]")), true
	case found[0][0] == '"':
		value.Data, err = jsontext.AppendUnquote(nil, found[0])
	default:
		value.Data, value.JSON = bytes.Clone(found[0]), true
	}
	value.Exists = true
	return value, err
}

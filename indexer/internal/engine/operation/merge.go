package operation

import (
	"bytes"
	"errors"
	"slices"

	"github.com/go-json-experiment/json/jsontext"
)

// Merge applies a JSON merge patch (RFC 7396) to a document, and reports whether that changes it. Objects merge,
// null removes a member, and any other value replaces the old one. An empty document is a missing one, and is always changed.
//
// What the patch does not change keeps its bytes: the order of members, white space, and the spelling of numbers and strings.
// New members go last. Both inputs must be JSON objects that are within the limits of a document.
func Merge(document, patch []byte) (merged []byte, changed bool, err error) {
	changes, _, err := splitObject(patch)
	if err != nil {
		return nil, false, err
	}
	members, closing := []member(nil), []byte("}")
	if len(document) == 0 {
		changed = true
	} else if members, closing, err = splitObject(document); err != nil {
		return nil, false, err
	}
	places := make(map[string]int, len(members))
	for i, m := range members {
		places[m.name] = i
	}
	for _, change := range changes {
		i, found := places[change.name]
		if !found {
			i = len(members)
			members = append(members, member{name: change.name, head: bytes.TrimLeft(change.head, whiteSpace)})
		}
		value, differs, err := mergeValue(members[i].value, change.value)
		if err != nil {
			return nil, false, err
		}
		if differs {
			members[i].value, changed = value, true
		}
	}
	if !changed {
		return document, false, nil
	}
	return joinObject(members, closing), true, nil
}

// mergeValue returns a member's value after a patch. A member that is not there has the value nil.
func mergeValue(old, patch []byte) (value []byte, changed bool, err error) {
	switch {
	case patch[0] == 'n':
		return nil, old != nil, nil
	case patch[0] != '{':
		return patch, old == nil || !equalValues(old, patch), nil
	case old != nil && old[0] == '{':
		return Merge(old, patch)
	}
	return Merge(nil, patch)
}

// equalValues ignores white space, escapes and the order of members. Numbers are equal only if they are spelled alike.
func equalValues(a, b []byte) bool {
	if bytes.Equal(a, b) {
		return true
	}
	x, y := jsontext.Value(slices.Clone(a)), jsontext.Value(slices.Clone(b))
	reorder := jsontext.ReorderRawObjects(true)
	return x.Format(reorder) == nil && y.Format(reorder) == nil && bytes.Equal(x, y)
}

const whiteSpace = " \t\r\n"

// member is one member of an object, as it is spelled there.
type member struct {
	name string
	// head runs from the comma or brace before the member to its value, and tail from there to the next comma.
	head, value, tail []byte
}

// splitObject returns an object's members, and what follows the value of the last.
func splitObject(object []byte) (members []member, closing []byte, err error) {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(object))
	if open, err := decoder.ReadToken(); err != nil || open.Kind() != '{' {
		return nil, nil, errors.New("only JSON objects can be merged")
	}
	start := int(decoder.InputOffset())
	for decoder.PeekKind() != '}' {
		key, err := decoder.ReadToken()
		if err != nil {
			return nil, nil, err
		}
		name := key.String()
		value, err := decoder.ReadValue()
		if err != nil {
			return nil, nil, err
		}
		if len(members) > 0 {
			comma := start + bytes.IndexByte(object[start:], ',')
			members[len(members)-1].tail, start = object[start:comma], comma+1
		}
		end := int(decoder.InputOffset())
		members = append(members, member{name: name, head: object[start : end-len(value)], value: object[end-len(value) : end]})
		start = end
	}
	if _, err := decoder.ReadToken(); err != nil {
		return nil, nil, err
	}
	return members, object[start:decoder.InputOffset()], nil
}

// joinObject leaves out the members that have no value.
func joinObject(members []member, closing []byte) []byte {
	object := []byte{'{'}
	for _, m := range members {
		if m.value == nil {
			continue
		}
		if len(object) > 1 {
			object = append(object, ',')
		}
		object = append(append(append(object, m.head...), m.value...), m.tail...)
	}
	return append(object, closing...)
}

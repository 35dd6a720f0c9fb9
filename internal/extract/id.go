package extract

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// displacedID is the name that a field "id", in any letter case, gets when another field gives the id.
const displacedID = "original_id"

// idIn returns the value of the field that is to serve as the id.
func idIn(members []Member, field string) (jsontext.Value, error) {
	source := memberNamed(members, field)
	if source < 0 {
		return nil, fmt.Errorf("the document has no field %q to take its id from", field)
	}
	id := members[source].Value
	if kind := id.Kind(); kind != '"' && kind != '0' || string(id) == `""` {
		return nil, fmt.Errorf("the field %q must hold a number or a string that is not empty, to serve as the id", field)
	}
	return id, nil
}

// withID gives the object its "id". Everything else stays byte for byte.
func withID(object []byte, members []Member, id jsontext.Value) ([]byte, error) {
	head := slices.Concat([]byte(`{"id":`), id, []byte(","))
	old := memberNamed(members, "id")
	exact, same := old >= 0 && members[old].Name == "id", old >= 0 && bytes.Equal(members[old].Value, id)
	taken := slices.ContainsFunc(members, func(m Member) bool { return m.Name == displacedID })
	switch {
	case exact && same:
		return object, nil
	case exact && taken:
		return nil, fmt.Errorf(`the field "id" would be kept as %q, but the document has that field too`, displacedID)
	case old < 0, same, taken:
		return append(head, object[1:]...), nil
	}
	return slices.Concat(head, object[1:members[old].start], []byte(`"`+displacedID+`"`), object[members[old].end:]), nil
}

// identifier gives the JSON documents of one file their ids. The first sound
// one decides: if it has an id, the rest are passed on without a look inside.
type identifier struct {
	*file
	taken, started, passing bool
	// held is a first document that may be only a wrapping. It waits for a second to show that it is none.
	held    *Document
	wrapped string
}

func (n *identifier) take(doc Document) error {
	if n.taken = true; n.held != nil {
		held := *n.held
		n.held = nil
		if err := n.take(held); err != nil {
			return err
		}
	}
	if n.passing || doc.Fault != "" {
		return n.each(doc)
	}
	members, err := Members(doc.JSON)
	if err != nil {
		return n.each(Document{Line: doc.Line, Fault: "not valid JSON: " + strings.TrimPrefix(err.Error(), "jsontext: ")})
	}
	chosen := n.IDField != "" || n.MakeIDs
	hasID := !chosen && memberNamed(members, "id") >= 0
	if !n.started {
		n.started, n.passing = true, hasID
		// This asks the cluster, so the document goes first: a feed that cannot be sent then fails in its own time.
		defer n.reviewNames(doc.Line, members)
		n.reviewFirst(doc.Line, members)
		if n.wrapped = listOfObjects(members); n.wrapped != "" && !hasID && !chosen && !doc.listed {
			n.held = &Document{Line: doc.Line, JSON: bytes.Clone(doc.JSON)}
			return nil
		}
	}
	if !hasID {
		if doc.JSON, err = n.identify(doc, members); err != nil {
			doc.Fault = err.Error()
		}
	}
	return n.each(doc)
}

func (n *identifier) identify(doc Document, members []Member) ([]byte, error) {
	if n.IDField == "" {
		return n.withMadeID(doc.Line, doc.JSON, members)
	}
	id, err := idIn(members, n.IDField)
	if err != nil {
		return nil, err
	}
	return withID(doc.JSON, members, id)
}

// end refuses a file whose only object has no id and wraps a list, as the replies of many APIs do.
func (n *identifier) end() error {
	if !n.taken {
		n.warn(1, noDocuments)
	}
	if n.held == nil {
		return nil
	}
	return &FileError{Line: n.held.Line, Err: fmt.Errorf(
		"the file is one object with no id, around the list %.40q; feed that list alone, or add --make-ids to feed it all as one document", n.wrapped)}
}

// listOfObjects names the first member that is a list of several objects.
func listOfObjects(members []Member) string {
	for _, m := range members {
		d := jsontext.NewDecoder(bytes.NewBuffer(m.Value))
		if open, _ := d.ReadToken(); open.Kind() == '[' && d.PeekKind() == '{' && d.SkipValue() == nil && d.PeekKind() == '{' {
			return m.Name
		}
	}
	return ""
}

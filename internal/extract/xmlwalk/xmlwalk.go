// Package xmlwalk owns reading users' XML as a stream: its limits, and the reasons for refusing it.
package xmlwalk

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"html"
	"io"
	"maps"
	"strings"

	"github.com/colonnade-search/colonnade/internal/filter"
)

const (
	// maxDepth is how deep elements may be nested.
	maxDepth = 1000
	// maxEntity is the most bytes that an entity stands for. Entities within it are not expanded.
	maxEntity = 256
)

// Visitor is told what a document holds. Any of its functions may be nil.
type Visitor struct {
	// Start returns false to pass over the element's content and its end.
	Start func(xml.StartElement) bool
	// Text must not keep its argument.
	Text func([]byte)
	End  func(localName string)
	// Done returns true to stop early.
	Done func() bool
}

// Walk reads a document in UTF-8, whatever it declares. It fetches no DTD or entity.
func Walk(r io.Reader, v Visitor) error {
	decoder := xml.NewDecoder(withoutDeclaration(r))
	decoder.Strict, decoder.Entity = false, xml.HTMLEntity
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	declared := false
	// skipping is the depth of the element that is passed over, or 0.
	for depth, skipping := 0, 0; v.Done == nil || !v.Done(); {
		token, err := decoder.Token()
		if err != nil {
			return reason(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if depth++; depth > maxDepth {
				return filter.Bad("its XML is nested deeper than the limit of %d levels", maxDepth)
			}
			if skipping == 0 && v.Start != nil && !v.Start(token) {
				skipping = depth
			}
		case xml.EndElement:
			if skipping == depth {
				skipping = 0
			} else if skipping == 0 && v.End != nil {
				v.End(token.Name.Local)
			}
			depth--
		case xml.CharData:
			if skipping == 0 && v.Text != nil {
				v.Text(token)
			}
		case xml.Directive:
			if bytes.HasPrefix(token, []byte("DOCTYPE")) && depth == 0 && !declared {
				decoder.Entity, declared = entities(string(token)), true
			}
		}
	}
	return nil
}

// reason blames the file for any error. Where a read has failed, the filter process reports that instead.
func reason(err error) error {
	syntax, ok := errors.AsType[*xml.SyntaxError](err)
	switch {
	case errors.Is(err, io.EOF):
		return nil
	case !ok:
		return filter.Bad("its XML cannot be read: %.100v", err)
	case strings.HasPrefix(syntax.Msg, "unexpected EOF"):
		return filter.Bad("its XML is cut short at line %d", syntax.Line)
	}
	return filter.Bad("its XML is malformed at line %d: %.100s", syntax.Line, syntax.Msg)
}

// withoutDeclaration hides the version, since Go refuses 1.1, and the byte-order mark. Lines keep their numbers.
func withoutDeclaration(r io.Reader) io.Reader {
	in := bufio.NewReader(r)
	head, _ := in.Peek(256) // An error comes again with the next read.
	rest := bytes.TrimLeft(head, "\ufeff \t\r\n")
	declaration, after, ok := bytes.Cut(rest, []byte("?>"))
	if words := bytes.Fields(declaration); ok && len(words) > 0 && string(words[0]) == "<?xml" {
		rest = after
	}
	hidden := len(head) - len(rest)
	lines := strings.Repeat("\n", bytes.Count(head[:hidden], []byte("\n")))
	_, _ = in.Discard(hidden) // These bytes are in the buffer.
	return io.MultiReader(strings.NewReader(lines), in)
}

// entities returns HTML's entities and the internal ones of a DTD (XML 1.0, section 4.2).
func entities(dtd string) map[string]string {
	known := maps.Clone(xml.HTMLEntity)
	for declaration := range strings.SplitSeq(dtd, "<!ENTITY") {
		if quote := strings.IndexAny(declaration, `"'`); quote > 0 {
			value, _, _ := strings.Cut(declaration[quote+1:], declaration[quote:quote+1])
			if name := strings.Fields(declaration[:quote]); len(name) == 1 && len(value) <= maxEntity {
				known[name[0]] = html.UnescapeString(value)
			}
		}
	}
	return known
}

// Attribute returns the value of the first attribute with that local name.
func Attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

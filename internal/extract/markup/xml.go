package markup

import (
	"bytes"
	"encoding/xml"
	"io"
	"strings"

	"github.com/colonnade-search/colonnade/internal/extract/prose"
	"github.com/colonnade-search/colonnade/internal/extract/xmlwalk"
)

// propertyDepth is how deep a title or an author may lie and still be the whole document's, as in rss/channel/title.
const propertyDepth = 3

// XMLCharset returns the encoding that an XML declaration names.
func XMLCharset(head []byte) string {
	declaration, _, _ := bytes.Cut(bytes.TrimSpace(head), []byte("?>"))
	if !bytes.HasPrefix(declaration, []byte("<?xml")) {
		return ""
	}
	return parameter(string(declaration), "encoding")
}

// XML reads the text and the attributes' values of a document of any vocabulary, in UTF-8.
func XML(doc *prose.Document, r io.Reader) error {
	t := tree{doc: doc}
	return xmlwalk.Walk(r, xmlwalk.Visitor{Start: t.start, Text: t.text, End: t.end, Done: doc.Full})
}

type tree struct {
	doc     *prose.Document
	depth   int
	drawing bool
	// closed is the element that has ended since the last text.
	closed string
	// value collects the text of a property whose element is open at valueDepth.
	value      *prose.Document
	valueDepth int
}

func (t *tree) start(element xml.StartElement) bool {
	name := strings.ToLower(element.Name.Local)
	if t.drawing = t.drawing || t.depth == 0 && name == "svg"; t.drawing && (name == "style" || name == "script") {
		return false
	}
	t.depth++
	switch name {
	case "title", "author", "creator", "description", "abstract", "created", "date":
		if t.value == nil && t.depth <= propertyDepth {
			t.value, t.valueDepth = &prose.Document{}, t.depth
		}
	}
	// Two such elements side by side are two values, as in <a>1</a><b>2</b>.
	if isInline(name) && t.closed == "" && len(element.Attr) == 0 {
		return true
	}
	t.separate()
	for _, a := range element.Attr {
		if !t.drawing && a.Name.Space == "" && a.Name.Local != "xmlns" {
			t.doc.Add(a.Value)
			t.doc.Space()
		}
	}
	return true
}

func (t *tree) text(text []byte) {
	t.closed = ""
	t.doc.Add(string(text))
	if t.value != nil {
		t.value.Add(string(text))
	}
}

func (t *tree) separate() {
	t.doc.Break()
	if t.value != nil {
		t.value.Break()
	}
}

func (t *tree) end(name string) {
	t.closed = strings.ToLower(name)
	if !isInline(t.closed) {
		t.separate()
	}
	if t.value != nil && t.depth == t.valueDepth {
		t.doc.SetProperty(t.closed, t.value.Text())
		t.value = nil
	}
	t.depth--
}

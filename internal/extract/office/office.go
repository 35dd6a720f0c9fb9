// Package office owns the filters for Office Open XML (ECMA-376) and OpenDocument,
// which are both ZIP archives of XML. Parts are read as streams, and no model is built.
package office

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"io"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/colonnade-search/colonnade/internal/extract/prose"
	"github.com/colonnade-search/colonnade/internal/extract/xmlwalk"
	"github.com/colonnade-search/colonnade/internal/filter"
)

const (
	// maxUnpacked is for all parts that are read. Pictures are not.
	maxUnpacked = 256 << 20
	// A part above bombBytes may be maxRatio times its packed size. Real XML packs about 5 to 50 to 1.
	bombBytes = 16 << 20
	maxRatio  = 400
)

// ErrNoDocument says that a file is no ZIP archive, or one of something else.
var ErrNoDocument = errors.New("no office document")

// Read gives an office document's text and properties to doc.
func Read(doc *prose.Document, file *io.SectionReader) (contentType string, err error) {
	reader, err := zip.NewReader(file, file.Size())
	if err != nil {
		return "", ErrNoDocument
	}
	a := &archive{doc: doc, parts: map[string]*zip.File{}, seen: map[string]bool{}, left: maxUnpacked}
	for _, part := range reader.File {
		a.parts[key(part.Name)] = part
	}
	switch {
	case a.has("_rels/.rels"):
		return a.openXML()
	case a.has("META-INF/manifest.xml"):
		return a.openDocument()
	}
	return "", ErrNoDocument
}

type archive struct {
	doc   *prose.Document
	parts map[string]*zip.File
	// seen has the parts whose text was taken, so that links in a circle end.
	seen map[string]bool
	// left is how many more bytes may be unpacked.
	left int64
}

// key is a part's name as it is compared (ECMA-376 part 2, section 6.2.2.3).
func key(name string) string {
	return strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(name, `\`, "/"), "/"))
}

func (a *archive) has(name string) bool { return a.parts[key(name)] != nil }

// walk reads the XML of one part. Any error is a BadFile that names the part.
func (a *archive) walk(name string, v xmlwalk.Visitor) error {
	part := a.parts[key(name)]
	switch {
	case part == nil:
		return filter.Bad("its part %.100q is missing", name)
	case part.Flags&1 != 0:
		return filter.Encrypted()
	case part.UncompressedSize64 > bombBytes && part.UncompressedSize64/maxRatio > part.CompressedSize64:
		return filter.Bad("its part %.100q unpacks to more than the limit of %d times its size", name, maxRatio)
	}
	r, err := part.Open()
	if err == nil {
		defer func() { _ = r.Close() }()
		limited := &io.LimitedReader{R: r, N: a.left}
		err = xmlwalk.Walk(transform.NewReader(limited, unicode.BOMOverride(transform.Nop)), v)
		if a.left = limited.N; a.left == 0 {
			return filter.Bad("it unpacks to more than the limit of %d MiB", maxUnpacked>>20)
		}
	}
	if err != nil {
		return filter.Bad("its part %.100q cannot be read: %v", name, err)
	}
	return nil
}

// fields returns the text of each element of a small part, by its local name.
func (a *archive) fields(name string) (map[string]string, error) {
	found := map[string]string{}
	if !a.has(name) {
		return found, nil
	}
	var text []byte
	return found, a.walk(name, xmlwalk.Visitor{
		Start: func(xml.StartElement) bool { text = text[:0]; return true },
		Text:  func(more []byte) { text = append(text, more...) },
		End:   func(name string) { found[name] = strings.TrimSpace(string(text)) },
	})
}

// paragraphs collects text by paragraph. A note or a text box can be anchored in the
// middle of a word, so its paragraphs come after the one that holds it.
type paragraphs struct {
	doc   *prose.Document
	depth int
	inner []*prose.Document
	after prose.Document
}

func (p *paragraphs) current() *prose.Document {
	if len(p.inner) == 0 {
		return p.doc
	}
	return p.inner[len(p.inner)-1]
}

func (p *paragraphs) open() {
	if p.depth++; p.depth > 1 {
		p.inner = append(p.inner, &prose.Document{})
	}
	p.current().Break()
}

func (p *paragraphs) close() {
	if p.depth--; p.depth > 0 {
		p.after.Append(p.current())
		p.inner = p.inner[:len(p.inner)-1]
		return
	}
	p.doc.Append(&p.after)
	p.after = prose.Document{}
}

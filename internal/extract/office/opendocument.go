package office

import (
	"cmp"
	"encoding/xml"
	"strings"

	"github.com/colonnade-search/colonnade/internal/extract/xmlwalk"
	"github.com/colonnade-search/colonnade/internal/filter"
)

const (
	openDocumentType = "application/vnd.oasis.opendocument."
	textNamespace    = "urn:oasis:names:tc:opendocument:xmlns:text:1.0"
)

func (a *archive) openDocument() (contentType string, err error) {
	encrypted := false
	err = a.walk("META-INF/manifest.xml", xmlwalk.Visitor{Start: func(element xml.StartElement) bool {
		encrypted = encrypted || element.Name.Local == "encryption-data"
		if xmlwalk.Attribute(element, "full-path") == "/" {
			contentType = xmlwalk.Attribute(element, "media-type")
		}
		return true
	}})
	kind, ok := strings.CutPrefix(contentType, openDocumentType)
	switch {
	case err != nil:
		return "", err
	case encrypted:
		return "", filter.Encrypted()
	case !ok || len(kind) > 32 || strings.Trim(kind, "abcdefghijklmnopqrstuvwxyz-") != "":
		return "", ErrNoDocument
	}
	meta, err := a.fields("meta.xml")
	if err != nil {
		return "", err
	}
	// Here the creator is who saved it last (OpenDocument 1.3 part 3, section 4.3.2.7).
	a.describe(meta, cmp.Or(meta["initial-creator"], meta["creator"]), meta["creation-date"])
	if a.has("content.xml") || !strings.HasSuffix(kind, "-template") { // A template may have only styles.
		err = a.openDocumentText("content.xml", kind)
	}
	// Headers and footers. Those of sheets and slides are mostly placeholders.
	if err == nil && strings.HasPrefix(kind, "text") && a.has("styles.xml") {
		err = a.openDocumentText("styles.xml", kind)
	}
	return contentType, err
}

func (a *archive) openDocumentText(part, kind string) error {
	text := paragraphs{doc: a.doc}
	// shown says for each open element whether the characters directly in it are text.
	shown := []bool{false}
	isParagraph := func(name string) bool { return name == "p" || name == "h" }
	return a.walk(part, xmlwalk.Visitor{
		Start: func(element xml.StartElement) bool {
			name := element.Name.Local
			switch name {
			case "tracked-changes", "note-citation", "ruby-text", "page-number", "number", "binary-data":
				return false
			case "p", "h":
				text.open()
			case "s", "tab", "line-break":
				text.current().Space()
			case "frame":
				if xmlwalk.Attribute(element, "anchor-type") == "as-char" {
					text.current().Space()
				}
			case "table":
				if strings.HasPrefix(kind, "spreadsheet") {
					text.current().Line(xmlwalk.Attribute(element, "name"))
				}
			}
			shown = append(shown, isParagraph(name) || shown[len(shown)-1] && element.Name.Space == textNamespace && name != "note")
			return true
		},
		Text: func(characters []byte) {
			if shown[len(shown)-1] {
				text.current().Add(string(characters))
			}
		},
		End: func(name string) {
			if shown = shown[:len(shown)-1]; isParagraph(name) {
				text.close()
			}
		},
		Done: a.doc.Full,
	})
}

func (a *archive) describe(fields map[string]string, authors, created string) {
	a.doc.SetProperty("title", fields["title"])
	a.doc.SetProperty("description", cmp.Or(fields["description"], fields["subject"]))
	a.doc.SetProperty("created", created)
	a.doc.AddAuthors(authors)
}

package office

import (
	"encoding/xml"
	"net/url"
	"path"
	"strings"

	"github.com/colonnade-search/colonnade/internal/extract/xmlwalk"
	"github.com/colonnade-search/colonnade/internal/filter"
)

const (
	openXMLType = "application/vnd.openxmlformats-officedocument."
	// maxLinks is how long a chain of parts is followed, as from a sheet to its drawing to a chart.
	maxLinks = 4
)

// link is a relationship (ECMA-376 part 2, section 6.5). kind is the last step of its type, which is the same in both editions.
type link struct{ id, kind, target string }

func (a *archive) links(from string) (links []link, err error) {
	directory, name := path.Split(from)
	list := directory + "_rels/" + name + ".rels"
	if !a.has(list) {
		return nil, nil
	}
	err = a.walk(list, xmlwalk.Visitor{Start: func(element xml.StartElement) bool {
		target := strings.ReplaceAll(xmlwalk.Attribute(element, "Target"), `\`, "/")
		if target == "" || xmlwalk.Attribute(element, "TargetMode") == "External" {
			return true
		}
		if !path.IsAbs(target) {
			target = path.Join("/", directory, target)
		}
		if plain, err := url.PathUnescape(target); err == nil && !a.has(target) {
			target = plain
		}
		links = append(links, link{xmlwalk.Attribute(element, "Id"), path.Base(xmlwalk.Attribute(element, "Type")), strings.TrimPrefix(target, "/")})
		return true
	}})
	return links, err
}

func targetOf(links []link, kind string) string {
	for _, l := range links {
		if l.kind == kind {
			return l.target
		}
	}
	return ""
}

// member is a sheet or a slide.
type member struct{ name, part string }

// outline is what a main part says before its text.
type outline struct {
	root     string
	members  []member
	from1904 bool
}

func (a *archive) outline(main string, links []link) (o outline, err error) {
	targets := map[string]string{}
	for _, l := range links {
		targets[l.id] = l.target
	}
	err = a.walk(main, xmlwalk.Visitor{
		Start: func(element xml.StartElement) bool {
			switch name := element.Name.Local; {
			case o.root == "":
				o.root = name
			case name == "workbookPr":
				from1904 := xmlwalk.Attribute(element, "date1904")
				o.from1904 = o.from1904 || from1904 == "1" || from1904 == "true"
			case name == "sheet", name == "sldId":
				for _, attribute := range element.Attr {
					if attribute.Name.Local == "id" && attribute.Name.Space != "" && targets[attribute.Value] != "" {
						o.members = append(o.members, member{xmlwalk.Attribute(element, "name"), targets[attribute.Value]})
					}
				}
			}
			return true
		},
		Done: func() bool { return o.root == "document" },
	})
	return o, err
}

func (a *archive) openXML() (contentType string, err error) {
	top, err := a.links("")
	if err != nil {
		return "", err
	}
	main := targetOf(top, "officeDocument")
	if !strings.EqualFold(path.Ext(main), ".xml") {
		return "", ErrNoDocument
	}
	core, err := a.fields(targetOf(top, "core-properties"))
	if err != nil {
		return "", err
	}
	a.describe(core, core["creator"], core["created"])
	links, err := a.links(main)
	if err != nil {
		return "", err
	}
	o, err := a.outline(main, links)
	if err != nil {
		return "", err
	}
	switch o.root {
	case "document":
		return openXMLType + "wordprocessingml.document", a.follow(main, a.runs, 0)
	case "presentation":
		return openXMLType + "presentationml.presentation", a.eachMember(o, a.runs)
	case "workbook":
		book, err := a.openWorkbook(links, o.from1904)
		if err != nil {
			return "", err
		}
		return openXMLType + "spreadsheetml.sheet", a.eachMember(o, book.sheet)
	case "":
		return "", filter.Bad("its part %.100q is empty", main)
	}
	return "", ErrNoDocument
}

func (a *archive) eachMember(o outline, read func(part string) error) error {
	for _, m := range o.members {
		a.doc.Line(m.name)
		if err := a.follow(m.part, read, 0); err != nil {
			return err
		}
	}
	return nil
}

// follow reads a part, and then those that add text to it. Layouts and masters do not: theirs is "Click to edit".
func (a *archive) follow(part string, read func(part string) error, depth int) error {
	if a.seen[key(part)] || a.doc.Full() || depth > maxLinks {
		return nil
	}
	a.seen[key(part)] = true
	if err := read(part); err != nil {
		return err
	}
	links, err := a.links(part)
	for _, l := range links {
		switch l.kind {
		case "header", "footer", "footnotes", "endnotes", "comments", "notesSlide", "drawing", "diagramData", "chart":
			if err == nil && a.has(l.target) {
				err = a.follow(l.target, a.runs, depth+1)
			}
		case "aFChunk": // Content in another format, which Word converts when it opens the file.
			a.doc.Omit("its part %.100q is in another format, and is not read", l.target)
		}
	}
	return err
}

// runs reads WordprocessingML and DrawingML, which both keep text in t and paragraphs in p, and the comments of all three formats.
func (a *archive) runs(part string) error {
	text, inText := paragraphs{doc: a.doc}, false
	return a.walk(part, xmlwalk.Visitor{
		Start: func(element xml.StartElement) bool {
			inText = false
			switch element.Name.Local {
			case "Fallback", "moveFrom", "del", "rt", "rPh", "pPr": // Said twice, deleted, or no part of a word.
				return false
			case "fld":
				return xmlwalk.Attribute(element, "type") != "slidenum"
			case "p":
				text.open()
			case "text":
				// In a run's properties it marks a content control.
				if inText = text.depth == 0; inText {
					a.doc.Break()
				}
			case "t":
				inText = true
			case "tab", "ptab", "br", "cr", "sym", "inline":
				text.current().Space()
			case "noBreakHyphen":
				text.current().Add("-")
			}
			return true
		},
		Text: func(characters []byte) {
			if inText {
				text.current().Add(string(characters))
			}
		},
		End: func(name string) {
			if inText = false; name == "p" {
				text.close()
			}
		},
		Done: a.doc.Full,
	})
}

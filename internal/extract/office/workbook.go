package office

import (
	"encoding/xml"
	"strconv"
	"strings"

	"github.com/colonnade-search/colonnade/internal/extract/xmlwalk"
	"github.com/colonnade-search/colonnade/internal/filter"
)

// maxShared bounds the shared strings that are kept. They come in the order of first use, so later ones are past the limit of text.
const maxShared = 4 * filter.MaxText

type workbook struct {
	*archive
	shared []string
	// formats has the number format of each cell style.
	formats  []numberFormat
	from1904 bool
}

func (a *archive) openWorkbook(links []link, from1904 bool) (*workbook, error) {
	w := &workbook{archive: a, from1904: from1904}
	if part := targetOf(links, "sharedStrings"); a.has(part) {
		if err := w.readShared(part); err != nil {
			return nil, err
		}
	}
	if part := targetOf(links, "styles"); a.has(part) {
		return w, w.readStyles(part)
	}
	return w, nil
}

// value collects what a cell or a shared string holds.
type value struct {
	text []byte
	open bool
}

func (v *value) start(name string) bool {
	v.open = name == "t" || name == "v"
	return name != "rPh" // The reading of Japanese text.
}

func (v *value) add(characters []byte) {
	if v.open {
		v.text = append(v.text, characters...)
	}
}

func (v *value) take() string {
	text := unescape(string(v.text))
	v.text = v.text[:0]
	return text
}

// unescape reads _x000D_ and the like (ECMA-376 part 1, section 22.9.2.19).
func unescape(text string) string {
	var plain strings.Builder
	for {
		before, after, found := strings.Cut(text, "_x")
		if plain.WriteString(before); !found || len(after) < 5 {
			return plain.String() + text[len(before):]
		}
		if code, err := strconv.ParseUint(after[:4], 16, 16); err == nil && after[4] == '_' {
			plain.WriteRune(rune(code))
			text = after[5:]
		} else {
			plain.WriteString("_x")
			text = after
		}
	}
}

func (w *workbook) readShared(part string) error {
	var v value
	size := 0
	return w.walk(part, xmlwalk.Visitor{
		Start: func(element xml.StartElement) bool { return v.start(element.Name.Local) },
		Text:  v.add,
		End: func(name string) {
			if v.open = false; name == "si" {
				size += len(v.text) + 8
				w.shared = append(w.shared, v.take())
			}
		},
		Done: func() bool { return size > maxShared },
	})
}

func (w *workbook) readStyles(part string) error {
	custom := map[string]numberFormat{}
	return w.walk(part, xmlwalk.Visitor{Start: func(element xml.StartElement) bool {
		id := xmlwalk.Attribute(element, "numFmtId")
		switch element.Name.Local {
		case "cellStyleXfs", "dxfs":
			return false
		case "numFmt":
			custom[id] = parseFormat(xmlwalk.Attribute(element, "formatCode"))
		case "xf":
			format, ok := custom[id]
			if !ok {
				format = builtInFormat(id)
			}
			w.formats = append(w.formats, format)
		}
		return true
	}})
}

func (w *workbook) sheet(part string) error {
	var v value
	var kind, style string
	return w.walk(part, xmlwalk.Visitor{
		Start: func(element xml.StartElement) bool {
			if element.Name.Local == "c" {
				kind, style, v.text = xmlwalk.Attribute(element, "t"), xmlwalk.Attribute(element, "s"), v.text[:0]
			}
			return v.start(element.Name.Local)
		},
		Text: v.add,
		End: func(name string) {
			switch v.open = false; name {
			case "c":
				w.doc.Add(w.cell(v.take(), kind, style))
				w.doc.Space()
			case "row":
				w.doc.Break()
			}
		},
		Done: w.doc.Full,
	})
}

// cell returns what a cell shows. kind is an ST_CellType (ECMA-376 part 1, section 18.18.11).
func (w *workbook) cell(text, kind, style string) string {
	switch {
	case text == "", kind == "e":
		return ""
	case kind == "s":
		if i, err := strconv.Atoi(strings.TrimSpace(text)); err == nil && i >= 0 && i < len(w.shared) {
			return w.shared[i]
		}
		w.doc.Omit("the text of some cells is missing, or is past the limit of %d MiB of shared strings", maxShared>>20)
		return ""
	case kind == "b":
		return strings.ToUpper(strconv.FormatBool(text == "1" || text == "true"))
	case kind == "" || kind == "n":
		var format numberFormat
		if i, _ := strconv.Atoi(style); i >= 0 && i < len(w.formats) {
			format = w.formats[i]
		}
		return format.spell(strings.TrimSpace(text), w.from1904)
	}
	return text
}

// Package markup owns the filters for HTML, Markdown and XML.
package markup

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"strings"

	"golang.org/x/net/html"

	"github.com/colonnade-search/colonnade/internal/extract/prose"
)

// isInline says whether an element may begin or end inside a word. The last few are not HTML's.
func isInline(name string) bool {
	switch name {
	case "a", "abbr", "acronym", "b", "bdi", "bdo", "big", "cite", "code", "data", "del", "dfn", "em", "font", "i", "ins", "kbd", "mark", "nobr",
		"rb", "ruby", "s", "samp", "small", "span", "strike", "strong", "sub", "sup", "time", "tt", "u", "var", "wbr",
		"bold", "emph", "emphasis", "hi", "italic":
		return true
	}
	return false
}

// HTMLCharset returns the encoding that a meta element in head names, or that an XML declaration does.
func HTMLCharset(head []byte) string {
	for tokens := html.NewTokenizer(bytes.NewReader(head)); tokens.Next() != html.ErrorToken; {
		if token := tokens.Token(); token.Data == "meta" {
			name := attribute(token, "charset")
			if strings.EqualFold(attribute(token, "http-equiv"), "content-type") {
				name = cmp.Or(name, parameter(strings.ToLower(attribute(token, "content")), "charset"))
			}
			if name != "" {
				return name
			}
		}
	}
	return XMLCharset(head)
}

// parameter returns what follows name and an equals sign in text.
func parameter(text, name string) string {
	_, value, _ := strings.Cut(text, name)
	value = strings.TrimLeft(value, "=\"' \t\r\n")
	if end := strings.IndexAny(value, "\"'; ?>"); end >= 0 {
		return value[:end]
	}
	return value
}

func attribute(token html.Token, name string) string {
	for _, a := range token.Attr {
		if a.Key == name {
			return a.Val
		}
	}
	return ""
}

// HTML reads a page in UTF-8. It builds no tree, so nesting costs nothing.
func HTML(doc *prose.Document, r io.Reader) error {
	p := page{doc: doc, tokens: html.NewTokenizer(r)}
	p.tokens.AllowCDATA(true) // It is text in XHTML.
	for !doc.Full() {
		switch p.tokens.Next() {
		case html.ErrorToken:
			if err := p.tokens.Err(); !errors.Is(err, io.EOF) {
				return err
			}
			p.finish()
			return nil
		case html.TextToken:
			p.text(string(p.tokens.Text()))
		case html.StartTagToken, html.SelfClosingTagToken:
			p.start(p.tokens.Token())
		case html.EndTagToken:
			name, _ := p.tokens.TagName()
			p.end(string(name))
		}
	}
	p.finish()
	return nil
}

type page struct {
	doc    *prose.Document
	tokens *html.Tokenizer
	// raw is the script, style or title whose content comes next.
	raw string
	// templates and drawings count the open template and svg elements.
	templates, drawings int
	// opened and closed are the last inline tags since the last text.
	opened, closed string
	inReading      bool
	inHeading      bool
	heading        strings.Builder
}

func (p *page) finish() {
	if strings.TrimSpace(p.doc.Title) == "" {
		p.doc.Title = p.heading.String()
	}
}

func (p *page) text(text string) {
	switch {
	case p.raw == "title":
		p.doc.Title = cmp.Or(p.doc.Title, text)
	case p.opened == "a" && text == "¶": // A heading's link to itself.
	case p.raw == "" && p.templates == 0 && !p.inReading:
		if p.opened == "sup" && text != "" && text[0] >= '0' && text[0] <= '9' {
			p.doc.BeforeRaisedDigit()
		}
		p.doc.Add(text)
		if p.inHeading && p.heading.Len() < 4096 {
			p.heading.WriteString(text)
		}
	}
	p.opened, p.closed = "", ""
}

func (p *page) start(token html.Token) {
	name, open := token.Data, token.Type == html.StartTagToken
	switch name {
	case "script", "style", "title":
		// XHTML's <script/> must not swallow the page. A drawing's title is a tool tip.
		if !open || name == "title" && p.drawings > 0 {
			p.tokens.NextIsNotRawText()
			p.doc.Space()
		} else {
			p.raw = name
		}
		return
	case "noscript", "noframes", "noembed", "iframe":
		p.tokens.NextIsNotRawText()
	case "meta":
		p.meta(token)
	case "template":
		p.templates += count(open)
	case "svg":
		p.drawings += count(open)
	case "rt", "rp": // A reading above the letters of a word would split it.
		p.inReading = open
		return
	case "h1":
		p.inHeading = p.heading.Len() == 0
	case "br":
		if p.inHeading {
			p.heading.WriteByte(' ')
		}
	case "img", "area":
		p.doc.Space()
		p.text(attribute(token, "alt"))
		p.doc.Space()
		return
	}
	if name == "main" || attribute(token, "role") == "main" {
		p.doc.BeginBody()
	}
	switch {
	case !isInline(name):
		p.separate(name)
	case name == "a" && (p.closed == "a" || p.opened == "sup"), name == "sup" && p.opened == "a":
		// The links of a menu, which a style sheet sets apart, and those to footnotes.
		p.opened = name
		p.doc.Space()
	case p.opened != "sup":
		p.opened = name
	}
}

func (p *page) end(name string) {
	switch name {
	case p.raw:
		p.raw = ""
		return
	case "template":
		p.templates = max(p.templates-1, 0)
	case "svg":
		p.drawings = max(p.drawings-1, 0)
	case "rt", "rp", "ruby":
		p.inReading = false
		return
	case "h1":
		p.inHeading = false
	}
	if !isInline(name) {
		p.separate(name)
	} else if p.closed != "a" {
		p.closed = name
	}
}

func (p *page) separate(name string) {
	p.inReading = false
	if name == "td" || name == "th" {
		p.doc.Space()
	} else {
		p.doc.Break()
	}
}

func (p *page) meta(token html.Token) {
	content := attribute(token, "content")
	switch strings.ToLower(cmp.Or(attribute(token, "name"), attribute(token, "property"))) {
	case "author", "dc.creator", "dcterms.creator":
		p.doc.AddAuthor(content)
	case "description", "dc.description", "dcterms.description", "og:description":
		p.doc.SetProperty("description", content)
	case "created", "date", "dc.date", "dcterms.created", "article:published_time":
		p.doc.SetProperty("created", content)
	}
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

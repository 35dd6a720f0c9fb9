// Package prose owns the text and the properties that a filter has found so
// far: their white space, their limits, and their form as a result.
package prose

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/colonnade-search/colonnade/internal/filter"
)

// openingRunes is the length of an abstract that is taken from the text.
const openingRunes = 320

var tooLong = fmt.Sprintf("it has more text than the limit of %d MiB, or %d MiB as JSON, so only its start can be found", filter.MaxText>>20, filter.MaxTextJSON>>20)

// Document collects what a file says. Its text has single spaces and line feeds, and no other control characters.
type Document struct {
	Title, Description string
	Created            time.Time

	// omitted is the first reason for which a filter has left out some of the file.
	omitted   string
	authors   []string
	text      []byte
	jsonBytes int
	// gap is the white space that is due before the next character, or 0.
	gap  byte
	full bool
	// escape is how far a terminal's control sequence has come: ESC, [ or 0.
	escape rune
	// body is where in text an abstract is best taken from.
	body int
}

// BeginBody says that the text so far is a preamble, such as a menu. Only the first call after some text counts.
func (d *Document) BeginBody() { d.body = cmp.Or(d.body, len(d.text)) }

// AddAuthor adds a name, unless it is blank or known, or there are too many.
func (d *Document) AddAuthor(name string) {
	if name = value(name); name != "" && len(d.authors) < filter.MaxAuthors && !slices.Contains(d.authors, name) {
		d.authors = append(d.authors, name)
	}
}

// AddAuthors adds names that have semicolons between them.
func (d *Document) AddAuthors(names string) {
	for name := range strings.SplitSeq(names, ";") {
		d.AddAuthor(name)
	}
}

// SetProperty takes a value by a name that formats commonly give it. The first that is not blank stays.
func (d *Document) SetProperty(name, text string) {
	text = strings.TrimSpace(text)
	switch name {
	case "title":
		d.Title = cmp.Or(d.Title, text)
	case "author", "authors", "creator":
		d.AddAuthor(text)
	case "description", "abstract", "summary":
		d.Description = cmp.Or(d.Description, text)
	case "created", "date":
		if d.Created.IsZero() {
			d.Created = Date(text)
		}
	}
}

// Append adds the title and text of a part, such as an attachment.
func (d *Document) Append(part *Document) {
	d.Line(part.Title)
	d.Line(part.Text())
	d.omitted = cmp.Or(d.omitted, part.Omitted())
}

// Omit records why some of the file is left out. The first reason stays.
func (d *Document) Omit(format string, args ...any) {
	if d.omitted == "" {
		d.omitted = value(fmt.Sprintf(format, args...))
	}
}

// Omitted says what is missing from the text and why, or is empty.
func (d *Document) Omitted() string {
	if d.full {
		return tooLong
	}
	return d.omitted
}

// Full says that further text is dropped, so that a filter may stop.
func (d *Document) Full() bool { return d.full }

// Space ends a word.
func (d *Document) Space() {
	if d.gap == 0 {
		d.gap = ' '
	}
}

// BeforeRaisedDigit ends a word before what is likely the number of a footnote. After one or two letters, as in I2C or m2, it does not.
func (d *Document) BeforeRaisedDigit() {
	text, letters := d.text, 0
	for ; letters < 3; letters++ {
		r, size := utf8.DecodeLastRune(text)
		if !unicode.IsLetter(r) {
			break
		}
		text = text[:len(text)-size]
	}
	if letters == 0 || letters == 3 {
		d.Space()
	}
}

// Break ends a line.
func (d *Document) Break() { d.gap = '\n' }

// Add appends text, which goes on with the last word.
func (d *Document) Add(text string) {
	for _, r := range text {
		if d.add(r); d.full {
			return
		}
	}
}

// Line appends text on a line of its own.
func (d *Document) Line(text string) {
	d.Break()
	d.Add(text)
	d.Break()
}

// Copy appends all the UTF-8 of r, or as much as fits.
func (d *Document) Copy(r io.Reader) error {
	for in := bufio.NewReader(r); !d.full; {
		c, _, err := in.ReadRune()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		d.add(c)
	}
	return nil
}

// inEscape passes over the colour codes of a log (ECMA-48 section 5.4), which would become part of the next word.
func (d *Document) inEscape(r rune) bool {
	const esc = 0x1B
	was := d.escape
	d.escape = 0
	switch {
	case r == esc, was == esc && r == '[':
		d.escape = r
	case was == '[' && r >= '0' && r <= '?':
		d.escape = was
	case was == '[' && r >= '@' && r <= '~':
		if r != 'm' && r != 'K' { // It moves the cursor.
			d.Space()
		}
	case was == esc:
		d.Space()
		return false
	default:
		return false
	}
	return true
}

func (d *Document) add(r rune) {
	if d.inEscape(r) {
		return
	}
	inJSON := utf8.RuneLen(r)
	switch {
	case r == '<', r == '>', r == '&':
		inJSON = len(`\u003c`)
	case r == '"', r == '\\':
		inJSON = 2
	case r > ' ' && r < 0x7F:
	case r >= '\n' && r <= '\r', r == 0x85, r == 0x2028, r == 0x2029:
		d.Break()
		return
	case r == 0xAD, r == 0x2060, r == 0xFEFF: // A soft hyphen or a joiner is inside a word.
		return
	case unicode.IsSpace(r), unicode.IsControl(r), r >= utf8.RuneError && r <= 0xFFFF:
		d.Space()
		return
	}
	const quotes = 2
	size, gap := utf8.RuneLen(r), d.gap != 0 && len(d.text) > 0
	if gap {
		if size, inJSON = size+1, inJSON+1; d.gap == '\n' {
			inJSON++
		}
	}
	if d.full || len(d.text)+size > filter.MaxText || d.jsonBytes+inJSON+quotes > filter.MaxTextJSON {
		d.full = true
		return
	}
	if gap {
		d.text = append(d.text, d.gap)
	}
	d.text, d.gap = utf8.AppendRune(d.text, r), 0
	d.jsonBytes += inJSON
}

// Len returns the bytes of text so far.
func (d *Document) Len() int { return len(d.text) }

// Text returns the text so far.
func (d *Document) Text() string { return string(d.text) }

// Result returns the document within the limits of a result.
func (d *Document) Result(contentType string) filter.Result {
	result := filter.Result{
		ContentType: contentType, Title: value(d.Title), Abstract: value(d.Description),
		Authors: d.authors, Text: d.Text(), Omitted: d.Omitted(),
	}
	if result.Abstract == "" {
		result.Abstract = value(opening(cmp.Or(strings.TrimSpace(result.Text[d.body:]), result.Text)))
	}
	// Programs write the year 0 or 1601 for no date.
	if created := d.Created.UTC(); created.Year() > 1700 && created.Year() < 2200 {
		result.Created = created
	}
	return result
}

// opening returns the start of text, up to the end of a word if one is near.
func opening(text string) string {
	runes, wordEnd := 0, 0
	for i, r := range text {
		if r == ' ' || r == '\n' {
			wordEnd = i
		}
		if runes++; runes > openingRunes {
			if i-wordEnd < 40 {
				return text[:wordEnd]
			}
			return text[:i]
		}
	}
	return text
}

// value returns text as one line that fits filter.MaxValue however it is folded.
func value(text string) string {
	var clean Document
	clean.Add(text)
	text = strings.ReplaceAll(clean.Text(), "\n", " ")
	size := 0
	for i, r := range text {
		folded := 0
		for _, part := range norm.NFKD.String(string(r)) {
			folded += max(utf8.RuneLen(part), utf8.RuneLen(unicode.ToLower(unicode.ToUpper(part))))
		}
		if size += max(folded, utf8.RuneLen(r)); size > filter.MaxValue {
			return strings.TrimSpace(text[:i])
		}
	}
	return text
}

// Date reads a date of ISO 8601, in UTC if it names no zone. Anything else is the zero time.
func Date(text string) time.Time {
	text = strings.Replace(strings.TrimSpace(text), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05 Z0700", "2006-01-02T15:04:05", "2006-01-02T15:04Z07:00", "2006-01-02T15:04", time.DateOnly} {
		if date, err := time.Parse(layout, text); err == nil {
			return date
		}
	}
	return time.Time{}
}

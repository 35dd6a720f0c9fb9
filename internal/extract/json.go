package extract

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/colonnade-search/colonnade/client"
)

// maxPrelude is how many lines of other text may come before the first
// document. A file with more is taken to be of another format.
const maxPrelude = 1000

var errNotJSON = fmt.Errorf(`this is not JSON: no object such as {"id": "a", "text": "..."} starts within %d lines; for a table, add --format csv`, maxPrelude)

// scanner finds JSON objects: one on a line, in arrays, side by side or spread over lines.
type scanner struct {
	in *bufio.Reader
	// line is the line of the next byte of in.
	line int
	each func(Document) error
	// text is the document being read. It stops growing just past the limit.
	text []byte
	// listed is true inside an array.
	listed bool
}

// scan finds the first document, whose layout is taken for that of the file.
// Titles and comments before it are reported only once there is one, so that a
// file of another format gets one message.
func (s *scanner) scan() error {
	var prelude []int
	for len(prelude) <= maxPrelude {
		first, err := s.skipBlank()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return s.fail(err)
		}
		if next := s.afterBracket(first); first == '{' || next == '{' || next == ']' {
			return s.scanFrom(first, prelude)
		}
		prelude = append(prelude, s.line)
		if _, err := s.readLine(); err != nil {
			return s.fail(err)
		}
	}
	if len(prelude) > 0 {
		return &FileError{Line: prelude[0], Err: errNotJSON}
	}
	return nil
}

func (s *scanner) scanFrom(first byte, prelude []int) error {
	for _, line := range prelude {
		if err := s.each(Document{Line: line, Fault: notAnObject}); err != nil {
			return err
		}
	}
	if first == '[' || s.sharesItsLine() {
		return s.scanValues()
	}
	start := s.line
	line, err := s.readLine()
	if err != nil {
		return s.fail(err)
	}
	// An unfinished first line is either a bad one among JSON Lines, or goes on with a member on the next.
	if len(line) <= client.MaxDocumentBytes && !json.Valid(line) {
		if next := s.peekPastSpace(0); next == '"' || next == '}' || next == ',' {
			s.unread(append(bytes.Clone(line), '\n'))
			s.line = start
			return s.scanValues()
		}
	}
	if err := s.emit(start, line); err != nil {
		return err
	}
	return s.scanLines()
}

// sharesItsLine reports whether the object that opens here has another, or a comma, after it on its line.
func (s *scanner) sharesItsLine() bool {
	var seen []byte
	defer func() { s.unread(seen) }()
	var v value
	for closed := false; len(seen) <= client.MaxDocumentBytes; {
		c, err := s.in.ReadByte()
		if err != nil {
			return false // The reader's error comes again at the next read.
		}
		seen = append(seen, c)
		if c == '\n' || closed && !isSpace(c) {
			return c == '{' || c == ','
		}
		closed = closed || v.endsWith(c)
	}
	return false
}

func (s *scanner) unread(text []byte) {
	s.in = bufio.NewReaderSize(io.MultiReader(bytes.NewReader(text), s.in), bufferBytes)
}

// afterBracket returns the first byte inside an array that opens here, or 0.
func (s *scanner) afterBracket(first byte) byte {
	if first != '[' {
		return 0
	}
	return s.peekPastSpace(1)
}

// peekPastSpace returns the first byte from offset on that is no white space, or 0.
func (s *scanner) peekPastSpace(offset int) byte {
	for ; ; offset++ {
		ahead, err := s.in.Peek(offset + 1)
		if err != nil {
			return 0 // The reader's error comes again at the next read.
		}
		if c := ahead[offset]; !isSpace(c) {
			return c
		}
	}
}

// skipBlank passes white space, and the byte-order marks that joined files
// have in their middle. It returns the next byte, and leaves that unread.
func (s *scanner) skipBlank() (byte, error) {
	for {
		r, _, err := s.in.ReadRune()
		switch {
		case err != nil:
			return 0, err
		case r == '\n':
			s.line++
		case r == '\ufeff' || r == dosEOF || r < utf8.RuneSelf && isSpace(byte(r)):
		default:
			_ = s.in.UnreadRune() // It cannot fail straight after ReadRune.
			return s.peekPastSpace(0), nil
		}
	}
}

// dosEOF is the Ctrl-Z that the Windows copy command puts at the end of joined files.
const dosEOF = 0x1a

func isSpace(c byte) bool { return c == ' ' || c == '\t' || c == '\r' || c == '\n' }

func (s *scanner) keep(text ...byte) {
	room := client.MaxDocumentBytes + 1 - len(s.text)
	s.text = append(s.text, text[:min(len(text), room)]...)
}

const notAnObject = "not a JSON object"

func (s *scanner) emit(line int, text []byte) error {
	doc := Document{Line: line, listed: s.listed}
	switch {
	case len(text) > client.MaxDocumentBytes:
		doc.Fault = errTooLarge.Error()
	case text[0] != '{':
		doc.Fault = notAnObject
	case !utf8.Valid(text):
		doc.Fault = encodingFault(text)
	default:
		doc.JSON = text
	}
	return s.each(doc)
}

func (s *scanner) fail(err error) error { return readFailure(s.line, err) }

func (f *file) readJSON(text *bufio.Reader) error {
	ids := &identifier{file: f}
	s := &scanner{in: text, line: 1, each: ids.take}
	if err := s.scan(); err != nil {
		return err
	}
	return ids.end()
}

// opensJSON looks no further than it must, since a pipe may not have sent more.
func opensJSON(text *bufio.Reader) bool {
	var last byte
	for n := 1; ; n++ {
		ahead, err := text.Peek(n)
		if err != nil {
			return false // The reader's error comes again at the next read.
		}
		switch c := ahead[n-1]; {
		case isSpace(c), n <= len(bom) && strings.HasPrefix(bom, string(ahead)):
		case c == '[' && last == 0, c == '{' && last != '{':
			last = c
		default:
			return last == '{' && (c == '"' || c == '}') || last == '[' && c == ']'
		}
	}
}

package extract

import (
	"errors"
	"io"

	"github.com/colonnade-search/colonnade/client"
)

// scanValues reads objects wherever the lines break, inside arrays or not.
func (s *scanner) scanValues() error {
	arrayLine := 0 // Where the open array starts, if there is one.
	for {
		c, err := s.skipBlank()
		if errors.Is(err, io.EOF) && arrayLine > 0 {
			return &FileError{Line: arrayLine, Err: errors.New("the array that starts here is not closed, so the file may be cut short")}
		} else if err != nil {
			return s.fail(err)
		}
		switch {
		case c == '[' && arrayLine == 0:
			arrayLine = s.line
		case c == ']' && arrayLine > 0:
			arrayLine = 0
		case c != ',':
			s.listed = arrayLine > 0
			if err := s.scanValue(); err != nil {
				return err
			}
			continue
		}
		_, _ = s.in.Discard(1) // skipBlank has seen the byte.
	}
}

func (s *scanner) scanValue() error {
	start := s.line
	s.text = s.text[:0]
	var v value
	for {
		c, err := s.in.ReadByte()
		if err != nil && !errors.Is(err, io.EOF) {
			return s.fail(err)
		}
		if err != nil || len(s.text) > 0 && v.endsBefore(c) {
			if err == nil {
				_ = s.in.UnreadByte() // It cannot fail straight after ReadByte.
			}
			if len(v.open) > 0 && s.text[0] == '{' {
				return s.each(Document{Line: start, Fault: "the object that starts here is not closed"})
			}
			return s.emit(start, s.text)
		}
		if c == '\n' {
			s.line++
		}
		s.keep(c)
		if v.endsWith(c) {
			return s.emit(start, s.text)
		}
	}
}

// value finds where a JSON value ends. Unlike a parser it gets past mistakes,
// so that one bad document does not take the rest of the file with it.
type value struct {
	// open holds the brackets that are not closed yet.
	open              []byte
	inString, escaped bool
	// last is the latest byte outside strings that is no white space.
	last byte
}

// endsBefore reports whether c cannot belong to the value.
func (v *value) endsBefore(c byte) bool {
	switch {
	case v.inString:
		return false
	case len(v.open) == 0:
		return c == ',' || c == ']' || c == '{' || c == '\n'
	default:
		// In an object, another object stands only after a colon.
		return v.open[len(v.open)-1] == '{' && (c == '{' && v.last != ':' || c == ']' && len(v.open) == 1)
	}
}

// endsWith takes c in, and reports whether it closes the value.
func (v *value) endsWith(c byte) bool {
	if v.inString {
		// No string holds a line break, so a lost quote spoils one line only.
		v.inString = c != '\n' && (c != '"' || v.escaped)
		v.escaped = v.inString && c == '\\' && !v.escaped
		return false
	}
	if !isSpace(c) {
		v.last = c
	}
	switch c {
	case '"':
		v.inString = true
	case '{', '[':
		if len(v.open) < client.MaxDocumentBytes {
			v.open = append(v.open, c)
		}
	case '}', ']':
		v.open = v.open[:max(0, len(v.open)-1)]
		return len(v.open) == 0
	}
	return false
}

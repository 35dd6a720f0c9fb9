package query

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// end is what peek returns past the last character.
const end rune = -1

// scanner reads the characters, words and quotations of a query.
type scanner struct {
	rest     string
	position int // of the first character of rest
}

func (s *scanner) peek() rune {
	if s.rest == "" {
		return end
	}
	r, _ := utf8.DecodeRuneInString(s.rest)
	return r
}

func (s *scanner) next() rune {
	r := s.peek()
	if r != end {
		s.rest = s.rest[utf8.RuneLen(r):]
		s.position++
	}
	return r
}

func (s *scanner) take(r rune) bool {
	if s.peek() != r {
		return false
	}
	s.next()
	return true
}

func (s *scanner) skipSpace() {
	for unicode.IsSpace(s.peek()) {
		s.next()
	}
}

// takeAfterSpace takes r if it is the next character but for white space.
func (s *scanner) takeAfterSpace(r rune) bool {
	s.skipSpace()
	return s.take(r)
}

// takeKeyword takes one of the ASCII spellings if it stands as a word of its own.
func (s *scanner) takeKeyword(spellings ...string) bool {
	for _, spelling := range spellings {
		rest, ok := strings.CutPrefix(s.rest, spelling)
		after := scanner{rest, s.position + len(spelling)}
		if ok && endsWord(after.peek()) {
			*s = after
			return true
		}
	}
	return false
}

func endsWord(r rune) bool {
	switch r {
	case end, '!', '(', ')', ':', '^', '[', ']', '"', '{', '}', '~':
		return true
	}
	return unicode.IsSpace(r)
}

// endsValue lets a colon pass, for times and URLs: after a field's name it can mean nothing else.
func endsValue(r rune) bool { return r != ':' && endsWord(r) }

func endsBound(r rune) bool { return r == end || r == ']' || r == '}' || unicode.IsSpace(r) }

// word is a run of characters with its escapes resolved.
type word struct {
	text string
	// wildcard is the position of the first * or ? that is not escaped, or 0.
	wildcard int
	// prefix says that the only wildcard is a final *.
	prefix bool
}

func (w word) isStar() bool { return w.prefix && w.text == "*" }

func (s *scanner) word(ends func(rune) bool) (word, error) {
	var w word
	var unescaped []byte
	pending := s.rest
	for !ends(s.peek()) {
		before := s.rest
		switch r := s.next(); {
		case r == '\\':
			literal, err := s.escape()
			if err != nil {
				return w, err
			}
			unescaped = append(unescaped, pending[:len(pending)-len(before)]...)
			unescaped, pending = utf8.AppendRune(unescaped, literal), s.rest
		case (r == '*' || r == '?') && w.wildcard == 0:
			w.wildcard, w.prefix = s.position-1, r == '*' && ends(s.peek())
		}
	}
	w.text = pending[:len(pending)-len(s.rest)]
	if unescaped != nil {
		w.text = string(unescaped) + w.text
	}
	return w, nil
}

// escape reads what follows a backslash.
func (s *scanner) escape() (rune, error) {
	backslash := s.position - 1
	r := s.next()
	if r == end {
		return 0, Errorf(backslash, `nothing follows the backslash; write \\ for a backslash itself`)
	}
	if r != 'u' {
		return r, nil
	}
	r, ok := s.codeUnit()
	if ok && utf16.IsSurrogate(r) {
		ok = s.take('\\') && s.take('u')
		low, _ := s.codeUnit()
		r = utf16.DecodeRune(r, low)
		ok = ok && r != unicode.ReplacementChar
	}
	if !ok {
		return 0, Errorf(backslash, `\u needs the four hexadecimal digits of a character`)
	}
	return r, nil
}

func (s *scanner) codeUnit() (rune, bool) {
	const digits = 4
	if len(s.rest) < digits {
		return 0, false
	}
	n, err := strconv.ParseUint(s.rest[:digits], 16, 16)
	if err != nil {
		return 0, false
	}
	s.rest, s.position = s.rest[digits:], s.position+digits
	return rune(n), true
}

// quoted reads a quotation, from its opening mark.
func (s *scanner) quoted() (string, error) {
	opening := s.position
	s.next()
	w, err := s.word(func(r rune) bool { return r == '"' || r == end })
	if err == nil && !s.take('"') {
		err = Errorf(opening, "the quotation mark is never closed")
	}
	return w.text, err
}

// number reads the unsigned decimal after the operator ~ or ^.
func (s *scanner) number(operator string, limit int) (float64, error) {
	position := s.position - 1
	w, err := s.word(endsWord)
	if err != nil {
		return 0, err
	}
	n, err := strconv.ParseFloat(w.text, 64)
	if err != nil || strings.Trim(w.text, "0123456789.") != "" || n > float64(limit) {
		return 0, Errorf(position, "%s needs a number from 0 to %d", operator, limit)
	}
	return n, nil
}

// slashed reads a regular expression, from its opening slash. It is one only if the next slash ends a word, so that /a/b is a path.
func (s *scanner) slashed() (expression string, ok bool) {
	ahead := *s
	for ahead.next(); ahead.peek() != '/' && ahead.peek() != end; {
		if ahead.next() == '\\' {
			ahead.next()
		}
	}
	if !ahead.take('/') || !endsWord(ahead.peek()) {
		return "", false
	}
	expression, *s = s.rest[1:len(s.rest)-len(ahead.rest)-1], ahead
	return expression, true
}

func (s *scanner) atSlashed() bool {
	ahead := *s
	if ahead.peek() != '/' {
		return false
	}
	_, ok := ahead.slashed()
	return ok
}

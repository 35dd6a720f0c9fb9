package mapping

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

// A date pattern is written as for Java's DateTimeFormatter: a run of one letter stands for a part of the date,
// quotes hold literal text, and brackets hold what may be absent. Package time has no way to quote, and no optional parts.

// maxOptionalDepth bounds the nesting of brackets.
const maxOptionalDepth = 8

// longestRun holds, for each letter that a pattern may use, how often it may repeat.
var longestRun = map[byte]int{'y': 4, 'u': 4, 'M': 4, 'd': 2, 'E': 4, 'H': 2, 'h': 2, 'a': 1, 'm': 2, 's': 2, 'S': 9, 'X': 3, 'x': 3, 'Z': 3}

// patternItem is a run of a letter, a bracket, or literal text if the symbol is 0.
type patternItem struct {
	symbol byte
	text   string
}

const unclosedQuote = '\''

// cutItem splits the first item from a pattern that is not empty.
func cutItem(pattern string) (item patternItem, rest string) {
	switch c := pattern[0]; {
	case c == '[' || c == ']':
		return patternItem{symbol: c}, pattern[1:]
	case strings.HasPrefix(pattern, "''"):
		return patternItem{text: "'"}, pattern[2:]
	case c == '\'':
		literal, after, closed := strings.Cut(pattern[1:], "'")
		switch {
		case !closed:
			return patternItem{symbol: unclosedQuote}, ""
		case strings.HasPrefix(after, "'"): // A doubled quote inside quotes: the second one opens the rest.
			return patternItem{text: pattern[1 : len(literal)+2]}, after
		}
		return patternItem{text: literal}, after
	case c|0x20 >= 'a' && c|0x20 <= 'z':
		rest = strings.TrimLeft(pattern, pattern[:1])
		return patternItem{symbol: c, text: pattern[:len(pattern)-len(rest)]}, rest
	}
	return patternItem{text: pattern[:1]}, pattern[1:]
}

func checkPattern(pattern string) error {
	var (
		depth int
		used  [128]bool
	)
	for pattern != "" {
		var item patternItem
		item, pattern = cutItem(pattern)
		used[item.symbol] = true
		switch item.symbol {
		case 0:
		case unclosedQuote:
			return errors.New("a quote is not closed")
		case '[':
			depth++
		case ']':
			depth--
		default:
			if len(item.text) > longestRun[item.symbol] {
				return fmt.Errorf("%.12q is not supported; put literal letters in single quotes", item.text)
			}
		}
		if depth < 0 || depth > maxOptionalDepth {
			break
		}
	}
	switch {
	case depth != 0:
		return fmt.Errorf("its brackets must pair up, at most %d deep", maxOptionalDepth)
	case !used['y'] && !used['u']:
		return errors.New("it has no year")
	case used['h'] != used['a']:
		return errors.New(`"h" and "a" go together; the hour of the day is "H"`)
	}
	return nil
}

// dateScanner holds the parts of a date that have been read, and the text after them.
type dateScanner struct {
	rest                                         string
	year, month, day, hour, minute, second, nano int
	// afternoon is 0 or 1, and offset is in seconds east of UTC.
	afternoon, offset int
	hasYear           bool
}

// parsePattern reads all of text by a pattern that has been checked. What the pattern lacks is the least value, in UTC.
func parsePattern(pattern, text string) (micros int64, ok bool) {
	s := dateScanner{rest: text, month: 1, day: 1}
	if _, ok := s.scanSection(pattern); !ok || s.rest != "" || !s.hasYear {
		return 0, false
	}
	t := time.Date(s.year, time.Month(s.month), s.day, s.hour+12*s.afternoon, s.minute, s.second, s.nano, time.UTC)
	// A day that its month lacks has run over into the next.
	return t.Add(-time.Duration(s.offset) * time.Second).UnixMicro(), t.Day() == s.day
}

// scanSection reads by the pattern up to its end or its closing bracket, and returns the pattern after that.
func (s *dateScanner) scanSection(pattern string) (after string, ok bool) {
	ok = true
	for pattern != "" {
		var item patternItem
		item, pattern = cutItem(pattern)
		switch item.symbol {
		case ']':
			return pattern, ok
		case '[':
			before := *s
			var present bool
			pattern, present = s.scanSection(pattern)
			if !present {
				*s = before
			}
		default:
			ok = ok && s.scanItem(item)
		}
	}
	return "", ok
}

func (s *dateScanner) scanItem(item patternItem) (ok bool) {
	width := len(item.text)
	switch item.symbol {
	case 'y', 'u':
		s.hasYear = true
		if width != 2 {
			return s.scanNumber(&s.year, 4, 4, 0, 9999)
		}
		ok = s.scanNumber(&s.year, 2, 2, 0, 99)
		s.year += 2000
	case 'M':
		if width <= 2 {
			return s.scanNumber(&s.month, width, 2, 1, 12)
		}
		s.month, ok = s.scanName(1, 12, width == 4, func(n int) string { return time.Month(n).String() })
	case 'E':
		_, ok = s.scanName(0, 6, width == 4, func(n int) string { return time.Weekday(n).String() })
	case 'd':
		return s.scanNumber(&s.day, width, 2, 1, 31)
	case 'H':
		return s.scanNumber(&s.hour, width, 2, 0, 23)
	case 'h':
		ok = s.scanNumber(&s.hour, width, 2, 1, 12)
		s.hour %= 12
	case 'a':
		s.afternoon, ok = s.scanName(0, 1, true, func(n int) string { return [...]string{"AM", "PM"}[n] })
	case 'm':
		return s.scanNumber(&s.minute, width, 2, 0, 59)
	case 's':
		return s.scanNumber(&s.second, width, 2, 0, 59)
	case 'S':
		return s.scanFraction()
	case 'X', 'x', 'Z':
		return s.scanOffset()
	default:
		return s.skip(item.text)
	}
	return ok
}

// skip passes over a literal, if the text goes on with it.
func (s *dateScanner) skip(literal string) (found bool) {
	s.rest, found = strings.CutPrefix(s.rest, literal)
	return found
}

func (s *dateScanner) scanNumber(into *int, fewestDigits, mostDigits, least, greatest int) bool {
	n, digits := 0, 0
	for ; digits < min(mostDigits, len(s.rest)) && s.rest[digits]-'0' <= 9; digits++ {
		n = 10*n + int(s.rest[digits]-'0')
	}
	*into, s.rest = n, s.rest[digits:]
	return digits >= fewestDigits && least <= n && n <= greatest
}

// scanName reads one of the English names, whole or by its first three letters, in any letter case.
func (s *dateScanner) scanName(first, last int, whole bool, nameOf func(int) string) (int, bool) {
	for n := first; n <= last; n++ {
		name := nameOf(n)
		if !whole {
			name = name[:3]
		}
		if len(s.rest) >= len(name) && strings.EqualFold(s.rest[:len(name)], name) {
			s.rest = s.rest[len(name):]
			return n, true
		}
	}
	return 0, false
}

func (s *dateScanner) scanFraction() bool {
	const digits = 9
	before := len(s.rest)
	ok := s.scanNumber(&s.nano, 1, digits, 0, 999_999_999)
	for range digits - (before - len(s.rest)) {
		s.nano *= 10
	}
	return ok
}

// scanOffset reads Z, +01, +0100 or +01:00.
func (s *dateScanner) scanOffset() bool {
	sign := 1
	switch {
	case s.skip("Z"):
		return true
	case s.skip("-"):
		sign = -1
	case !s.skip("+"):
		return false
	}
	var hours, minutes int
	if !s.scanNumber(&hours, 2, 2, 0, 18) {
		return false
	}
	afterHours := s.rest
	s.skip(":")
	if !s.scanNumber(&minutes, 2, 2, 0, 59) {
		s.rest, minutes = afterHours, 0
	}
	s.offset = sign * (3600*hours + 60*minutes)
	return true
}

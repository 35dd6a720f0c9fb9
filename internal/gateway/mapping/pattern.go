package mapping

import (
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"
	"unicode"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

const (
	// maxPattern bounds the bytes of a pattern, and maxWrittenOut its elements with all repetitions, as an indexer does.
	maxPattern, maxWrittenOut = 2048, 4096
	// maxEnds bounds the periods that may stand for the end of the value, since each takes a clause.
	maxEnds = 4
)

// wildcard is a pattern of 2.2.1.7 with none of the escapes that start with a bar: characters, and these.
type wildcard []rune

const (
	anyText rune = -1 - iota
	anyCharacter
	// period is a period, or the end of the value.
	period
)

func literal(text string) wildcard { return wildcard(text) }

func unquoted(text string) (string, error) {
	if len(text) > maxPattern {
		return "", wire.TooComplex.Because("a pattern has more than %d bytes", maxPattern)
	}
	if len(text) >= 2 && text[0] == '"' && text[len(text)-1] == '"' {
		text = text[1 : len(text)-1]
	}
	return text, nil
}

// token returns the first element of a pattern that does not start with a bar.
func token(text []rune) (element rune, rest []rune) {
	switch {
	case len(text) >= 3 && text[0] == '[' && (text[1] == '*' || text[1] == '?') && text[2] == ']':
		return text[1], text[3:]
	case text[0] == '*':
		return anyText, text[1:]
	case text[0] == '?':
		return anyCharacter, text[1:]
	case text[0] == '.':
		return period, text[1:]
	}
	return text[0], text[1:]
}

func parseWildcard(text string) (w wildcard, err error) {
	if text, err = unquoted(text); strings.Contains(text, "|") {
		return nil, wire.InvalidRestriction.Because("only * and ? can be matched against this property")
	}
	for rest := []rune(text); len(rest) > 0; {
		var element rune
		element, rest = token(rest)
		if element != anyText || len(w) == 0 || w[len(w)-1] != anyText {
			w = append(w, element)
		}
	}
	ends := 0
	for i := len(w) - 1; i >= 0 && (w[i] == period || w[i] == anyText); i-- {
		if w[i] == period {
			ends++
		}
	}
	if ends > maxEnds {
		return nil, wire.TooComplex.Because("a pattern ends in more than %d periods", maxEnds)
	}
	return w, err
}

// after returns the patterns, one of which the rest of a value must match if the value starts with start.
func (w wildcard) after(start string) (rests []wildcard) {
	reached := make([]bool, len(w)+1)
	reached[0] = true
	for _, r := range start {
		next := make([]bool, len(w)+1)
		for i, element := range w {
			switch {
			case !reached[i]:
			case element == anyText:
				next[i], reached[i+1] = true, true
			case element == anyCharacter, element == period && r == '.', unicode.ToLower(element) == unicode.ToLower(r):
				next[i+1] = true
			}
		}
		reached = next
	}
	for i, is := range reached {
		if is && i < len(w) && w[i] == anyText {
			rests = nil // It matches all that the longer ones do.
		}
		if is {
			rests = append(rests, w[i:])
		}
	}
	return rests
}

// query takes the field from target. A period stands for the end of the value where nothing has to follow it.
func (w wildcard) query(target client.Query) client.Query {
	var parts []client.Query
	for end := len(w); ; end-- {
		if end > 0 && (end == len(w) || w[end] == period) {
			target.Op, target.Value = client.OpWildcard, client.Value(w[:end].String())
			parts = append(parts, target)
		}
		if end == 0 || w[end-1] != period && w[end-1] != anyText {
			return anyOf(parts...)
		}
	}
}

// String is in the syntax of [client.OpWildcard].
func (w wildcard) String() string {
	var out strings.Builder
	for _, element := range w {
		if element < 0 {
			element = map[rune]rune{anyText: '*', anyCharacter: '?', period: '.'}[element]
		} else if strings.ContainsRune(`*?\`, element) {
			out.WriteByte('\\')
		}
		out.WriteRune(element)
	}
	return out.String()
}

// matchAfter matches a pattern against values that consist of start and the field of target.
func matchAfter(start string, target client.Query, text string) (client.Query, error) {
	if start == "" && strings.Contains(text, "|") {
		expression, err := regexpOf(text)
		target.Op, target.Value = client.OpRegexp, client.Value(expression)
		return target, err
	}
	w, err := parseWildcard(text)
	var parts []client.Query
	for _, rest := range w.after(start) {
		parts = append(parts, rest.query(target))
	}
	return anyOf(parts...), err
}

// regexpOf translates any pattern of 2.2.1.7 into the syntax of package regexp.
func regexpOf(text string) (string, error) {
	text, err := unquoted(text)
	if err != nil {
		return "", err
	}
	var out strings.Builder
	for rest := []rune(text); len(rest) > 0; {
		var part string
		var whole bool
		if rest[0] != '|' {
			var element rune
			if element, rest = token(rest); element < 0 {
				part = map[rune]string{anyText: `(?:.*)`, anyCharacter: `.`, period: `(?:\.|$)`}[element]
			} else {
				part = regexp.QuoteMeta(string(element))
			}
		} else if part, rest, whole = escape(rest[1:]); !whole {
			return "", wire.InvalidRestriction.Because("the pattern %.80q breaks off", text)
		}
		out.WriteString(part)
	}
	parsed, err := syntax.Parse(out.String(), syntax.Perl)
	if err != nil {
		return "", wire.InvalidRestriction.Because("%.80q is no pattern", text)
	}
	if writtenOut(parsed) > maxWrittenOut {
		return "", wire.TooComplex.Because("a pattern has more than %d characters with its repetitions written out", maxWrittenOut)
	}
	return out.String(), nil
}

func writtenOut(r *syntax.Regexp) (n int) {
	if r.Op == syntax.OpLiteral {
		return len(r.Rune)
	}
	for _, sub := range r.Sub {
		n += writtenOut(sub)
	}
	return max(n, 1) * max(r.Min, r.Max, 1)
}

// escape translates what follows a bar.
func escape(text []rune) (part string, rest []rune, whole bool) {
	if len(text) == 0 {
		return "", nil, false
	}
	switch first, rest := text[0], text[1:]; first {
	case '(':
		return "(?:", rest, true
	case ')', '*', '?', '+':
		return string(first), rest, true
	case ',':
		return "|", rest, true
	case '{':
		end := slices.Index(rest, '}')
		counts := strings.NewReplacer("|", "", " ", "").Replace(string(rest[:max(end, 0)]))
		return "{" + counts + "}", rest[end+1:], end > 0 && matchesWhole(`\d+(,\d*)?`, counts)
	case '[':
		return class(rest)
	default:
		return regexp.QuoteMeta(string(first)), rest, true
	}
}

func class(text []rune) (part string, rest []rune, whole bool) {
	part = "["
	if len(text) > 0 && text[0] == '^' {
		part, text = "[^", text[1:]
	}
	for i, r := range text {
		if r == ']' && i > 0 {
			return part + "]", text[i+1:], true
		}
		part += regexp.QuoteMeta(string(r))
	}
	return "", nil, false
}

package query

import (
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/pattern"
)

func (p *Parser) term(target Target, ends func(rune) bool) (Node, error) {
	start := p.scanner
	w, err := p.word(ends)
	spelling := start.rest[:len(start.rest)-len(p.rest)]
	inflected := strings.HasSuffix(spelling, "**") && w.wildcard == p.position-2 && len(w.text) > 2
	switch {
	case err != nil:
		return nil, err
	case p.takeAfterSpace('~'):
		return p.fuzzy(target, w)
	case w.isStar() && target.Field == "":
		return All{}, nil
	case w.isStar():
		return Range{target, Bound{Open: true}, Bound{Open: true}}, nil
	case w.prefix:
		return Prefix{target, strings.TrimSuffix(w.text, "*")}, nil
	case inflected:
		return Phrase{Target: target, Text: strings.TrimSuffix(w.text, "**"), Forms: Inflected, Language: p.Language}, nil
	case w.wildcard != 0:
		return Like{Target: target, Kind: Wildcard, Text: wildcardOf(spelling)}, nil
	}
	return Term{target, w.text}, nil
}

// wildcardOf resolves the \u escapes of a word that has been read once, and keeps the others.
func wildcardOf(spelling string) string {
	var out strings.Builder
	for s := (scanner{rest: spelling}); s.peek() != end; {
		r := s.next()
		if r == '\\' {
			out.WriteRune(r)
			r, _ = s.escape()
		}
		out.WriteRune(r)
	}
	return out.String()
}

func (p *Parser) fuzzy(target Target, w word) (Node, error) {
	if w.wildcard != 0 {
		return nil, Errorf(w.wildcard, "a fuzzy word cannot hold a wildcard")
	}
	like := Like{Target: target, Kind: Fuzzy, Text: w.text, Edits: pattern.MaxEdits}
	if endsWord(p.peek()) {
		return like, nil
	}
	position := p.position - 1
	edits, err := p.number("~", pattern.MaxEdits)
	like.Edits = int(edits)
	if err == nil && float64(like.Edits) != edits {
		err = Errorf(position, "~ after a word needs a whole number of edits")
	}
	return like, err
}

func (p *Parser) phrase(target Target) (Node, error) {
	text, err := p.quoted()
	if err == nil && p.peek() == '*' {
		err = Errorf(p.position, "a phrase cannot end in a wildcard")
	}
	var slop float64
	if err == nil && p.takeAfterSpace('~') {
		slop, err = p.number("~", MaxSlop)
	}
	return Phrase{Target: target, Text: text, Slop: int(slop)}, err
}

func (p *Parser) interval(target Target) (Node, error) {
	exclusive := p.next() == '{'
	lower, err := p.bound()
	if err != nil {
		return nil, err
	}
	p.skipSpace()
	if !p.takeKeyword("TO") {
		return nil, Errorf(p.position, "expected TO, in capitals, as in [1 TO 9]")
	}
	upper, err := p.bound()
	if err != nil {
		return nil, err
	}
	lower.Exclusive, upper.Exclusive = exclusive, p.takeAfterSpace('}')
	if !upper.Exclusive && !p.take(']') {
		return nil, Errorf(p.position, "expected ] or } to close the range")
	}
	return Range{target, lower, upper}, nil
}

func (p *Parser) bound() (Bound, error) {
	p.skipSpace()
	if p.peek() == '"' {
		text, err := p.quoted()
		return Bound{Text: text}, err
	}
	if endsBound(p.peek()) {
		return Bound{}, Errorf(p.position, "the range lacks a bound; write * for an open end")
	}
	w, err := p.word(endsBound)
	if w.isStar() {
		return Bound{Open: true}, err
	}
	return Bound{Text: w.text}, err
}

// comparison reads the likes of >=5.
func (p *Parser) comparison(target Target) (Node, error) {
	comparison := Comparison(p.next())
	if comparison != Equals && p.take('=') {
		comparison += "="
	}
	text, err := p.argument(endsValue)
	return Compare(target, comparison, text, false), err
}

// argument reads a quotation, or else what comes up to the end.
func (p *Parser) argument(ends func(rune) bool) (string, error) {
	p.skipSpace()
	if p.peek() == '"' {
		return p.quoted()
	}
	if ends(p.peek()) {
		return "", Errorf(p.position, "expected a value")
	}
	w, err := p.word(ends)
	return strings.TrimSpace(w.text), err
}

// function reads the likes of @near(a b). It returns no node for any other word that starts with @.
func (p *Parser) function(target Target) (node Node, err error) {
	ahead := p.scanner
	name, _ := ahead.word(endsWord)
	if !ahead.take('(') {
		return nil, nil
	}
	opening := ahead.position - 1
	var text string
	p.scanner = ahead
	if name.text != "@near" {
		text, err = p.argument(func(r rune) bool { return r == ')' || r == end })
	}
	switch name.text {
	case "@near":
		node, err = p.near(target)
	case "@about":
		node = About{target, text, p.Language}
	case "@forms":
		node = Phrase{Target: target, Text: text, Forms: Inflected, Language: p.Language}
	case "@under":
		node = Scope(target, Under, text, false)
	case "@in":
		node = Scope(target, In, text, false)
	default:
		return nil, Errorf(target.Position, "there is no %.40s(); there are @about, @forms, @near, @under and @in", name.text)
	}
	if err == nil && !p.takeAfterSpace(')') {
		err = Errorf(opening, "the parenthesis is never closed")
	}
	if near, ok := node.(Near); ok && err == nil && p.takeAfterSpace('~') {
		distance, err := p.number("~", MaxSlop)
		near.Distance = int(distance)
		return near, err
	}
	return node, err
}

func (p *Parser) near(target Target) (Node, error) {
	near := Near{Target: target, Distance: NearDistance}
	for p.skipSpace(); p.peek() != ')' && p.peek() != end; p.skipSpace() {
		position := p.position
		if strings.HasPrefix(p.rest, "@near(") || p.peek() == '(' {
			return nil, Errorf(position, "%s", NotNear)
		}
		node, err := p.value(Target{target.Field, position}, endsWord)
		if err != nil {
			return nil, err
		}
		part, ok := AsPhrase(node)
		if !ok {
			return nil, Errorf(position, "%s", NotNear)
		}
		near.Parts = append(near.Parts, part)
	}
	return near, nil
}

// NotNear explains why AsPhrase has refused a node.
const NotNear = "only words, prefixes and exact or inflected phrases can be near each other"

// AsPhrase returns a node as a part of a Near, if it can be one.
func AsPhrase(node Node) (Phrase, bool) {
	switch n := node.(type) {
	case Term:
		return Phrase{Target: n.Target, Text: n.Text}, true
	case Prefix:
		return Phrase{Target: n.Target, Text: n.Text, Forms: LastPrefix}, true
	case Phrase:
		return n, n.Slop == 0
	}
	return Phrase{}, false
}

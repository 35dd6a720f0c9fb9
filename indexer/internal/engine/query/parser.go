package query

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/pattern"
)

// Parse reads a query, with English for inflection. Its errors are of type *Error. A blank query matches all documents.
func Parse(q string) (Node, error) {
	english, _ := pattern.LanguageNamed("") // The default is always there.
	p := Parser{Language: english}
	return p.Parse(q, "")
}

// Parser reads the strings of one query. A frontend that reads a tree of its own around them
// calls Enter and Leave for each node, so that MaxDepth and MaxClauses hold for the whole.
type Parser struct {
	// Language is that of inflection. It must be set.
	Language *pattern.Language

	scanner
	depth, leaves int
}

// Enter counts a node of a tree, and goes one level down, even if it returns an error.
func (p *Parser) Enter() error {
	p.depth++
	p.leaves++
	switch {
	case p.leaves > MaxClauses:
		return Errorf(0, "the query has more than %d clauses", MaxClauses)
	case p.depth > MaxDepth:
		return Errorf(0, "the query nests more than %d deep", MaxDepth)
	}
	return nil
}

// Leave goes one level up again.
func (p *Parser) Leave() { p.depth-- }

// Parse reads q, with field for the clauses that name none. Its errors are of type *Error.
func (p *Parser) Parse(q, field string) (Node, error) {
	if len(q) > MaxBytes {
		return nil, Errorf(0, "the query has %d bytes; the limit is %d", len(q), MaxBytes)
	}
	if !utf8.ValidString(q) {
		return nil, Errorf(firstInvalid(q), "the query is not valid UTF-8")
	}
	p.scanner = scanner{rest: q, position: 1}
	p.skipSpace()
	if p.peek() == end {
		return All{}, nil
	}
	node, err := p.clauses(field)
	if err != nil {
		return nil, err
	}
	if p.peek() != end {
		return nil, p.unexpected()
	}
	return node, nil
}

func firstInvalid(q string) int {
	for position := 1; ; position++ {
		r, size := utf8.DecodeRuneInString(q)
		if r == utf8.RuneError && size <= 1 {
			return position
		}
		q = q[size:]
	}
}

// clauses reads up to a closing parenthesis or the end. As in Lucene, the
// operators have no precedence: AND makes both of its neighbours required.
func (p *Parser) clauses(field string) (Node, error) {
	clauses := make([]Clause, 0, 4)
	for {
		occur := Should
		if len(clauses) > 0 {
			if p.takeKeyword("AND", "&&") {
				occur = Must
				if last := &clauses[len(clauses)-1]; last.Occur == Should {
					last.Occur = Must
				}
			} else {
				p.takeKeyword("OR", "||")
			}
		}
		occur = p.modifier(occur)
		node, err := p.clause(field)
		if err != nil {
			return nil, err
		}
		clauses = append(clauses, Clause{occur, node})
		p.skipSpace()
		if p.peek() == end || p.peek() == ')' {
			break
		}
	}
	if len(clauses) == 1 && clauses[0].Occur != MustNot {
		return clauses[0].Node, nil
	}
	return Boolean{Clauses: clauses}, nil
}

func (p *Parser) modifier(otherwise Occur) Occur {
	p.skipSpace()
	switch {
	case p.atLoneSign():
		return otherwise
	case p.take('+'):
		return Must
	case p.take('-'), p.take('!'), p.takeKeyword("NOT"):
		return MustNot
	}
	return otherwise
}

// atLoneSign reports a sign with space after it, which is punctuation, as in "Paris - Rome".
func (p *Parser) atLoneSign() bool {
	ahead := p.scanner
	r := ahead.next()
	return (r == '+' || r == '-' || r == '!') && unicode.IsSpace(ahead.peek())
}

// clause reads an optional field, a value and an optional boost.
func (p *Parser) clause(field string) (Node, error) {
	p.skipSpace()
	ends, ahead := endsWord, p.scanner
	if name, err := ahead.word(endsWord); err == nil && name.text != "" && !p.atSlashed() && ahead.takeAfterSpace(':') {
		switch {
		case name.isStar():
			field = ""
		case name.wildcard != 0:
			return nil, Errorf(name.wildcard, "a field's name cannot hold a wildcard")
		case p.peek() == '+' || p.peek() == '-':
			return nil, p.unexpected()
		default:
			field = name.text
		}
		ends, p.scanner = endsValue, ahead
		p.skipSpace()
	}
	node, err := p.value(Target{field, p.position}, ends)
	if err != nil || !p.takeAfterSpace('^') {
		return node, err
	}
	position := p.position - 1
	factor, err := p.number("^", MaxBoost)
	return Boost{node, float32(factor), position}, err
}

func (p *Parser) value(target Target, ends func(rune) bool) (Node, error) {
	if p.peek() == '(' {
		return p.group(target.Field)
	}
	p.leaves++
	if p.leaves > MaxClauses {
		return nil, Errorf(p.position, "the query has more than %d clauses", MaxClauses)
	}
	if p.atLoneSign() {
		return Term{target, string(p.next())}, nil
	}
	switch r := p.peek(); {
	case r == '"':
		return p.phrase(target)
	case r == '[' || r == '{':
		return p.interval(target)
	case r == '/':
		if expression, ok := p.slashed(); ok {
			return Like{Target: target, Kind: Regexp, Text: expression}, nil
		}
	case r == '@':
		if node, err := p.function(target); node != nil || err != nil {
			return node, err
		}
	case target.Field != "" && (r == '<' || r == '>' || r == '='):
		return p.comparison(target)
	case endsWord(r), (r == '+' || r == '-') && !p.atNumber():
		return nil, p.unexpected()
	}
	if ahead := p.scanner; ahead.takeKeyword("AND", "OR", "NOT", "&&", "||") {
		operator := p.rest[:ahead.position-p.position]
		return nil, Errorf(p.position, "expected a word, but found the operator %s; put it in quotation marks to search for it", operator)
	}
	return p.term(target, ends)
}

// atNumber reports a sign that belongs to a number, as in "size:-5".
func (p *Parser) atNumber() bool {
	return len(p.rest) > 1 && strings.IndexByte("0123456789.", p.rest[1]) >= 0
}

func (p *Parser) unexpected() error {
	switch r := p.peek(); {
	case r == end:
		return Errorf(p.position, "the query ends where a word was expected")
	case r == ')' && p.depth == 0:
		return Errorf(p.position, "this parenthesis closes nothing")
	default:
		return Errorf(p.position, "expected a word, but found %q; put a backslash before it to search for it", r)
	}
}

func (p *Parser) group(field string) (Node, error) {
	opening := p.position
	p.depth++
	if p.depth > MaxDepth {
		return nil, Errorf(opening, "parentheses nest more than %d deep", MaxDepth)
	}
	p.next()
	node, err := p.clauses(field)
	if err == nil && !p.take(')') {
		err = Errorf(opening, "the parenthesis is never closed")
	}
	p.depth--
	return node, err
}

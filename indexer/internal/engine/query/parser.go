package query

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/pattern"
)

// Parse reads a query, with English for inflection. Its errors are of type *Error. A blank query matches all documents.
func Parse(q string) (Node, error) { return Select(client.Selection{Q: q}) }

// parse reads q, with field for the clauses that name none.
func (p *parser) parse(q, field string) (Node, error) {
	if len(q) > MaxBytes {
		return nil, Errorf(0, "the query has %d bytes; the limit is %d", len(q), MaxBytes)
	}
	if !utf8.ValidString(q) {
		return nil, Errorf(firstInvalid(q), "the query is not valid UTF-8")
	}
	p.scanner = scanner{rest: q, position: 1}
	if p.skipSpace(); p.peek() == end {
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

type parser struct {
	scanner
	depth, leaves int
	language      *pattern.Language
}

// clauses reads up to a closing parenthesis or the end. As in Lucene, the
// operators have no precedence: AND makes both of its neighbours required.
func (p *parser) clauses(field string) (Node, error) {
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
		if p.skipSpace(); p.peek() == end || p.peek() == ')' {
			break
		}
	}
	if len(clauses) == 1 && clauses[0].Occur != MustNot {
		return clauses[0].Node, nil
	}
	return Boolean{Clauses: clauses}, nil
}

func (p *parser) modifier(otherwise Occur) Occur {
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
func (p *parser) atLoneSign() bool {
	ahead := p.scanner
	r := ahead.next()
	return (r == '+' || r == '-' || r == '!') && unicode.IsSpace(ahead.peek())
}

// clause reads an optional field, a value and an optional boost.
func (p *parser) clause(field string) (Node, error) {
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

func (p *parser) value(target Target, ends func(rune) bool) (Node, error) {
	if p.peek() == '(' {
		return p.group(target.Field)
	}
	if p.leaves++; p.leaves > MaxClauses {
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
func (p *parser) atNumber() bool {
	return len(p.rest) > 1 && strings.IndexByte("0123456789.", p.rest[1]) >= 0
}

func (p *parser) unexpected() error {
	switch r := p.peek(); {
	case r == end:
		return Errorf(p.position, "the query ends where a word was expected")
	case r == ')' && p.depth == 0:
		return Errorf(p.position, "this parenthesis closes nothing")
	default:
		return Errorf(p.position, "expected a word, but found %q; put a backslash before it to search for it", r)
	}
}

func (p *parser) group(field string) (Node, error) {
	opening := p.position
	if p.depth++; p.depth > MaxDepth {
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

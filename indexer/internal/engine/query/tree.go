package query

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/pattern"
)

// Select reads the string and the tree of a selection. Its errors are of type *Error.
func Select(s client.Selection) (Node, error) {
	language, err := pattern.LanguageNamed(s.Language)
	if err != nil {
		return nil, Errorf(0, "%v", err)
	}
	p := parser{language: language}
	text, err := p.parse(s.Q, "")
	if err != nil || s.Query == nil {
		return text, err
	}
	tree, err := p.tree(s.Query, "query")
	if _, all := text.(All); all || err != nil {
		return tree, err
	}
	return Boolean{Clauses: []Clause{{Must, text}, {Must, tree}}}, nil
}

// tree reads the node at a place, which its errors name.
func (p *parser) tree(q *client.Query, place string) (Node, error) {
	if p.leaves++; p.leaves > MaxClauses {
		return nil, Errorf(0, "the query has more than %d clauses", MaxClauses)
	}
	defer func(depth int, language *pattern.Language) { p.depth, p.language = depth, language }(p.depth, p.language)
	if err := p.enter(q); err != nil {
		return nil, Errorf(0, "%s: %v", place, err)
	}
	var node Node
	var err error
	if slices.Contains(takes[q.Op], "of") {
		node, err = p.branch(q, place)
	} else if node, err = p.leaf(q); err != nil {
		err = Errorf(0, "%s: %v", place, err)
	}
	if q.Score != nil {
		node = Constant{node, *q.Score}
	}
	if q.Boost != nil {
		node = Boost{Node: node, Factor: *q.Boost}
	}
	return node, err
}

func (p *parser) enter(q *client.Query) (err error) {
	if p.depth++; p.depth > MaxDepth {
		return fmt.Errorf("the query nests more than %d deep", MaxDepth)
	}
	if err = checkMembers(q); err == nil && q.Language != "" {
		p.language, err = pattern.LanguageNamed(q.Language)
	}
	return err
}

func (p *parser) trees(parts []client.Query, place string) (nodes []Node, err error) {
	nodes = make([]Node, len(parts))
	for i := 0; i < len(parts) && err == nil; i++ {
		nodes[i], err = p.tree(&parts[i], fmt.Sprintf("%s[%d]", place, i))
	}
	return nodes, err
}

func (p *parser) branch(q *client.Query, place string) (Node, error) {
	parts, err := p.trees(q.Of, place+".of")
	if err != nil {
		return nil, err
	}
	switch {
	case q.Op == client.OpNear:
		return nearOf(q, parts, place)
	case q.Op == client.OpAnd:
		optional, err := p.trees(q.Optional, place+".optional")
		return allOf(parts, optional), err
	case q.Op == client.OpNot && len(parts) == 0:
		return All{}, nil
	case q.Op == client.OpNot:
		return Boolean{Clauses: clausesOf(MustNot, parts)}, nil
	case len(parts) == 0:
		return None{}, nil
	case q.Combine == "max", q.Combine == "min":
		return Extreme{parts, q.Combine == "min"}, nil
	}
	return Boolean{Clauses: clausesOf(Should, parts)}, nil
}

func clausesOf(occur Occur, nodes []Node) (clauses []Clause) {
	for _, node := range nodes {
		clauses = append(clauses, Clause{occur, node})
	}
	return clauses
}

// allOf takes in the clauses of a negation, which then only forbid and add nothing to the score.
func allOf(parts, optional []Node) Node {
	var clauses []Clause
	required := false
	for _, part := range parts {
		if b, ok := part.(Boolean); ok && !slices.ContainsFunc(b.Clauses, func(c Clause) bool { return c.Occur != MustNot }) {
			clauses = append(clauses, b.Clauses...)
		} else {
			clauses, required = append(clauses, Clause{Must, part}), true
		}
	}
	if !required {
		clauses = append(clauses, Clause{Must, All{}})
	}
	return Boolean{Clauses: append(clauses, clausesOf(Should, optional)...)}
}

// nearOf takes the field from the node or from its parts, which must agree.
func nearOf(q *client.Query, parts []Node, place string) (Node, error) {
	near := Near{Target: Target{Field: q.Field}, Distance: distanceOf(q, nearDistance)}
	for i, node := range parts {
		part, ok := asPhrase(node)
		if !ok {
			return nil, Errorf(0, "%s.of[%d]: %s, with no score or boost of their own", place, i, notNear)
		}
		if near.Field = cmp.Or(near.Field, part.Field); part.Field != "" && part.Field != near.Field {
			return nil, Errorf(0, "%s.of[%d]: words of the fields %.80q and %.80q cannot be near each other", place, i, near.Field, part.Field)
		}
		near.Parts = append(near.Parts, part)
	}
	return near, nil
}

func distanceOf(q *client.Query, fallback int) int { return *cmp.Or(q.Distance, &fallback) }

func (p *parser) leaf(q *client.Query) (Node, error) {
	target, text := Target{Field: q.Field}, string(q.Value)
	like := Like{Target: target, Text: text, Whole: q.Whole, IgnoreCase: q.IgnoreCase}
	switch q.Op {
	case client.OpAll:
		return All{}, nil
	case client.OpNone:
		return None{}, nil
	case client.OpString:
		return p.parse(text, q.Field)
	case client.OpMatch:
		forms := map[client.Forms]Forms{client.FormsPrefix: Prefixes, client.FormsInflect: Inflected}[q.Forms]
		return Phrase{Target: target, Text: text, Slop: distanceOf(q, 0), Forms: forms, Language: p.language}, nil
	case client.OpAbout:
		return About{target, text, p.language}, nil
	case client.OpExists:
		return Range{target, Bound{Open: true}, Bound{Open: true}}, nil
	case client.OpAllBits, client.OpAnyBits:
		return Bits{target, text, q.Op == client.OpAllBits}, nil
	case client.OpUnder:
		return scope(target, Under, text, q.IgnoreCase), nil
	case client.OpIn:
		return scope(target, In, text, q.IgnoreCase), nil
	case client.OpPrefix:
		if like.Kind = Starting; !q.Whole && !q.IgnoreCase {
			return Prefix{target, text}, nil
		}
	case client.OpWildcard:
		like.Kind = Wildcard
	case client.OpRegexp:
		like.Kind = Regexp
	case client.OpFuzzy:
		like.Kind, like.Edits = Fuzzy, distanceOf(q, pattern.MaxEdits)
	default:
		return compare(target, q.Op, text, q.IgnoreCase), nil
	}
	return like, nil
}

func scope(target Target, kind Likeness, directory string, ignoreCase bool) Node {
	target.Field = cmp.Or(target.Field, client.FilePath)
	return Like{Target: target, Kind: kind, Text: directory, IgnoreCase: ignoreCase}
}

func compare(target Target, op client.Op, text string, ignoreCase bool) Node {
	open, bound := Bound{Open: true}, Bound{Text: text, Exclusive: op == client.OpLt || op == client.OpGt}
	switch op {
	case client.OpLt, client.OpLe:
		return Range{target, open, bound}
	case client.OpGt, client.OpGe:
		return Range{target, bound, open}
	case client.OpNe:
		return Like{Target: target, Kind: Unequal, Text: text, IgnoreCase: ignoreCase}
	}
	return Like{Target: target, Kind: Equal, Text: text, IgnoreCase: ignoreCase}
}

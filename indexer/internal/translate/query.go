// Package translate turns the wire types of the package client into the engine's own, and back.
//
// It belongs to the native frontend, which parses each request once. It stands before column in the order of packages
// only because rows of the first release send wire types to each other, and a cursor's home answers in them.
package translate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/pattern"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
)

// Query reads the strings and the tree of a selection. Its errors are of type *query.Error.
func Query(s client.Selection) (query.Node, error) {
	var p parser
	if err := cmp.Or(p.setLanguage(s.Language), query.Minimum(s.MinimumShouldMatch).Check()); err != nil {
		return nil, query.Errorf(0, "%v", err)
	}
	if s.MinimumShouldMatch != "" && strings.TrimSpace(s.Q) == "" {
		return nil, query.Errorf(0, "minimumShouldMatch counts the clauses of q, which is empty; in a tree, put it on an and, an or or a string")
	}
	node, err := p.Parse(s.Q, "")
	if err != nil {
		return nil, err
	}
	node = query.WithMinimum(node, query.Minimum(s.MinimumShouldMatch))
	var further []query.Clause
	if s.Query != nil {
		tree, err := p.tree(s.Query, "query")
		if err != nil {
			return nil, err
		}
		if _, all := node.(query.All); all {
			node = tree
		} else {
			further = append(further, query.Clause{Occur: query.Must, Node: tree})
		}
	}
	if s.Filter != "" {
		filter, err := p.Parse(s.Filter, "")
		if err != nil {
			return nil, query.Errorf(0, "filter: %v", err)
		}
		further = append(further, query.Clause{Occur: query.Filter, Node: filter})
	}
	if len(further) == 0 {
		return node, nil
	}
	return query.Boolean{Clauses: append([]query.Clause{{Occur: query.Must, Node: node}}, further...)}, nil
}

// HasBlank reports whether a selection is empty or has an empty part, as a script with an unset variable would send.
func HasBlank(s client.Selection) bool {
	switch {
	case s.Filter != "" && strings.TrimSpace(s.Filter) == "":
		return true
	case s.Query != nil:
		return hasBlank(*s.Query)
	}
	return strings.TrimSpace(s.Q) == ""
}

func hasBlank(q client.Query) bool {
	switch q.Op {
	case client.OpAll, client.OpNone, client.OpExists:
		return false
	case client.OpAnd, client.OpOr, client.OpNot, client.OpNear:
		deciding := slices.Concat(q.Of, q.Filter)
		if q.MinimumShouldMatch != "" {
			deciding = append(deciding, q.Optional...)
		}
		return len(q.Of)+len(q.Filter) == 0 || slices.ContainsFunc(deciding, hasBlank)
	}
	return strings.TrimSpace(string(q.Value)) == ""
}

// parser reads a tree, under the same limits as the strings in it.
type parser struct{ query.Parser }

func (p *parser) setLanguage(name string) (err error) {
	p.Language, err = pattern.LanguageNamed(name)
	return err
}

// tree reads the node at a place, which its errors name.
func (p *parser) tree(q *client.Query, place string) (node query.Node, err error) {
	defer func(outer *pattern.Language) { p.Language = outer }(p.Language)
	defer p.Leave()
	if err := p.enter(q); err != nil {
		return nil, query.Errorf(0, "%s: %v", place, err)
	}
	if slices.Contains(takes[q.Op], "of") {
		node, err = p.branch(q, place)
	} else if node, err = p.leaf(q); err != nil {
		err = query.Errorf(0, "%s: %v", place, err)
	}
	if q.Score != nil {
		node = query.Constant{Node: node, Score: *q.Score}
	}
	if q.Boost != nil {
		node = query.Boost{Node: node, Factor: *q.Boost}
	}
	return node, err
}

func (p *parser) enter(q *client.Query) error {
	if err := cmp.Or(p.Enter(), checkMembers(q)); err != nil || q.Language == "" {
		return err
	}
	return p.setLanguage(q.Language)
}

func (p *parser) trees(parts []client.Query, place string) (nodes []query.Node, err error) {
	nodes = make([]query.Node, len(parts))
	for i := 0; i < len(parts) && err == nil; i++ {
		nodes[i], err = p.tree(&parts[i], fmt.Sprintf("%s[%d]", place, i))
	}
	return nodes, err
}

func (p *parser) branch(q *client.Query, place string) (query.Node, error) {
	parts, err := p.trees(q.Of, place+".of")
	if err != nil {
		return nil, err
	}
	switch {
	case q.Op == client.OpNear:
		return nearOf(q, parts, place)
	case q.Op == client.OpAnd:
		return p.allOf(q, parts, place)
	case q.Op == client.OpNot && len(parts) == 0:
		return query.All{}, nil
	case q.Op == client.OpNot:
		return query.Boolean{Clauses: clausesOf(query.MustNot, parts)}, nil
	case len(parts) == 0:
		return query.None{}, nil
	case q.Combine == "max", q.Combine == "min":
		return query.Extreme{Nodes: parts, Least: q.Combine == "min"}, nil
	}
	return query.Boolean{Clauses: clausesOf(query.Should, parts), Minimum: query.Minimum(q.MinimumShouldMatch)}, nil
}

func clausesOf(occur query.Occur, nodes []query.Node) (clauses []query.Clause) {
	for _, node := range nodes {
		clauses = append(clauses, query.Clause{Occur: occur, Node: node})
	}
	return clauses
}

// allOf takes in the clauses of a negation, which then only forbid and add nothing to the score.
func (p *parser) allOf(q *client.Query, parts []query.Node, place string) (query.Node, error) {
	optional, err := p.trees(q.Optional, place+".optional")
	if err != nil {
		return nil, err
	}
	filters, err := p.trees(q.Filter, place+".filter")
	if err != nil {
		return nil, err
	}
	var clauses []query.Clause
	required := len(filters) > 0
	for _, part := range parts {
		if b, ok := part.(query.Boolean); ok && onlyForbids(b) {
			clauses = append(clauses, b.Clauses...)
		} else {
			clauses, required = append(clauses, query.Clause{Occur: query.Must, Node: part}), true
		}
	}
	if !required {
		clauses = append(clauses, query.Clause{Occur: query.Must, Node: query.All{}})
	}
	clauses = slices.Concat(clauses, clausesOf(query.Should, optional), clausesOf(query.Filter, filters))
	return query.Boolean{Clauses: clauses, Minimum: query.Minimum(q.MinimumShouldMatch)}, nil
}

func onlyForbids(b query.Boolean) bool {
	return b.Minimum == "" && !slices.ContainsFunc(b.Clauses, func(c query.Clause) bool { return c.Occur != query.MustNot })
}

// nearOf takes the field from the node or from its parts, which must agree.
func nearOf(q *client.Query, parts []query.Node, place string) (query.Node, error) {
	near := query.Near{Target: query.Target{Field: q.Field}, Distance: distanceOf(q, query.NearDistance)}
	for i, node := range parts {
		part, ok := query.AsPhrase(node)
		if !ok {
			return nil, query.Errorf(0, "%s.of[%d]: %s, with no score or boost of their own", place, i, query.NotNear)
		}
		near.Field = cmp.Or(near.Field, part.Field)
		if part.Field != "" && part.Field != near.Field {
			return nil, query.Errorf(0, "%s.of[%d]: words of the fields %.80q and %.80q cannot be near each other", place, i, near.Field, part.Field)
		}
		near.Parts = append(near.Parts, part)
	}
	return near, nil
}

func distanceOf(q *client.Query, fallback int) int { return *cmp.Or(q.Distance, &fallback) }

var (
	forms       = map[client.Forms]query.Forms{client.FormsPrefix: query.Prefixes, client.FormsInflect: query.Inflected}
	comparisons = map[client.Op]query.Comparison{
		client.OpEq: query.Equals, client.OpNe: query.Differs, client.OpLt: query.Less, client.OpLe: query.AtMost, client.OpGt: query.Greater, client.OpGe: query.AtLeast,
	}
)

func (p *parser) leaf(q *client.Query) (query.Node, error) {
	target, text := query.Target{Field: q.Field}, string(q.Value)
	like := query.Like{Target: target, Text: text, Whole: q.Whole, IgnoreCase: q.IgnoreCase}
	switch q.Op {
	case client.OpAll:
		return query.All{}, nil
	case client.OpNone:
		return query.None{}, nil
	case client.OpString:
		node, err := p.Parse(text, q.Field)
		return query.WithMinimum(node, query.Minimum(q.MinimumShouldMatch)), err
	case client.OpMatch:
		return query.Phrase{Target: target, Text: text, Slop: distanceOf(q, 0), Forms: forms[q.Forms], Language: p.Language}, nil
	case client.OpAbout:
		return query.About{Target: target, Text: text, Language: p.Language}, nil
	case client.OpExists:
		return query.Range{Target: target, Lower: query.Bound{Open: true}, Upper: query.Bound{Open: true}}, nil
	case client.OpAllBits, client.OpAnyBits:
		return query.Bits{Target: target, Mask: text, All: q.Op == client.OpAllBits}, nil
	case client.OpUnder:
		return query.Scope(target, query.Under, text, q.IgnoreCase), nil
	case client.OpIn:
		return query.Scope(target, query.In, text, q.IgnoreCase), nil
	case client.OpPrefix:
		if !q.Whole && !q.IgnoreCase {
			return query.Prefix{Target: target, Text: text}, nil
		}
		like.Kind = query.Starting
	case client.OpWildcard:
		like.Kind = query.Wildcard
	case client.OpRegexp:
		like.Kind = query.Regexp
	case client.OpFuzzy:
		like.Kind, like.Edits = query.Fuzzy, distanceOf(q, pattern.MaxEdits)
	default:
		return query.Compare(target, comparisons[q.Op], text, q.IgnoreCase), nil
	}
	return like, nil
}

package search

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/analysis"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
)

// Limits of a query once it is bound to a schema.
const (
	// maxTerms bounds words and ranges, each counted once for every field that it is looked for in.
	maxTerms       = 16_384
	maxPhraseWords = 1024
	// maxExpansions bounds the clauses that may each need a bit for every document.
	maxExpansions = 128
)

// plan is a query bound to a schema, but not yet to a segment.
type plan interface {
	// bind returns nil if nothing in the run's segment can match.
	bind(r *run) matcher
}

// planner turns the query tree into a plan. A nil plan is a clause without
// words, such as a lone dash, which is left out as if it were not there.
type planner struct {
	schema     mapping.Mapping
	query      *Query
	analyzer   analysis.Analyzer
	texts      []mapping.Field // of the schema, once they are asked for
	leaves     int
	expansions int
	// ambiguity is about the first name that may mean several fields.
	ambiguity error
	// marks, unless it is nil, gathers the words that a highlight shows.
	marks *[]Mark
}

func (p *planner) plan(node query.Node, boost float32) (plan, error) {
	switch n := node.(type) {
	case query.All:
		return allPlan{toPoints(boost)}, nil
	case query.Boolean:
		return p.boolean(n, boost)
	case query.Boost:
		boost *= n.Factor
		if !(boost >= 0 && boost <= query.MaxBoost) {
			return nil, query.Errorf(n.Position, "nested boosts multiply to more than %d", query.MaxBoost)
		}
		return p.plan(n.Node, boost)
	case query.Term:
		return p.phrase(query.Phrase{Target: n.Target, Text: n.Text}, boost)
	case query.Phrase:
		return p.phrase(n, boost)
	case query.Prefix:
		return p.prefix(n, boost)
	case query.None:
		return anyOf(nil), nil
	case query.Constant:
		return p.constant(n, boost)
	case query.Extreme:
		return p.extreme(n, boost)
	case query.Near:
		return p.near(n, boost)
	case query.About:
		return p.about(n, boost)
	case query.Like:
		return p.like(n, boost)
	case query.Bits:
		return p.bits(n, boost)
	case query.Range:
		return p.interval(n, boost)
	}
	return nil, fmt.Errorf("a query cannot hold a node of type %T", node)
}

func (p *planner) boolean(n query.Boolean, boost float32) (plan, error) {
	var b booleanPlan
	p.query.terms = slices.Grow(p.query.terms, len(n.Clauses))
	for _, clause := range n.Clauses {
		marks := p.marks
		if clause.Occur == query.MustNot {
			p.marks = nil
		}
		child, err := p.clause(clause, boost)
		p.marks = marks
		switch {
		case err != nil:
			return nil, err
		case child == nil && (clause.Occur != query.Should || n.Minimum != "") && p.query.options.Strict:
			return nil, query.Errorf(0, "a required or forbidden clause has no word in it")
		case child == nil:
		case clause.Occur == query.Must, clause.Occur == query.Filter:
			b.must = append(slices.Grow(b.must, len(n.Clauses)-len(b.must)), child)
		case clause.Occur == query.MustNot:
			b.not = append(b.not, child)
		default:
			// Sums are exact, so nested alternatives can be flattened, which prunes better. A minimum must count them as one.
			if inner, ok := child.(*booleanPlan); ok && n.Minimum == "" && len(inner.must)+len(inner.not) == 0 && len(inner.should) > 0 {
				b.should = append(b.should, inner.should...)
			} else {
				b.should = append(slices.Grow(b.should, max(0, len(n.Clauses)-len(b.should))), child)
			}
		}
	}
	if len(b.must)+len(b.should) == 0 {
		if len(b.not) == 0 {
			return nil, nil
		}
		b.must = []plan{allPlan{toPoints(boost)}}
	}
	minimum, err := n.Minimum.Of(len(b.should))
	if err != nil {
		return nil, err
	}
	b.require(minimum)
	return &b, nil
}

func (p *planner) clause(clause query.Clause, boost float32) (plan, error) {
	if clause.Occur == query.Filter {
		return p.constant(query.Constant{Node: clause.Node}, 0)
	}
	return p.plan(clause.Node, boost)
}

func (p *planner) constant(n query.Constant, boost float32) (plan, error) {
	boost *= n.Score
	if boost > query.MaxBoost {
		return nil, query.Errorf(0, "a score and its boosts multiply to more than %d", query.MaxBoost)
	}
	inner, err := p.plan(n.Node, 0)
	if inner == nil {
		return nil, err
	}
	return constantPlan{inner, toPoints(boost)}, err
}

func (p *planner) extreme(n query.Extreme, boost float32) (plan, error) {
	e := extremePlan{least: n.Least}
	for _, node := range n.Nodes {
		if part, err := p.plan(node, boost); err != nil {
			return nil, err
		} else if part != nil {
			e.parts = append(e.parts, part)
		}
	}
	if len(e.parts) == 0 {
		return nil, nil
	}
	return e, nil
}

// anyOf with no alternative matches nothing.
func anyOf(alternatives []plan) plan {
	if len(alternatives) == 1 {
		return alternatives[0]
	}
	return &booleanPlan{should: alternatives}
}

// idField stands for the documents' ids among the fields.
var idField = mapping.Field{Name: mapping.IDField}

// fieldNamed returns the field that a user means, or the id.
func fieldNamed(s mapping.Mapping, target query.Target) (field mapping.Field, ok bool, err error) {
	name, err := s.Spell(target.Field)
	if err != nil {
		return field, false, query.Errorf(target.Position, "%v", err)
	}
	field, ok = s.Lookup(name)
	if !ok && strings.EqualFold(name, mapping.IDField) {
		return idField, true, nil
	}
	return field, ok, nil
}

// resolve returns the type of a target and its fields, of which only text can have several.
// An unknown name resolves to no text field at all.
func (p *planner) resolve(target query.Target) (mapping.Type, []mapping.Field) {
	if target.Field == "" {
		if p.texts == nil {
			p.texts = p.schema.DefaultFields()
		}
		return mapping.Text, p.texts
	}
	field, ok, err := fieldNamed(p.schema, target)
	p.ambiguity = cmp.Or(p.ambiguity, err)
	if !ok {
		return mapping.Text, nil
	}
	return field.Type.Indexed(), []mapping.Field{field}
}

func (p *planner) fieldIndex(field mapping.Field) int {
	i := slices.IndexFunc(p.query.fields, func(f mapping.Field) bool { return f.Name == field.Name })
	if i < 0 {
		i, p.query.fields = len(p.query.fields), append(p.query.fields, field)
	}
	return i
}

func (p *planner) termIndex(field mapping.Field, word Word) int {
	p.query.terms = append(p.query.terms, termKey{p.fieldIndex(field), word})
	return len(p.query.terms) - 1
}

func (p *planner) charge(target query.Target, leaves, expansions int) error {
	p.leaves += leaves
	if p.leaves > maxTerms {
		return query.Errorf(target.Position, "the query has more than %d words, counting each once for every field that it searches; name a field", maxTerms)
	}
	p.expansions += expansions
	if p.expansions > maxExpansions {
		return query.Errorf(target.Position, "the query has more than %d prefixes, patterns, ranges and proximities", maxExpansions)
	}
	return nil
}

func (p *planner) needWholeValues(field mapping.Field, target query.Target) {
	p.query.wholeValues = append(p.query.wholeValues, wholeValueUse{field, target})
}

// asFed returns a whole value as the index would hold it.
func asFed(field mapping.Field, text string) string {
	if field.Type == mapping.Path && text != "" {
		return mapping.CleanPath(text)
	}
	return text
}

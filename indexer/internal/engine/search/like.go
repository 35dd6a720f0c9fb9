package search

import (
	"fmt"
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/analysis"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/pattern"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
)

func (p *planner) like(n query.Like, boost float32) (plan, error) {
	typ, fields := p.resolve(n.Target)
	value, open := query.Bound{Text: n.Text}, query.Bound{Open: true}
	textual := typ == mapping.Text || typ == mapping.Keyword || typ == idField.Type
	switch plain := !n.IgnoreCase || !textual || typ == mapping.Text; {
	case n.Kind == query.Equal && plain:
		return p.interval(query.Range{Target: n.Target, Lower: value, Upper: value}, boost)
	case n.Kind == query.Unequal && plain:
		value.Exclusive = true
		return p.plan(query.Constant{Score: 1, Node: query.Extreme{Nodes: []query.Node{
			query.Range{Target: n.Target, Lower: open, Upper: value}, query.Range{Target: n.Target, Lower: value, Upper: open},
		}}}, boost)
	case !textual:
		return nil, query.Errorf(n.Position, "field %q has type %s, which takes no pattern; use a range", n.Field, typ)
	case len(fields) == 0:
		return anyOf(nil), nil
	case n.Kind == query.Fuzzy && typ == mapping.Text:
		return eachAnalyzer(fields, func(fields []mapping.Field) (plan, error) { return p.fuzzyWords(n, fields, boost) }, bestOf)
	case typ != mapping.Text || !n.Whole && n.Kind < query.Equal:
		return eachAnalyzer(fields, func(fields []mapping.Field) (plan, error) { return p.termPattern(n, fields, boost) }, bestOf)
	}
	// The whole values of a text are folded, whatever its analyzer.
	keys, err := p.patternOf(n, mapping.Field{Type: mapping.Text})
	if err != nil {
		return nil, refusedPattern(n, err)
	}
	alternatives := make([]plan, len(fields))
	for i, field := range fields {
		p.needWholeValues(field, n.Target)
		alternatives[i] = wholePatternPlan{field.IndexName(), keys}
	}
	return constantPlan{anyOf(alternatives), toPoints(boost)}, p.charge(n.Target, len(fields), 1)
}

func refusedPattern(n query.Like, cause error) error {
	return query.Errorf(n.Position, "the pattern %.40q is refused: %v", n.Text, cause)
}

// termPattern plans a pattern over the terms of fields that share an analyzer.
func (p *planner) termPattern(n query.Like, fields []mapping.Field, boost float32) (plan, error) {
	keys, err := p.patternOf(n, fields[0])
	if err != nil {
		return nil, refusedPattern(n, err)
	}
	return p.walking(n, fields, keys, boost)
}

func (p *planner) walking(n query.Like, fields []mapping.Field, keys *pattern.Pattern, boost float32) (plan, error) {
	for _, field := range fields {
		p.mark(field, []Word{{forms: keys}}, true)
	}
	return patternPlan{fields, keys, boost}, p.charge(n.Target, len(fields), 1)
}

// fuzzyWords requires each word of a text that analysis splits.
func (p *planner) fuzzyWords(n query.Like, fields []mapping.Field, boost float32) (plan, error) {
	var all booleanPlan
	for _, word := range p.split(analyzerOf(fields), n.Text) {
		part, err := p.walking(n, fields, pattern.Fuzzy(string(word.key), n.Edits), boost)
		if err != nil {
			return nil, err
		}
		all.must = append(all.must, part)
	}
	if len(all.must) == 0 {
		return nil, nil
	}
	return &all, nil
}

func (p *planner) patternOf(n query.Like, field mapping.Field) (*pattern.Pattern, error) {
	text, letters := n.Text, pattern.Exact
	if field.Type == mapping.Text {
		text = string(p.analyzer.AppendNormalized(field.Analyzer, nil, []byte(text)))
	}
	switch {
	case field.Type != mapping.Text, analysis.KeepsCase(field.Analyzer):
		if n.IgnoreCase {
			letters = pattern.IgnoreCase
		}
	case analysis.FoldsAll(field.Analyzer):
		letters = pattern.Folded
	case n.Kind == query.Regexp:
		letters = pattern.IgnoreCase
	default:
		n.Text = text
	}
	ignoreCase := letters == pattern.IgnoreCase
	switch n.Kind {
	case query.Wildcard:
		return pattern.Wildcard(n.Text, letters)
	case query.Regexp:
		return pattern.Regexp(n.Text, letters)
	case query.Fuzzy:
		if len(text) > maxFuzzyBytes {
			return nil, errFuzzyTooLong
		}
		return pattern.Fuzzy(text, n.Edits), nil
	case query.Starting:
		return pattern.Starting(text, ignoreCase), nil
	case query.Equal:
		return pattern.Equal(asFed(field, text), ignoreCase), nil
	case query.Unequal:
		return pattern.Not(pattern.Equal(asFed(field, text), ignoreCase)), nil
	}
	directory := strings.TrimRight(asFed(field, text), "/") + "/"
	if text == "" || directory == "./" {
		directory = ""
	}
	return pattern.Below(directory, n.Kind == query.In, ignoreCase), nil
}

// maxFuzzyBytes bounds a fuzzy keyword as analysis bounds a word, since the table of distances grows with its square.
const maxFuzzyBytes = analysis.MaxTermBytes

var errFuzzyTooLong = fmt.Errorf("a fuzzy value can have %d bytes at most", maxFuzzyBytes)

// patternPlan matches the documents with a term or an id that a pattern matches. One that takes n edits scores 1/(1+n).
type patternPlan struct {
	fields []mapping.Field
	keys   *pattern.Pattern
	boost  float32
}

func (p patternPlan) bind(r *run) matcher {
	var sets [pattern.MaxEdits + 1]*set
	for edits := range sets {
		sets[edits] = r.set(toPoints(p.boost / float32(1+edits)))
	}
	s := r.source.Segment
	for _, field := range p.fields {
		if field == idField {
			r.walk(s.IDs(), p.keys, func(rank int, _ dictionary.Term, edits int) { sets[edits].add(s.DocAt(rank)) })
			continue
		}
		terms := &s.Field(field.IndexName(), field.Type).Terms
		r.walk(terms, p.keys, func(_ int, term dictionary.Term, edits int) {
			r.postings.Reset(terms, term)
			sets[edits].addPostings(&r.postings)
			r.interrupted(term.Docs)
		})
	}
	var parts []clause
	for _, set := range sets {
		if m := set.seal(); m != nil {
			parts = append(parts, newClause(m))
		}
	}
	return r.extreme(parts, false)
}

// wholePatternPlan matches the folded values of a text field.
type wholePatternPlan struct {
	field string
	keys  *pattern.Pattern
}

func (p wholePatternPlan) bind(r *run) matcher {
	field := r.source.Segment.Field(p.field, mapping.Text).WithColumn()
	matched, span := make([]uint64, field.Values.Len()/64+1), noValues
	r.walk(&field.Values, p.keys, func(rank int, _ dictionary.Term, _ int) {
		matched[rank/64] |= 1 << (rank % 64)
		if span == noValues {
			span.least = uint64(rank)
		}
		span.greatest = uint64(rank)
	})
	return r.column(&field.Column, span, func(rank uint64) bool { return matched[rank/64]>>(rank%64)&1 != 0 })
}

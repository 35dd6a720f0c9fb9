package mapping

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

// clause is a restriction as a query.
type clause struct {
	client.Query
	// ranked is false for a mere filter, which must add nothing to the score.
	ranked bool
}

type translator struct {
	View
	// document returns the id of a file that the client has a number for.
	document func(uint32) (string, bool)
	// negated is true below an odd number of negations.
	negated bool
}

func (t translator) translate(r *wire.Restriction) (c clause, err error) {
	switch r.Type {
	case wire.None:
		c.Query = nothing
	case wire.And, wire.Or, wire.Weighted:
		return t.list(r)
	case wire.Not:
		t.negated = !t.negated
		c, err = t.translate(&r.Children[0])
		return clause{Query: noneOf(c.Query)}, err
	case wire.Content, wire.Natural, wire.Phrase, wire.Proximity:
		return t.words(r)
	case wire.Comparison, wire.Scope:
		c.Query, err = t.filter(r)
	case wire.CoerceAdd, wire.CoerceMultiply, wire.CoerceAbsolute:
		return t.coercion(r)
	default:
		err = wire.InvalidRestriction.Because("restrictions of the type 0x%X are not supported", uint32(r.Type))
	}
	return c, err
}

func (t translator) list(r *wire.Restriction) (c clause, err error) {
	var clauses []clause
	var unheld error
	var size tally
	for i := range r.Children {
		child := &r.Children[i]
		part, err := t.translate(child)
		// Explorer looks for a word in many properties at once. It must not fail for those that no file here has.
		if r.Type == wire.Or && !t.negated && errors.Is(err, wire.NotFound) && seeksText(child) {
			unheld = err
			continue
		} else if err = cmp.Or(err, size.add(part.Query)); err != nil {
			return c, err
		}
		if r.Type == wire.Weighted && part.ranked {
			part.Query = boosted(part.Query, float32(min(child.Weight, maxRank))/maxRank)
		}
		clauses, c.ranked = append(clauses, part), c.ranked || part.ranked
	}
	if len(clauses) == 0 && unheld != nil {
		return c, unheld
	}
	parts := make([]client.Query, len(clauses))
	for i, part := range clauses {
		forbids := r.Type == wire.And && (part.Op == client.OpNot || part.Op == client.OpAll)
		if parts[i] = part.Query; c.ranked && !part.ranked && !forbids {
			parts[i] = scoring(part.Query, 0)
		}
	}
	switch coerced := func(child wire.Restriction) bool { return child.Type == wire.CoerceAbsolute }; {
	case r.Type == wire.And:
		c.Query = allOf(parts...)
	case r.Type == wire.Weighted && r.Method > wire.RankJaccard:
		err = wire.InvalidParameter.Because("%d is no method of ranking", r.Method)
	case r.Type == wire.Weighted && r.Method == wire.RankMin:
		c.Query = client.Query{Op: client.OpOr, Of: parts, Combine: "min"}
	case r.Type == wire.Weighted && r.Method == wire.RankMax, r.Type == wire.Or && slices.ContainsFunc(r.Children, coerced):
		c.Query = client.Query{Op: client.OpOr, Of: parts, Combine: "max"}
	default:
		c.Query = anyOf(parts...)
	}
	return c, err
}

// seeksText reports whether a restriction asks only for words or strings.
func seeksText(r *wire.Restriction) bool {
	switch r.Type {
	case wire.Content, wire.Natural:
		return true
	case wire.Comparison:
		relation := r.Relation &^ wire.ForAny
		return (relation == wire.Equal || relation == wire.Matches) && (r.Value.Type &^ wire.Vector).IsText()
	case wire.Not, wire.Scope:
		return false
	}
	return !slices.ContainsFunc(r.Children, func(child wire.Restriction) bool { return !seeksText(&child) })
}

// coercion follows 2.2.1.12. The matches of a filter have the highest rank.
func (t translator) coercion(r *wire.Restriction) (clause, error) {
	c, err := t.translate(&r.Children[0])
	if !c.ranked {
		c.Query = scoring(c.Query, maxRank/float32(rankScale))
	}
	switch n := r.Coercion; {
	case err != nil:
	case r.Type == wire.CoerceMultiply && n >= 0 && n <= 1:
		c.Query = boosted(c.Query, n)
	case r.Type == wire.CoerceAbsolute && n >= 0 && n <= maxRank:
		c.Query = scoring(c.Query, n/rankScale)
	case r.Type == wire.CoerceAdd && n >= 0 && n <= maxRank:
		c.Query = allOf(c.Query, scoring(everything, n/rankScale))
	default:
		err = wire.InvalidRestriction.Because("a rank cannot be coerced by %g", n)
	}
	return clause{c.Query, true}, err
}

func (t translator) lookUp(name wire.Property) (property, error) {
	p := t.property(name)
	if !p.known() {
		return p, wire.NotFound.Because("the index does not hold the property %s", name)
	}
	return p, nil
}

// placeOf returns the place of a scope, in either of its forms.
func (v View) placeOf(r *wire.Restriction) (place Place, isScope bool, err error) {
	switch {
	case r.Type == wire.Scope:
		place, err = v.Resolve(r.Text, r.Virtual)
		place.Shallow = !r.Recursive
		return place, true, err
	case r.Type != wire.Comparison || r.Property != scope:
		return Place{}, false, nil
	case r.Relation&^wire.ForAny != wire.Equal || !r.Value.Type.IsText():
		return Place{}, true, mismatch(r.Relation, r.Value)
	}
	place, err = v.Resolve(r.Value.Text, false)
	return place, true, err
}

func (t translator) filter(r *wire.Restriction) (client.Query, error) {
	if place, isScope, err := t.placeOf(r); isScope {
		return place.query(), err
	}
	p, err := t.lookUp(r.Property)
	if err != nil {
		return nothing, err
	}
	if r.Property == EntryID {
		p.exists, p.compare = everything, t.compareDocument
	}
	return t.comparison(p, r.Relation, r.Value)
}

func (t translator) compareDocument(_ View, r wire.Relation, value wire.Variant) (client.Query, error) {
	n := value.Number()
	switch {
	case n == nil || r > wire.NotEqual:
	case n.Sign() <= 0: // Every file's number is greater.
		return when(holds(r, 1), everything), nil
	case r == wire.Equal || r == wire.NotEqual:
		id, ok := t.document(uint32(value.As(wire.UI4).Bits))
		same := when(ok, Document(id))
		if r == wire.NotEqual {
			return noneOf(same), nil
		}
		return same, nil
	}
	return nothing, mismatch(r, value)
}

// Document matches one file.
func Document(id string) client.Query {
	return client.Query{Op: client.OpEq, Field: "id", Value: client.Value(id)}
}

// words translates the restrictions that look for text in one property.
func (t translator) words(r *wire.Restriction) (clause, error) {
	parts, err := phrasesOf(r)
	if err != nil {
		return clause{}, err
	}
	first := parts[0]
	p, err := t.lookUp(first.Property)
	switch {
	case err != nil:
		return clause{}, err
	case p.words == nil && p.content != nil && len(parts) == 1 && first.Type == wire.Content:
		if len(first.Text) > maxPattern || len(wordsOf(first.Text)) > maxPathWords {
			return clause{}, wire.TooComplex.Because("a phrase in the property %s has more than %d words or %d bytes", first.Property, maxPathWords, maxPattern)
		}
		return clause{Query: p.content(t.View, first.Text, first.Method == wire.Prefix)}, nil
	case p.words == nil:
		return clause{}, wire.InvalidRestriction.Because("the index has no words of the property %s", first.Property)
	}
	if slices.ContainsFunc(parts, func(part wire.Restriction) bool { return len(wordsOf(part.Text)) == 0 }) {
		return clause{nothing, true}, nil
	}
	var inFields []client.Query
	for _, field := range p.words {
		near := client.Query{Op: client.OpNear}
		for _, part := range parts {
			near.Of = append(near.Of, phraseIn(field, part))
		}
		if len(parts) == 1 {
			near = near.Of[0]
		}
		inFields = append(inFields, near)
	}
	// An indexer leaves out a clause with no word in it, and all within the scope would then match.
	if !slices.ContainsFunc(parts, func(part wire.Restriction) bool { return strings.ContainsFunc(part.Text, isAlphanumeric) }) {
		return clause{client.Query{Op: client.OpOr, Of: append(inFields, nothing)}, true}, nil
	}
	return clause{anyOf(inFields...), true}, nil
}

// phrasesOf returns the parts of a proximity, or else one phrase.
func phrasesOf(r *wire.Restriction) (parts []wire.Restriction, err error) {
	if r.Type == wire.Content || r.Type == wire.Natural {
		if r.Method > wire.Inflect {
			err = wire.InvalidParameter.Because("%d is no method of generating words", r.Method)
		}
		return []wire.Restriction{*r}, err
	}
	var texts []string
	for i, child := range r.Children {
		if child.Type != wire.Content && (child.Type != wire.Phrase || r.Type != wire.Proximity) {
			return nil, wire.InvalidRestriction.Because("a phrase or a proximity holds a restriction of the type 0x%X", uint32(child.Type))
		}
		one, err := phrasesOf(&child)
		if err != nil {
			return nil, err
		}
		parts, texts = append(parts, one[0]), append(texts, child.Text)
		if parts[i].Property != parts[0].Property || r.Type == wire.Phrase && parts[i].Method != parts[0].Method {
			return nil, wire.InvalidRestriction.Because("the parts of a phrase or a proximity differ in their property or method")
		}
	}
	if len(parts) == 0 {
		return nil, wire.InvalidRestriction.Because("a phrase or a proximity has no parts")
	}
	if r.Type == wire.Phrase {
		parts[0].Text, parts = strings.Join(texts, " "), parts[:1]
	}
	return parts, nil
}

// languages has the primary languages of MS-LCID that an indexer can inflect. The neutral ones count as English.
var languages = map[uint32]string{
	0x00: "en", 0x7F: "en", 0x01: "ar", 0x06: "da", 0x07: "de", 0x09: "en", 0x0A: "es", 0x0B: "fi", 0x0C: "fr", 0x0E: "hu",
	0x10: "it", 0x13: "nl", 0x14: "no", 0x16: "pt", 0x18: "ro", 0x19: "ru", 0x1D: "sv", 0x1F: "tr", 0x3C: "ga", 0x49: "ta",
}

func phraseIn(field string, r wire.Restriction) client.Query {
	q := client.Query{Op: client.OpMatch, Field: field, Value: client.Value(r.Text)}
	switch language := languages[r.Locale&0x3FF]; {
	case r.Type == wire.Natural:
		q.Op, q.Language = client.OpAbout, language
	case r.Method == wire.Prefix:
		q.Forms = client.FormsPrefix
	case r.Method == wire.Inflect && language != "":
		q.Forms, q.Language = client.FormsInflect, language
	}
	return q
}

package mapping

import (
	"cmp"
	"slices"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/table"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

// maxRestrictions bounds the nodes of a query, with those that it reuses.
const maxRestrictions = 2048

// Context is what a query may refer to beside itself.
type Context struct {
	View View
	// Places are the scopes of the connection, or none for all shares.
	Places []Place
	// Where returns the restriction of an open query, and Document the id that a client's number stands for.
	Where    func(uint32) (*wire.Restriction, bool)
	Document func(uint32) (string, bool)
}

// Plan is what answers a CPMCreateQueryIn.
type Plan struct {
	// View has only the shares that the query can reach, and the host that it names.
	View View
	// Restriction is the query's own, with none that reuses another.
	Restriction *wire.Restriction
	Query       client.Query
	// Scopes hold all that can match.
	Scopes []client.Scope
	// Sort and Limit are for the indexer.
	Sort  []string
	Limit int
	// Table is nil if that is all. Its items have a value for each of the Values.
	Table  *table.Spec
	Values []wire.Property
	// Aliases has the name of each aggregate of each level.
	Aliases [][]string
}

// NewPlan translates a query. Its error wraps the status to reply with.
func NewPlan(c Context, in *wire.CreateQueryIn) (*Plan, error) {
	for i, column := range in.Columns {
		if slices.Contains(in.Columns[:i], column) {
			return nil, wire.DuplicateColumn.Because("the column %d is asked for twice", column)
		}
	}
	budget := maxRestrictions
	restriction, err := c.expand(*cmp.Or(in.Restriction, &wire.Restriction{Type: wire.And}), &budget)
	if err != nil {
		return nil, err
	}
	places := c.View.bounds(&restriction)
	if places == nil {
		places = c.Places
	}
	p := &Plan{View: c.View.of(places), Restriction: &restriction, Scopes: c.View.Scopes(places)}
	if len(places) > MaxShares {
		p.Scopes = p.View.Scopes(nil)
	}

	// All shares take part, since a scope that is negated may name any.
	top, err := translator{View: View{c.View.Protocol, p.View.Host, c.View.Shares}, document: c.Document}.translate(&restriction)
	if err != nil {
		return nil, err
	}
	if !top.ranked {
		top.Query = scoring(top.Query, maxRank/float32(rankScale))
	}
	within := p.View.Everywhere()
	if len(c.Places) > 0 {
		var parts []client.Query
		for _, place := range c.Places {
			parts = append(parts, place.query())
		}
		within = allOf(within, anyOf(parts...))
	}
	p.Query = allOf(top.Query, scoring(within, 0))
	if clauses, depth := measure(p.Query); clauses > maxClauses || depth > maxDepth {
		return nil, wire.TooComplex.Because("the query has %d clauses in %d levels, and may have %d in %d", clauses, depth, maxClauses, maxDepth)
	}
	return p, p.arrange(in)
}

// expand puts in the restrictions that are reused (2.2.1.8).
func (c Context) expand(r wire.Restriction, budget *int) (_ wire.Restriction, err error) {
	if r.Type == wire.ReuseWhere {
		reused, ok := c.Where(r.Where)
		if !ok {
			return r, wire.InvalidRestriction.Because("the caller has no open query with the number %d", r.Where)
		}
		r = *reused
	}
	// A long text counts for more, which bounds the size of the request to the indexer.
	bytes := len(r.Text) + len(r.Value.Text) + len(r.Value.Bytes)
	for _, item := range r.Value.Items {
		bytes += len(item.Text)
	}
	if *budget -= 1 + len(r.Value.Items) + bytes/64; *budget < 0 {
		return r, wire.TooComplex.Because("the query has more than %d restrictions", maxRestrictions)
	}
	r.Children = slices.Clone(r.Children)
	for i := 0; i < len(r.Children) && err == nil; i++ {
		r.Children[i], err = c.expand(r.Children[i], budget)
	}
	return r, err
}

// bounds returns places that hold all matches, or none if there are no such but all shares.
func (v View) bounds(r *wire.Restriction) (places []Place) {
	if place, _, err := v.placeOf(r); err == nil && place.Share.Name != "" {
		return []Place{place}
	}
	if r.Type == wire.Not {
		return nil
	}
	either := r.Type == wire.Or || r.Type == wire.Weighted
	for i := range r.Children {
		inner := v.bounds(&r.Children[i])
		if either == (inner == nil) {
			return inner
		}
		places = append(places, inner...)
	}
	return places
}

// of returns the view of a query that is confined to places.
func (v View) of(places []Place) View {
	if len(places) > 0 {
		v.Host = cmp.Or(places[0].Host, v.Host)
		v.Shares = slices.DeleteFunc(slices.Clone(v.Shares), func(share Share) bool {
			return !slices.ContainsFunc(places, func(p Place) bool { return p.Share == share })
		})
	}
	return v
}

package mapping

import (
	"math"
	"slices"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/table"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

const (
	maxSortKeys   = 8
	maxLevels     = 8
	maxAggregates = 16
	// maxAggregateValues bounds the values that one aggregate lists.
	maxAggregateValues = 100
)

// arranger holds the first failure, so that each step need not.
type arranger struct {
	*Plan
	names []wire.Property
	err   error
}

func (a *arranger) require(condition bool, status wire.Status, format string, args ...any) {
	if !condition && a.err == nil {
		a.err = status.Because(format, args...)
	}
}

func (a *arranger) name(column uint32) wire.Property {
	if a.require(column < uint32(len(a.names)), wire.InvalidParameter, "the column %d is not among the properties", column); a.err != nil {
		return wire.Property{}
	}
	return a.names[column]
}

// value returns the index that a column has in the items of the table.
func (a *arranger) value(column uint32) (int, property) {
	name := a.name(column)
	p := a.View.property(name)
	a.require(p.field != client.FileText, wire.InvalidSort, "the contents cannot be sorted, grouped or aggregated")
	if !slices.Contains(a.Values, name) {
		a.Values = append(a.Values, name)
	}
	return slices.Index(a.Values, name), p
}

// arrange leaves the order to the indexer if it can.
func (p *Plan) arrange(in *wire.CreateQueryIn) error {
	a := &arranger{Plan: p, names: in.Properties}
	sorts := a.keys(in.Sorts)
	var spec table.Spec
	limit, byIndexer := int(min(in.MaxResults, math.MaxInt32)), true
	for _, sort := range sorts {
		key := p.View.property(a.name(sort.Column))
		switch {
		case key.value == nil: // No file has a value, so all are equal.
		case key.sort == "" || key.inShare && len(p.View.Shares) > 1 || key.several && sort.Individual:
			byIndexer = false
		case sort.Descending:
			p.Sort = append(p.Sort, "-"+key.sort)
		default:
			p.Sort = append(p.Sort, key.sort)
		}
	}
	if p.Limit = limit; !byIndexer {
		p.Sort, p.Limit, spec.Limit = nil, 0, limit
		for _, sort := range sorts {
			value, _ := a.value(sort.Column)
			spec.Keys = append(spec.Keys, table.Key{Value: value, Descending: sort.Descending, Individual: sort.Individual})
		}
	}
	a.require(len(in.Categories) <= maxLevels, wire.TooComplex, "there are more than %d levels of groups", maxLevels)
	for depth := 0; depth < len(in.Categories) && a.err == nil; depth++ {
		category := in.Categories[depth]
		if p.View.Protocol == wire.MCIS {
			category.Key = a.impliedKey(category.Columns, sorts, depth)
		}
		spec.Levels = append(spec.Levels, a.level(category))
	}
	if len(spec.Keys)+len(spec.Levels) > 0 {
		p.Table = &spec
	}
	return a.err
}

// keys returns the order that applies to all groups.
func (a *arranger) keys(sets []wire.SortSet) []wire.Sort {
	if len(sets) == 0 {
		return nil
	}
	a.require(len(sets) == 1 && sets[0].Groups == 0, wire.InvalidSort, "single groups cannot have an order of their own")
	a.require(len(sets[0].Keys) <= maxSortKeys, wire.TooComplex, "there are more than %d keys to sort by", maxSortKeys)
	return sets[0].Keys[:min(len(sets[0].Keys), maxSortKeys)]
}

// impliedKey is for MS-MCIS, which names only a level's columns. The key is the one that is sorted by, or else the first.
func (a *arranger) impliedKey(columns []uint32, sorts []wire.Sort, depth int) wire.Sort {
	columns = slices.DeleteFunc(slices.Clone(columns), func(column uint32) bool { return a.name(column).Set == Chapter.Set })
	if depth < len(sorts) && (len(columns) == 0 || slices.Contains(columns, sorts[depth].Column)) {
		return sorts[depth]
	}
	if a.require(len(columns) > 0, wire.InvalidCategorization, "a level of groups has no column"); a.err != nil {
		return wire.Sort{}
	}
	if i := slices.IndexFunc(sorts, func(sort wire.Sort) bool { return sort.Column == columns[0] }); i >= 0 {
		return sorts[i]
	}
	return wire.Sort{Column: columns[0]}
}

func (a *arranger) level(c wire.Category) table.Level {
	value, key := a.value(c.Key.Column)
	level := table.Level{Key: table.Key{Value: value, Descending: c.Key.Descending}, Boundaries: c.Boundaries}
	a.require(c.Kind == wire.ByValue || len(c.Boundaries) > 0, wire.InvalidCategorization, "ranges have no boundary")
	for i, b := range c.Boundaries {
		_, fits := wire.Compare(wire.Variant{Type: key.of}, b.Value)
		order, ordered := wire.Compare(c.Boundaries[max(i-1, 0)].Value, b.Value)
		a.require((fits || key.value == nil) && ordered && order <= 0 && (b.Kind == wire.BoundaryExact || b.Value.Type.IsText()),
			wire.InvalidCategorization, "the boundaries of ranges must rise, and have the type of their property")
	}
	for _, sort := range a.keys(c.Sorts) {
		a.require(sort.Column == c.Key.Column, wire.InvalidSort, "groups can be sorted only by their key and by aggregates")
		level.Key.Descending = sort.Descending
	}
	a.require(len(c.Aggregates)+len(c.Order) <= maxAggregates, wire.TooComplex, "a level has more than %d aggregates", maxAggregates)
	var aliases []string
	add := func(spec wire.Aggregate) {
		level.Aggregates, aliases = append(level.Aggregates, a.aggregate(spec)), append(aliases, spec.Alias)
	}
	for _, spec := range c.Aggregates {
		add(spec)
	}
	for _, sort := range c.Order {
		if sort.Aggregate.Function == wire.NoFunction && sort.Aggregate.Column == c.Key.Column {
			level.Key.Descending = sort.Descending
			break
		}
		level.Order = append(level.Order, table.Key{Value: len(level.Aggregates), Descending: sort.Descending})
		add(sort.Aggregate)
	}
	a.Aliases = append(a.Aliases, aliases)
	return level
}

func (a *arranger) aggregate(spec wire.Aggregate) table.Aggregate {
	aggregate := table.Aggregate{Function: spec.Function, Limit: int(min(spec.Limit, maxAggregateValues))}
	if spec.Function == wire.Count || spec.Function == wire.ChildCount {
		return aggregate
	}
	var p property
	if aggregate.Value, p = a.value(spec.Column); spec.Function == wire.RepresentativeOf {
		aggregate.Representative, _ = a.value(spec.Representative)
	}
	numeric, date := wire.Variant{Type: p.of}.Number() != nil, p.of == wire.FileTime
	applies, special := map[wire.Function]bool{
		wire.Sum: numeric, wire.Average: numeric, wire.Min: numeric || date, wire.Max: numeric || date, wire.DateRange: date,
	}[spec.Function]
	a.require(applies || !special || p.value == nil,
		wire.InvalidCategorization, "the aggregate %d does not apply to the property %s", spec.Function, a.name(spec.Column))
	return aggregate
}

package table

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

// Aggregate is one value that is worked out for each group (MS-WSP 2.2.1.25, and GetRows in 3.1.7).
type Aggregate struct {
	Function                     wire.Function
	Value, Representative, Limit int
}

func (a Aggregate) over(items []Item, children int) wire.Variant {
	switch a.Function {
	case wire.Count:
		return wire.Integer(wire.UI4, len(items))
	case wire.ChildCount:
		return wire.Integer(wire.UI4, children)
	case wire.ByFrequency, wire.RepresentativeOf:
		return a.distinct(items)
	}
	var values []wire.Variant
	for _, item := range items {
		values = append(values, item.Values[a.Value].Values()...)
	}
	if len(values) == 0 {
		return wire.Variant{}
	}
	rising := func(a, b wire.Variant) int { return compare(a, b, false) }
	switch a.Function {
	case wire.Min:
		return slices.MinFunc(values, rising)
	case wire.Max:
		return slices.MaxFunc(values, rising)
	case wire.DateRange:
		return wire.List(wire.FileTime, slices.MinFunc(values, rising), slices.MaxFunc(values, rising))
	case wire.First:
		return wire.List(wire.Any, slices.Clone(values[:min(len(values), a.Limit)])...)
	case wire.Sum:
		return wire.Variant{Type: wire.UI8, Bits: sum(values).Num().Uint64()}
	case wire.Average:
		total, _ := sum(values).Float64()
		return wire.Variant{Type: wire.R8, Bits: math.Float64bits(total / float64(len(values)))}
	}
	return values[0]
}

func sum(values []wire.Variant) *big.Rat {
	total := new(big.Rat)
	for _, value := range values {
		total.Add(total, value.Number())
	}
	return total
}

// distinct describes the commonest values, or stands one file for each of the first.
func (a Aggregate) distinct(items []Item) wire.Variant {
	parts, _ := Level{Key: Key{Value: a.Value}}.split(items) // Past the limit, there is no value.
	if parts = slices.DeleteFunc(parts, func(p part) bool { return p.Value.Absent() }); len(parts) == 0 {
		return wire.Variant{}
	}
	if a.Function == wire.ByFrequency {
		slices.SortStableFunc(parts, func(a, b part) int { return cmp.Compare(len(b.items), len(a.items)) })
	}
	var values, counts, representatives, documents []wire.Variant
	for _, p := range parts[:min(len(parts), a.Limit)] {
		values, counts = append(values, p.Value), append(counts, wire.Integer(wire.UI4, len(p.items)))
		representatives = append(representatives, p.items[0].Values[a.Representative])
		documents = append(documents, wire.Integer(wire.UI4, p.items[0].Document))
	}
	if a.Function == wire.ByFrequency {
		return wire.List(wire.Any, wire.List(parts[0].Value.Type, values...), wire.List(wire.UI4, counts...), wire.List(wire.UI4, documents...))
	}
	return wire.List(wire.Any, wire.List(wire.Any, representatives...), wire.List(wire.UI4, documents...))
}

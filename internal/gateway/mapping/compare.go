package mapping

import (
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

var ops = map[wire.Relation]client.Op{
	wire.Less: client.OpLt, wire.LessOrEqual: client.OpLe, wire.Greater: client.OpGt, wire.GreaterOrEqual: client.OpGe,
	wire.Equal: client.OpEq, wire.NotEqual: client.OpNe, wire.AllBits: client.OpAllBits, wire.SomeBits: client.OpAnyBits,
}

var opposites = map[wire.Relation]wire.Relation{
	wire.Less: wire.GreaterOrEqual, wire.LessOrEqual: wire.Greater, wire.Greater: wire.LessOrEqual, wire.GreaterOrEqual: wire.Less,
	wire.Equal: wire.NotEqual, wire.NotEqual: wire.Equal,
}

// holds reports whether a relation is true of two values that have this order.
func holds(r wire.Relation, order int) bool {
	switch r {
	case wire.Less, wire.LessOrEqual:
		return order < 0 || order == 0 && r == wire.LessOrEqual
	case wire.Greater, wire.GreaterOrEqual:
		return order > 0 || order == 0 && r == wire.GreaterOrEqual
	}
	return (order == 0) == (r == wire.Equal)
}

func mismatch(r wire.Relation, value wire.Variant) error {
	return wire.InvalidRestriction.Because("the relation 0x%X to a value of the type 0x%X does not apply", uint32(r), uint16(value.Type))
}

// comparison translates a CPropertyRestriction (2.2.1.7).
func (v View) comparison(p property, r wire.Relation, value wire.Variant) (client.Query, error) {
	mask := r & (wire.ForAll | wire.ForAny)
	r &^= mask
	if b, ok := value.Boundary(); ok {
		after := map[wire.Relation]wire.Relation{wire.Less: wire.LessOrEqual, wire.GreaterOrEqual: wire.Greater}
		if shifted, ok := after[r]; ok && b.Kind == wire.BoundaryAfter {
			r = shifted
		}
		value = b.Value
	}
	values := value.Values()
	opposite, reversible := opposites[r]
	switch {
	case p.compare == nil || r > wire.SomeBits || mask == wire.ForAll|wire.ForAny:
	case value.Absent() && r == wire.Equal:
		return noneOf(p.exists), nil
	case value.Absent() && r == wire.NotEqual:
		return p.exists, nil
	case mask == wire.ForAll && p.several:
		if reversible && len(values) == 1 {
			exceptions, err := p.compare(v, opposite, values[0])
			return allOf(p.exists, noneOf(exceptions)), err
		}
	case mask != 0 || len(values) == 1:
		parts := make([]client.Query, len(values))
		var size tally
		var err error
		for i := 0; i < len(parts) && err == nil; i++ {
			if parts[i], err = p.compare(v, r, values[i]); err == nil {
				err = size.add(parts[i])
			}
		}
		return anyOf(parts...), err
	}
	return nothing, mismatch(r|mask, value)
}

type comparer = func(View, wire.Relation, wire.Variant) (client.Query, error)

func onText(compare func(View, wire.Relation, string) (client.Query, error)) comparer {
	return func(v View, r wire.Relation, value wire.Variant) (client.Query, error) {
		if !value.Type.IsText() || r > wire.Matches {
			return nothing, mismatch(r, value)
		}
		return compare(v, r, value.Text)
	}
}

// onEquality is for a string that every file has, and that the index can only test for equality.
func onEquality(equal func(View, string) client.Query) comparer {
	return onText(func(v View, r wire.Relation, text string) (client.Query, error) {
		switch r {
		case wire.Equal:
			return equal(v, text), nil
		case wire.NotEqual:
			return noneOf(equal(v, text)), nil
		}
		return nothing, mismatch(r, wire.String(text))
	})
}

// compareText takes the field from target, with how a pattern applies to it. A keyword must be in lower case.
func compareText(target client.Query, r wire.Relation, text string) (client.Query, error) {
	switch {
	case r == wire.Matches:
		return matchAfter("", target, text)
	case text == "":
		return when(holds(r, 1), has(target.Field)), nil
	}
	return client.Query{Op: ops[r], Field: target.Field, Value: client.Value(strings.ToLower(text))}, nil
}

func integerValue(n int64) client.Value { return client.Value(strconv.FormatInt(n, 10)) }

func compareInteger(field string, r wire.Relation, value wire.Variant) (client.Query, error) {
	n := value.Number()
	switch {
	case n != nil && r <= wire.NotEqual:
		return compareWhole(field, r, n, math.MinInt64, math.MaxInt64, integerValue), nil
	case n != nil && n.IsInt() && n.Num().IsInt64() && r != wire.Matches:
		return client.Query{Op: ops[r], Field: field, Value: integerValue(n.Num().Int64())}, nil
	}
	return nothing, mismatch(r, value)
}

func compareTime(field string, r wire.Relation, value wire.Variant) (client.Query, error) {
	ticks := value.Ticks()
	if ticks == nil || r > wire.NotEqual {
		return nothing, mismatch(r, value)
	}
	micros := ticks.Quo(ticks.Sub(ticks, big.NewRat(wire.UnixEpoch, 1)), big.NewRat(10, 1))
	year := func(y int) int64 { return time.Date(y, 1, 1, 0, 0, 0, 0, time.UTC).UnixMicro() }
	return compareWhole(field, r, micros, year(1), year(10000)-1, func(n int64) client.Value {
		return client.Value(time.UnixMicro(n).UTC().Format(time.RFC3339Nano))
	}), nil
}

// compareWhole compares a field of whole numbers, from least to most, with any number.
func compareWhole(field string, r wire.Relation, n *big.Rat, least, most int64, spell func(int64) client.Value) client.Query {
	switch {
	case n.Cmp(big.NewRat(least, 1)) < 0:
		return when(holds(r, 1), has(field))
	case n.Cmp(big.NewRat(most, 1)) > 0:
		return when(holds(r, -1), has(field))
	case n.IsInt():
	case r == wire.Equal || r == wire.NotEqual:
		return when(r == wire.NotEqual, has(field))
	case r == wire.Less:
		r = wire.LessOrEqual
	case r == wire.GreaterOrEqual:
		r = wire.Greater
	}
	return client.Query{Op: ops[r], Field: field, Value: spell(new(big.Int).Div(n.Num(), n.Denom()).Int64())}
}

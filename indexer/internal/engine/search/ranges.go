package search

import (
	"bytes"
	"math"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/dictionary"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/codec/values"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
)

// keyRange is the keys from lower up to, but without, upper. A nil upper is open.
type keyRange struct{ lower, upper []byte }

func keysBetween(lower, upper query.Bound) keyRange {
	// A zero byte after a key makes the next key.
	var r keyRange
	if !lower.Open {
		r.lower = []byte(lower.Text)
		if lower.Exclusive {
			r.lower = append(r.lower, 0)
		}
	}
	if !upper.Open {
		r.upper = append([]byte{}, upper.Text...)
		if !upper.Exclusive {
			r.upper = append(r.upper, 0)
		}
	}
	return r
}

// keysWithPrefix relies on the prefix being UTF-8, which has no byte 0xFF.
func keysWithPrefix(prefix []byte) keyRange {
	if len(prefix) == 0 {
		return keyRange{}
	}
	upper := bytes.Clone(prefix)
	upper[len(upper)-1]++
	return keyRange{prefix, upper}
}

// ranks returns the ranks of the keys, from start up to end.
func (r keyRange) ranks(d *dictionary.Dictionary) (start, end int) {
	if r.upper == nil {
		return d.Below(r.lower), d.Len()
	}
	return d.Below(r.lower), d.Below(r.upper)
}

// valueRange is the column values from least through greatest.
type valueRange struct{ least, greatest uint64 }

var (
	allValues = valueRange{0, math.MaxUint64}
	noValues  = valueRange{1, 0}
)

func (r valueRange) intersect(other valueRange) valueRange {
	return valueRange{max(r.least, other.least), min(r.greatest, other.greatest)}
}

// side returns the values that one bound allows.
func side(bound uint64, upper, exclusive bool) valueRange {
	switch {
	case upper && exclusive && bound == 0, !upper && exclusive && bound == math.MaxUint64:
		return noValues
	case upper && exclusive:
		return valueRange{0, bound - 1}
	case upper:
		return valueRange{0, bound}
	case exclusive:
		return valueRange{bound + 1, math.MaxUint64}
	}
	return valueRange{bound, math.MaxUint64}
}

func (p *planner) interval(n query.Range, boost float32) (plan, error) {
	typ, fields := p.resolve(n.Target)
	expansions := 1
	if n.Lower == n.Upper && !n.Lower.Open {
		expansions = 0
	}
	if err := p.charge(n.Target, len(fields), expansions); err != nil {
		return nil, err
	}
	score := toPoints(boost)
	switch typ {
	case idField.Type:
		return idPlan{keysBetween(n.Lower, n.Upper), score}, nil
	case mapping.Keyword:
		n.Lower.Text, n.Upper.Text = asFed(fields[0], n.Lower.Text), asFed(fields[0], n.Upper.Text)
		return termsPlan{fields, keysBetween(n.Lower, n.Upper), score}, nil
	case mapping.Text:
		return p.textInterval(n, fields, score), nil
	}
	return p.numbers(n, fields[0], boost)
}

func (p *planner) textInterval(n query.Range, fields []mapping.Field, score points) plan {
	if n.Lower.Open && n.Upper.Open {
		return hasWordsPlan{fields, score}
	}
	n.Lower.Text = string(p.analyzer.AppendWholeKey(nil, []byte(n.Lower.Text)))
	n.Upper.Text = string(p.analyzer.AppendWholeKey(nil, []byte(n.Upper.Text)))
	keys := keysBetween(n.Lower, n.Upper)
	var alternatives []plan
	for _, field := range fields {
		p.needWholeValues(field, n.Target)
		alternatives = append(alternatives, wholeValuesPlan{field.IndexName(), keys})
	}
	return constantPlan{anyOf(alternatives), score}
}

// numbers plans a range over integers, floats, booleans or dates.
func (p *planner) numbers(n query.Range, field mapping.Field, boost float32) (plan, error) {
	whole, fractional := allValues, allValues
	for i, bound := range []query.Bound{n.Lower, n.Upper} {
		if bound.Open {
			continue
		}
		wholeSide, fractionalSide, err := numericSide(field, bound, i == 1)
		if err != nil {
			return nil, query.Errorf(n.Position, "%v", err)
		}
		whole, fractional = whole.intersect(wholeSide), fractional.intersect(fractionalSide)
	}
	alternatives := []plan{columnPlan{field, whole, nil}}
	if isNumber(field.Type) {
		// A field that widened has columns of both types.
		alternatives = []plan{
			columnPlan{mapping.Field{Name: field.Name, Generation: field.Generation, Type: mapping.Integer}, whole, nil},
			columnPlan{mapping.Field{Name: field.Name, Generation: field.Generation, Type: mapping.Float}, fractional, nil},
		}
	}
	return constantPlan{anyOf(alternatives), toPoints(boost)}, nil
}

func isNumber(t mapping.Type) bool { return t == mapping.Integer || t == mapping.Float }

// numericSide returns what one bound allows in a column of whole numbers and in one of floats.
func numericSide(field mapping.Field, bound query.Bound, upper bool) (whole, fractional valueRange, err error) {
	value, err := field.ParseQuery([]byte(bound.Text))
	whole = side(values.IntKey(value.Int), upper, bound.Exclusive)
	if !isNumber(field.Type) {
		return whole, noValues, err
	}
	float, floatErr := mapping.Field{Name: field.Name, Type: mapping.Float}.Parse([]byte(bound.Text))
	if floatErr != nil {
		return whole, noValues, err
	}
	fractional = side(values.FloatKey(float.Float), upper, bound.Exclusive)
	if err != nil || field.Type == mapping.Float {
		whole = integersWithin(fractional)
	}
	return whole, fractional, nil
}

// integersWithin returns the integers that lie in a range of floats once they are floats themselves.
// So a value matches alike whether it was fed before its field widened or after.
func integersWithin(floats valueRange) valueRange {
	first := func(holds func(asFloat uint64) bool) (key uint64, ok bool) {
		low, high := uint64(0), uint64(math.MaxUint64)
		for low < high {
			if middle := low + (high-low)/2; holds(IntKeyAsFloat(middle)) {
				high = middle
			} else {
				low = middle + 1
			}
		}
		return low, holds(IntKeyAsFloat(low))
	}
	least, ok := first(func(asFloat uint64) bool { return asFloat >= floats.least })
	if !ok {
		return noValues
	}
	inside := valueRange{least, math.MaxUint64}
	if above, ok := first(func(asFloat uint64) bool { return asFloat > floats.greatest }); ok {
		return inside.intersect(side(above, true, true))
	}
	return inside
}

// IntKeyAsFloat turns a value of an integer column into that of a float column.
func IntKeyAsFloat(key uint64) uint64 { return values.FloatKey(float64(values.KeyInt(key))) }

// bits plans a test of an integer's bits.
func (p *planner) bits(n query.Bits, boost float32) (plan, error) {
	typ, fields := p.resolve(n.Target)
	if len(fields) == 0 {
		return anyOf(nil), nil
	} else if typ != mapping.Integer {
		return nil, query.Errorf(n.Position, "field %q is no integer, so it has no bits", n.Field)
	}
	mask, err := fields[0].Parse([]byte(n.Mask))
	if err != nil {
		return nil, query.Errorf(n.Position, "%v", err)
	}
	return constantPlan{columnPlan{fields[0], allValues, func(key uint64) bool {
		set := values.KeyInt(key) & mask.Int
		return n.All && set == mask.Int || !n.All && set != 0
	}}, toPoints(boost)}, nil
}

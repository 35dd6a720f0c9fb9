package table

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

func distinctItems(n int) (items []Item) {
	for i := range n {
		items = append(items, Item{Row: uint32(i), Values: []wire.Variant{wire.Integer(wire.UI8, i)}})
	}
	return items
}

func TestATableCountsItsValuesAndStopsAtTheLimit(t *testing.T) {
	// Each group of one file has a key, and in each aggregate four lists and three values.
	level := Level{Aggregates: slices.Repeat([]Aggregate{{Function: wire.ByFrequency, Limit: 100}}, 16)}
	spec := Spec{Levels: slices.Repeat([]Level{level}, 8)}
	small, err := Arrange(t.Context(), distinctItems(10), spec)
	if want := 10 * (8*(1+16*7)*valueBytes + 4); err != nil || small.Bytes() != want {
		t.Errorf("ten files gave %v, or not %d bytes", err, want)
	}
	if _, err := Arrange(t.Context(), distinctItems(1200), spec); !errors.Is(err, wire.TooComplex) {
		t.Errorf("1,200 files gave %v", err)
	}
	if Check(250_000, 4) != nil || Check(250_001, 1) == nil || Check(200_001, 5) == nil {
		t.Error("the items are not held to 250,000 rows and 1,000,000 values")
	}
}

func TestGroupingEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Arrange(ctx, distinctItems(2), Spec{Levels: []Level{{}}}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

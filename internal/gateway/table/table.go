// Package table owns the order, the groups and the aggregates of a query's rows, where an indexer cannot give them:
// the protocols also sort and group by values that are in no field, such as a file's kind or its URL.
package table

import (
	"cmp"
	"context"
	"slices"
	"sort"

	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

const (
	// maxRows bounds the rows of each level. A file counts once in each of its groups.
	maxRows = 250_000
	// maxValues bounds the values of all items, and again those of all groups.
	maxValues = 1_000_000
	// valueBytes is about the memory of one value with its text.
	valueBytes = 128
)

var errTooLarge = wire.TooComplex.Because("more than %d rows or %d values would have to be grouped or sorted in the gateway", maxRows, maxValues)

// Check fails if there are too many items, with so many values each.
func Check(items, values int) error {
	if items > maxRows || items*values > maxValues {
		return errTooLarge
	}
	return nil
}

// Item is one file. Keys and aggregates name its values by their index.
type Item struct {
	// Row is the caller's name for the item, and Document the client's.
	Row, Document uint32
	Values        []wire.Variant
}

// Key orders items by one value. Those that lack it come last.
type Key struct {
	Value      int
	Descending bool
	// Individual gives each element of a vector a row of its own. A level's key always does.
	Individual bool
}

// Level is one level of groups.
type Level struct {
	Key Key
	// Boundaries must rise. Without any, each value makes a group.
	Boundaries []wire.Boundary
	Aggregates []Aggregate
	// Order names indexes of Aggregates, and counts before the order of Key.
	Order []Key
}

// Spec says how to arrange items.
type Spec struct {
	Keys []Key
	// Limit, unless it is 0, keeps only so many of the sorted items.
	Limit  int
	Levels []Level
}

// Group is one row of a level above the files.
type Group struct {
	// Value is the key, or a range's label or else its lower boundary. The lowest range has none, nor have the files that lack the key.
	Value wire.Variant
	// From and To delimit its rows in the next level.
	From, To   int
	Aggregates []wire.Variant
}

// Table holds the rows of each level, with each group's rows side by side.
type Table struct {
	Groups [][]Group
	Rows   []uint32
	// Distinct counts each file once.
	Distinct int
	// values counts the keys and aggregates of all groups, with their elements.
	values int
}

// Bytes is about the memory that the table keeps.
func (t *Table) Bytes() int { return t.values*valueBytes + 4*len(t.Rows) }

// hold counts a value of a group.
func (t *Table) hold(v wire.Variant) {
	t.values++
	for _, item := range v.Items {
		t.hold(item)
	}
}

// Arrange keeps the order of the items wherever the spec leaves it open.
func Arrange(ctx context.Context, items []Item, spec Spec) (*Table, error) {
	var err error
	for _, key := range spec.Keys {
		if key.Individual && err == nil {
			items, err = spread(items, key.Value)
		}
	}
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(items, func(a, b Item) int { return compareBy(spec.Keys, a.Values, b.Values) })
	if spec.Limit > 0 {
		items = items[:min(len(items), spec.Limit)]
	}
	t := &Table{Groups: make([][]Group, len(spec.Levels))}
	if err := t.add(ctx, items, spec.Levels); err != nil {
		return nil, err
	}
	t.Distinct = len(slices.Compact(slices.Sorted(slices.Values(t.Rows))))
	return t, nil
}

// Len is the number of rows of a level. The one after the last of Groups holds the files.
func (t *Table) Len(level int) int {
	if level < len(t.Groups) {
		return len(t.Groups[level])
	}
	return len(t.Rows)
}

// Parent returns the index of the group that holds a row of any level but the first.
func (t *Table) Parent(level, index int) int {
	groups := t.Groups[level-1]
	return sort.Search(len(groups), func(i int) bool { return groups[i].To > index })
}

// Coordinates returns the place of one of Rows within each of its groups, outermost first and from 1.
func (t *Table) Coordinates(index int) []uint32 {
	coordinates := make([]uint32, len(t.Groups)+1)
	for level := len(t.Groups) - 1; level >= 0; level-- {
		parent := t.Parent(level+1, index)
		coordinates[level+1], index = uint32(index-t.Groups[level][parent].From+1), parent
	}
	coordinates[0] = uint32(index + 1)
	return coordinates
}

// part is a group with its items.
type part struct {
	Group
	items []Item
}

func (t *Table) add(ctx context.Context, items []Item, levels []Level) error {
	if len(levels) == 0 {
		for _, item := range items {
			t.Rows = append(t.Rows, item.Row)
		}
		return Check(len(t.Rows), 0)
	}
	level, depth := levels[0], len(t.Groups)-len(levels)
	parts, err := level.split(items)
	if err != nil {
		return err
	}
	for i := range parts {
		p := &parts[i]
		children := len(p.items)
		if len(levels) > 1 && slices.ContainsFunc(level.Aggregates, func(a Aggregate) bool { return a.Function == wire.ChildCount }) {
			below, _ := levels[1].split(p.items) // The next level reports the same failure.
			children = len(below)
		}
		t.hold(p.Value)
		for j := 0; j < len(level.Aggregates) && ctx.Err() == nil; j++ {
			p.Aggregates = append(p.Aggregates, level.Aggregates[j].over(p.items, children))
			t.hold(p.Aggregates[j])
		}
		if err := cmp.Or(ctx.Err(), Check(1, t.values)); err != nil {
			return err
		}
	}
	slices.SortStableFunc(parts, func(a, b part) int { return compareBy(level.Order, a.Aggregates, b.Aggregates) })
	for _, p := range parts {
		p.From = t.Len(depth + 1)
		if err := t.add(ctx, p.items, levels[1:]); err != nil {
			return err
		}
		p.To = t.Len(depth + 1)
		t.Groups[depth] = append(t.Groups[depth], p.Group)
	}
	return nil
}

// split returns the groups that are not empty, in the order of the key.
func (l Level) split(items []Item) (parts []part, err error) {
	if items, err = spread(items, l.Key.Value); err != nil {
		return nil, err
	}
	type keyed struct {
		key  wire.Variant
		item int
	}
	order := make([]keyed, len(items))
	for i, item := range items {
		order[i] = keyed{l.keyOf(item), i}
	}
	slices.SortFunc(order, func(a, b keyed) int {
		return cmp.Or(compare(a.key, b.key, l.Key.Descending), cmp.Compare(a.item, b.item))
	})
	for i, next := range order {
		if i == 0 || compare(order[i-1].key, next.key, false) != 0 {
			parts = append(parts, part{Group: Group{Value: l.label(next.key)}})
		}
		// Two values of one file may fall into the same group.
		p, item := &parts[len(parts)-1], items[next.item]
		if len(p.items) == 0 || p.items[len(p.items)-1].Row != item.Row {
			p.items = append(p.items, item)
		}
	}
	return parts, nil
}

// keyOf returns an item's value, or the number of its range.
func (l Level) keyOf(item Item) wire.Variant {
	values := item.Values[l.Key.Value].Values()
	if len(values) == 0 {
		return wire.Variant{}
	}
	if len(l.Boundaries) == 0 {
		return values[0]
	}
	return wire.Integer(wire.UI4, sort.Search(len(l.Boundaries), func(i int) bool {
		order, _ := wire.Compare(values[0], l.Boundaries[i].Value)
		return order < 0 || order == 0 && l.Boundaries[i].Kind == wire.BoundaryAfter
	}))
}

func (l Level) label(key wire.Variant) wire.Variant {
	switch {
	case len(l.Boundaries) == 0:
		return key
	case key.Bits == 0:
		return wire.Variant{}
	case l.Boundaries[key.Bits-1].Label != "":
		return wire.String(l.Boundaries[key.Bits-1].Label)
	}
	return l.Boundaries[key.Bits-1].Value
}

// spread makes an item of each element of a vector.
func spread(items []Item, value int) ([]Item, error) {
	spread := make([]Item, 0, len(items))
	for _, item := range items {
		all := item.Values[value]
		if len(all.Items) < 2 {
			spread = append(spread, item)
			continue
		}
		for i := range all.Items {
			item.Values = slices.Clone(item.Values)
			item.Values[value].Items = all.Items[i : i+1]
			spread = append(spread, item)
		}
		if err := Check(len(spread), len(item.Values)); err != nil {
			return nil, err
		}
	}
	return spread, nil
}

func compareBy(keys []Key, a, b []wire.Variant) int {
	for _, key := range keys {
		if order := compare(a[key.Value], b[key.Value], key.Descending); order != 0 {
			return order
		}
	}
	return 0
}

func compare(a, b wire.Variant, descending bool) (order int) {
	switch {
	case a.Absent() && b.Absent():
		return 0
	case a.Absent():
		return 1
	case b.Absent():
		return -1
	case a.Type.IsList():
		order = slices.CompareFunc(a.Items, b.Items, func(a, b wire.Variant) int { return compare(a, b, false) })
	default:
		order, _ = wire.Compare(a, b)
	}
	if descending {
		return -order
	}
	return order
}

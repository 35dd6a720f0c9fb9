package collect

import (
	"bytes"
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
)

// Limits of facets. Their counts are exact, so each column sends all its values.
const (
	maxFacets          = 32
	maxFacetGroups     = 1000
	defaultFacetGroups = 10
	// maxFacetValues bounds the distinct values of one facet, and maxFacetBytes those of all, among one column's matches.
	maxFacetValues = 100_000
	maxFacetBytes  = 16 << 20
)

func checkFacets(facets []Grouping) error {
	for _, facet := range facets {
		if facet.Limit < 0 || facet.Limit > maxFacetGroups {
			return query.Errorf(0, "the limit of a facet must be from 1 to %d", maxFacetGroups)
		}
	}
	return nil
}

// Tally is the count of one group of a facet.
type Tally struct {
	Key   []byte `json:"key"`
	Count int64  `json:"count"`
	// Example is the match with the least id, if the group's value is folded.
	Example *Hit `json:"example,omitempty"`
}

// tallies holds one facet's by their keys.
type tallies map[string]Tally

func (t tallies) add(next Tally) (isNew bool) {
	old, known := t[string(next.Key)]
	next.Count += old.Count
	if a, b := old.Example, next.Example; a != nil && b != nil && cmp.Or(strings.Compare(a.ID, b.ID), strings.Compare(a.Collection, b.Collection)) < 0 {
		next.Example = a
	}
	t[string(next.Key)] = next
	return !known
}

// facets is the Collector that counts the matches by the values of some fields.
type facets struct {
	counters []facetCounter
	// bytes counts the keys and examples of all counters.
	bytes   int
	matches search.Matches
}

// facetCounter counts for one facet.
type facetCounter struct {
	*Grouper
	sum tallies

	// These describe the segment being searched.
	reader  *reader
	local   map[uint64]*localTally
	missing int64
	values  []uint64
}

// localTally counts a value within one segment.
type localTally struct {
	count     int64
	leastRank uint32
}

func newFacets(groupers []*Grouper) *facets {
	f := &facets{}
	for _, g := range groupers {
		f.counters = append(f.counters, facetCounter{Grouper: g, sum: tallies{}})
	}
	return f
}

func (f *facets) StartSegment(m search.Matches) {
	f.matches = m
	for i := range f.counters {
		c := &f.counters[i]
		c.reader, c.local, c.missing = c.Grouper.reader(m.Segment()), map[uint64]*localTally{}, 0
	}
}

func (f *facets) Collect(block search.Block) {
	for i := 0; i < len(f.counters) && !f.matches.Interrupted(len(block.Docs)); i++ {
		c := &f.counters[i]
		c.count(block.Docs)
		if len(c.local) > maxFacetValues {
			f.matches.Fail(c.tooManyValues())
		}
	}
}

func (c *facetCounter) count(docs []uint32) {
	folded := c.Folded() != ""
	for _, doc := range docs {
		c.values = c.reader.all(c.values, doc, 0)
		if len(c.values) == 0 {
			c.missing++
		}
		for _, value := range c.values {
			t := c.local[value]
			if t == nil {
				t = &localTally{leastRank: math.MaxUint32}
				c.local[value] = t
			}
			t.count++
			if folded {
				t.leastRank = min(t.leastRank, c.reader.segment.Rank(doc))
			}
		}
	}
}

func (f *facets) EndSegment() {
	s := f.matches.Segment()
	for i := 0; i < len(f.counters) && !f.matches.Interrupted(0); i++ {
		c := &f.counters[i]
		c.sum.add(Tally{Key: []byte{missingKey}, Count: c.missing})
		for value, t := range c.local {
			tally := Tally{Key: c.reader.appendKey(nil, value), Count: t.count}
			size := len(tally.Key)
			if c.Folded() != "" {
				doc := s.DocAt(int(t.leastRank))
				tally.Example = &Hit{ID: string(s.AppendID(nil, doc)), Sequence: s.Sequence(doc)}
				size += len(tally.Example.ID)
			}
			isNew := c.sum.add(tally)
			if isNew {
				f.bytes += size
			}
			if len(c.sum) > maxFacetValues+1 || f.bytes > maxFacetBytes {
				f.matches.Fail(c.tooManyValues())
				return
			}
		}
	}
}

func (c *facetCounter) tooManyValues() error {
	return query.Errorf(0, "the matches have too many values of %q for a facet: over %d, or %d MiB in all facets; give ranges, or use a cursor's chapters",
		c.field.Name, maxFacetValues, maxFacetBytes>>20)
}

func (f *facets) Merge(other Result) {
	for i := range min(len(f.counters), len(other.Facets)) {
		for _, tally := range other.Facets[i] {
			f.counters[i].sum.add(tally)
		}
	}
}

func (f *facets) Report(result *Result) {
	for _, c := range f.counters {
		result.Facets = append(result.Facets, slices.Collect(maps.Values(c.sum)))
	}
}

// Facet is a finished one. All its counts are exact.
type Facet struct {
	Field string
	// Groups has the commonest values first, or every range in its order.
	Groups []Group
	// Others counts the further values, and Missing the matches that lack the field.
	Others  int
	Missing int64
	// Examples has a document for each group, if the values are folded.
	Examples []Hit
}

// Facets picks the groups to show from the result of Merge.
func (p *Plan) Facets(merged Result) []Facet {
	var facets []Facet
	for i, g := range p.facets {
		facets = append(facets, g.finish(merged.Facets[i]))
	}
	return facets
}

func (g *Grouper) finish(all []Tally) Facet {
	facet, ranged := Facet{Field: g.field.Name}, len(g.ranges) > 0
	groups := tallies{}
	// A range shows even if it has no match.
	for n := 0; ranged && n <= len(g.ranges); n++ {
		groups.add(Tally{Key: appendNumberKey(nil, uint64(n)^g.flip())})
	}
	for _, tally := range all {
		if tally.Key[0] == missingKey {
			facet.Missing = tally.Count
		} else {
			groups.add(tally)
		}
	}
	sorted := slices.SortedFunc(maps.Values(groups), func(a, b Tally) int {
		if !ranged && a.Count != b.Count {
			return cmp.Compare(b.Count, a.Count)
		}
		return bytes.Compare(a.Key, b.Key)
	})
	if limit := cmp.Or(g.limit, defaultFacetGroups); !ranged && len(sorted) > limit {
		sorted, facet.Others = sorted[:limit], len(sorted)-limit
	}
	for _, tally := range sorted {
		group := g.Group(tally.Key)
		group.Count = tally.Count
		facet.Groups = append(facet.Groups, group)
		if tally.Example != nil {
			facet.Examples = append(facet.Examples, *tally.Example)
		}
	}
	return facet
}

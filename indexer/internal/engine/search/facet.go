package search

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
)

// Limits of facets. Their counts are exact, so each column sends all its values.
const (
	maxFacets      = 32
	maxFacetGroups = 1000
	// maxFacetValues bounds the distinct values of one facet, and maxFacetBytes those of all, among one column's matches.
	maxFacetValues = 100_000
	maxFacetBytes  = 16 << 20
)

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
	if next.Count += old.Count; old.Example != nil && next.Example != nil && strings.Compare(old.Example.ID, next.Example.ID) < 0 {
		next.Example = old.Example
	}
	t[string(next.Key)] = next
	return !known
}

func (q *Query) checkFacets() error {
	for _, facet := range q.options.Facets {
		if facet.Limit < 0 || facet.Limit > maxFacetGroups {
			return query.Errorf(0, "the limit of a facet must be from 1 to %d", maxFacetGroups)
		}
	}
	return nil
}

// localTally counts a value within one segment.
type localTally struct {
	count     int64
	leastRank uint32
}

// countFacets adds the segment's live matches, which r.bitmap holds, to r.facets.
func (r *run) countFacets() {
	s := r.source.Segment
	var docs []uint32
	var values []uint64
	for i, g := range r.query.facets {
		reader, local, missing, folded := g.reader(s), map[uint64]*localTally{}, int64(0), g.Folded() != ""
		for word := 0; word < len(r.bitmap) && len(local) <= maxFacetValues && !r.interrupted(64); word++ {
			docs = appendBits(docs[:0], r.bitmap[word:word+1], uint32(64*word))
			for _, doc := range docs {
				if values = reader.all(values, doc, 0); len(values) == 0 {
					missing++
				}
				for _, value := range values {
					t := local[value]
					if t == nil {
						t = &localTally{leastRank: exhausted}
						local[value] = t
					}
					if t.count++; folded {
						t.leastRank = min(t.leastRank, s.Rank(doc))
					}
				}
			}
		}
		r.facets[i].add(Tally{Key: []byte{missingKey}, Count: missing})
		for value, t := range local {
			tally := Tally{Key: reader.appendKey(nil, value), Count: t.count}
			if folded {
				doc := s.DocAt(int(t.leastRank))
				tally.Example = &Hit{ID: string(s.AppendID(nil, doc)), Sequence: s.Sequence(doc)}
			}
			if r.facets[i].add(tally) {
				if r.facetBytes += len(tally.Key); folded {
					r.facetBytes += len(tally.Example.ID)
				}
			}
			if len(r.facets[i]) > maxFacetValues+1 || r.facetBytes > maxFacetBytes {
				r.err = query.Errorf(0, "the matches have too many values of %q for a facet: over %d, or %d MiB in all facets; give ranges, or use a cursor's chapters",
					g.field.Name, maxFacetValues, maxFacetBytes>>20)
				return
			}
		}
	}
}

// Facet is a finished one. Where its values are folded, Examples has a document for each of its groups.
type Facet struct {
	client.Facet
	Examples []Hit
}

// Facets sums the tallies of the columns.
func (q *Query) Facets(results []Result) []Facet {
	facets := make([]Facet, len(q.facets))
	for i, g := range q.facets {
		sum := tallies{}
		for n := 0; n <= len(g.ranges) && len(g.ranges) > 0; n++ {
			sum.add(Tally{Key: appendNumberKey(nil, uint64(n)^g.flip())})
		}
		for _, result := range results {
			for j := 0; i < len(result.Facets) && j < len(result.Facets[i]); j++ {
				sum.add(result.Facets[i][j])
			}
		}
		facets[i] = g.finish(sum, cmp.Or(q.options.Facets[i].Limit, 10))
	}
	return facets
}

func (g *Grouper) finish(sum tallies, limit int) Facet {
	const missing = string(rune(missingKey))
	facet := Facet{Facet: client.Facet{Field: g.field.Name, Groups: []client.Group{}, Missing: sum[missing].Count}}
	delete(sum, missing)
	sorted := slices.SortedFunc(maps.Values(sum), func(a, b Tally) int {
		if len(g.ranges) == 0 && a.Count != b.Count {
			return cmp.Compare(b.Count, a.Count)
		}
		return bytes.Compare(a.Key, b.Key)
	})
	if len(g.ranges) == 0 && len(sorted) > limit {
		sorted, facet.Others = sorted[:limit], len(sorted)-limit
	}
	for _, tally := range sorted {
		group := g.Group(tally.Key)
		group.Count = tally.Count
		if facet.Groups = append(facet.Groups, group); tally.Example != nil {
			facet.Examples = append(facet.Examples, *tally.Example)
		}
	}
	return facet
}

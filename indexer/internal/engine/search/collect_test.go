package search_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
)

func TestHitsCountsAndFacetsTakeOnePass(t *testing.T) {
	sources := slices.Concat(generated(t, 3000), generated(t, 500))
	for name, text := range workload {
		probes := func(o Options) (int, Result) {
			q, err := prepare(text, o)
			check(t, err)
			count := q.CountProbes()
			result := gather(t, q, sources)
			return *count, result
		}
		onePass, counted := probes(Options{Count: true})
		for _, sort := range []string{"", "-size"} {
			_, top := probes(Options{Limit: 10, Sort: by(sort)})
			got, all := probes(Options{Limit: 10, Sort: by(sort), Count: true, Facets: []string{"size", "tag"}})
			var bySize int64 // Every document has one size.
			for _, tally := range all.Facets[0] {
				bySize += tally.Count
			}
			if got != onePass || onePass == 0 {
				t.Errorf("%s by %q: %d documents were probed, and one pass takes %d", name, sort, got, onePass)
			}
			if all.Total != counted.Total || bySize != counted.Total || !slices.Equal(ids(all.Hits), ids(top.Hits)) {
				t.Errorf("%s by %q: counts %d and %d, want %d; hits %v, want %v", name, sort, all.Total, bySize, counted.Total, ids(all.Hits), ids(top.Hits))
			}
		}
	}
}

// narrow turns some required clauses into filters, and gives some groups a minimum.
func (g generator) narrow(node query.Node) query.Node {
	b, ok := node.(query.Boolean)
	if !ok {
		return node
	}
	for i, clause := range b.Clauses {
		b.Clauses[i].Node = g.narrow(clause.Node)
		if clause.Occur == query.Must && g.IntN(2) == 0 {
			b.Clauses[i].Occur = query.Filter
		}
	}
	b.Minimum = query.Minimum(g.pick("", "1", "2", "2", "3", "-1", "50%"))
	return b
}

func TestFiltersMinimumsAndPagesAgreeWithANaiveIndex(t *testing.T) {
	later := 0
	rapid.Check(t, func(t *rapid.T) {
		g := generator{rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), rapid.SampledFrom([]int{4, 60}).Draw(t, "vocabulary")}
		columns, counted := g.cluster(t, g.documents(rapid.SampledFrom([]int{300, 30, 700}).Draw(t, "docs"), rapid.SampledFrom([]float64{0, 0.3}).Draw(t, "dead")))
		model := newNaive(counted)
		for range 5 {
			node, err := query.Parse(g.query(1))
			check(t, err)
			node = g.narrow(node)
			sort := g.pick("", g.pick("", "-")+g.pick("id", "title", "tag", "size", "price", "day"))
			want := model.search(node, sort)
			if model.inexact {
				continue
			}
			o := Options{Sort: by(sort)}
			for passed := 0; passed <= len(want); passed += o.Limit {
				o.Limit, o.Count = 1+g.IntN(1+len(want)/2), g.IntN(2) == 0
				q, err := prepareNode(node, o)
				check(t, err)
				got, what := gather(t, q, columns...), fmt.Sprintf("%v %+v", node, o)
				if o.Count && got.Total != int64(len(want)) {
					t.Fatalf("%s: counted %d, want %d", what, got.Total, len(want))
				}
				compareResult(t, what, Options{Limit: o.Limit}, got, want[passed:])
				if len(got.Hits) > 0 {
					o.After, later = q.plan.PositionOf(got.Hits[len(got.Hits)-1]), later+min(passed, 1)
				}
			}
		}
	})
	if later == 0 {
		t.Error("no search had a second page")
	}
}

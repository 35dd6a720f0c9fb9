package search_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// generator makes documents and queries from a vocabulary with a few common words and many rare ones.
type generator struct {
	*rand.Rand
	vocabulary int
}

func (g generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g generator) word() string {
	return "w" + strconv.FormatInt(int64(math.Pow(float64(g.vocabulary), g.Float64())), 4)
}

func (g generator) text(words int) string {
	list := make([]string, words)
	for i := range list {
		list[i] = g.word()
	}
	return strings.Join(list, " ")
}

func (g generator) id() string {
	return g.pick("", "a", "https://example.com/a/long/shared/path/") + strconv.Itoa(g.IntN(5000))
}

func (g generator) number() string { return strconv.Itoa(g.IntN(40) - 10) }

// documents makes a feed in which lengths drift, so that segments differ in their average.
func (g generator) documents(count int, deadShare float64) []*document {
	docs, latest := make([]*document, count), map[string]*document{}
	titleOdds, length := 1+g.IntN(2)*g.IntN(40), 10
	for i := range docs {
		if g.IntN(200) == 0 {
			length = 2 + g.IntN(8)*g.IntN(20)
		}
		var values []string
		for range []int{0, 1, 1, 1, 1, 1, 2, 3}[g.IntN(8)] {
			values = append(values, "body="+g.text(g.IntN(length)))
		}
		if g.IntN(titleOdds) == 0 {
			values = append(values, "title="+g.pick("", "W1 ")+g.text(1+g.IntN(3)))
		}
		for range g.IntN(3) {
			values = append(values, "tag="+g.word(), "price="+g.number()+g.pick("", ".5"))
		}
		values = append(values, "size="+strconv.Itoa(i/50-10+g.IntN(3)))
		g.Shuffle(len(values), func(a, b int) { values[a], values[b] = values[b], values[a] })
		d := doc(g.id(), values...)
		if g.IntN(3) == 0 { // as if fed before the field widened
			d.values = append(d.values, mapping.Value{Field: "price", Type: mapping.Integer, Int: g.Int64N(40) - 10})
		}
		if old := latest[d.id]; old != nil && deadShare > 0 {
			old.dead = true
		} else if old != nil {
			d.id += "-" + strconv.Itoa(i)
		}
		d.sequence, d.dead = g.Uint64()>>g.IntN(64), g.Float64() < deadShare
		docs[i], latest[d.id] = d, d
	}
	return docs
}

func (g generator) interval(bound func() string) string {
	return g.pick("[", "{") + g.pick(bound(), bound(), "*") + " TO " + g.pick(bound(), bound(), "*") + g.pick("]", "}")
}

func (g generator) leaf() string {
	field := g.pick("", "", "body:", "body:", "title:")
	switch g.IntN(24) {
	case 0, 1, 2:
		return fmt.Sprintf("%s%q", field, g.text(2+g.IntN(2)))
	case 3:
		return fmt.Sprintf("%s%q~%d", field, g.text(2+g.IntN(3)), 1+g.IntN(5))
	case 4:
		return g.pick(field, "tag:") + g.word() + "*"
	case 5:
		return g.pick("tag:"+g.word(), "id:"+g.id(), "id:"+g.id()+"*", "id:a*", "id:"+g.interval(g.id))
	case 6:
		return g.pick("size:", "price:") + g.pick(g.number(), g.interval(g.number), g.interval(func() string { return g.number() + ".5" }))
	case 7:
		return g.pick("tag:", "title:") + g.interval(g.word)
	case 8:
		return g.pick("*", "title:*", "tag:*", "price:*", "absent", "unknown:w1")
	}
	return field + g.word()
}

func (g generator) query(depth int) string {
	clauses, signs := make([]string, []int{1, 2, 2, 3, 3, 4, 5, 8*depth + 2}[g.IntN(8)]), [][]string{{""}, {"+"}, {"", "", "", "+", "-"}}[g.IntN(3)]
	for i := range clauses {
		clause := g.leaf()
		if depth > 0 && g.IntN(8) == 0 {
			clause = "(" + g.query(depth-1) + ")"
		}
		clauses[i] = g.pick(signs...) + clause + g.pick("", "", "", "", "", "", "", "", "^2.5", "^0.01", "^0")
	}
	return strings.Join(clauses, " ")
}

// cluster deals docs out to columns and cuts those into segments, some of which it merges.
// It also returns the documents that still count in the statistics.
func (g generator) cluster(t failer, docs []*document) (columns [][]segment.Source, counted []*document) {
	dealt, builder := make([][]*document, 1+g.IntN(3)), segment.NewBuilder()
	for _, d := range docs {
		column := g.IntN(len(dealt))
		dealt[column] = append(dealt[column], d)
	}
	for _, rest := range dealt {
		var column []segment.Source
		for len(rest) > 0 {
			var parts []segment.Source
			var taken []*document
			for range 1 + g.IntN(2)*g.IntN(4) {
				n := g.IntN(len(rest) + 1)
				parts, taken, rest = append(parts, build(t, builder, rest[:n])), append(taken, rest[:n]...), rest[n:]
			}
			if len(parts) > 1 {
				parts, taken = []segment.Source{merge(t, parts)}, slices.DeleteFunc(taken, func(d *document) bool { return d.dead })
			}
			column, counted = append(column, parts...), append(counted, taken...)
		}
		columns = append(columns, column)
	}
	return columns, counted
}

func TestEveryShapeAgreesWithANaiveIndex(t *testing.T) {
	matched := 0
	rapid.Check(t, func(t *rapid.T) {
		g := generator{rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), rapid.SampledFrom([]int{4, 60, 2000}).Draw(t, "vocabulary")}
		docs := g.documents(rapid.SampledFrom([]int{300, 30, 129, 700, 3, 0, 3000}).Draw(t, "docs"), rapid.SampledFrom([]float64{0, 0.02, 0.6}).Draw(t, "dead"))
		columns, counted := g.cluster(t, docs)
		whole, model := index(t, counted...), newNaive(counted)
		for range 20 {
			q, sort := g.query(2), ""
			if g.IntN(4) == 0 {
				sort = g.pick("", "-") + g.pick("id", "title", "tag", "size", "price", "day")
			}
			node, err := query.Parse(q)
			check(t, err)
			want := model.search(node, sort)
			if matched += len(want); model.inexact {
				want = withEngineScores(t, q, sort, whole, want)
			}
			for _, o := range []Options{{Count: true}, {Limit: 1}, {Limit: 10}, {Limit: 1 + g.IntN(200), Count: true}} {
				o.Sort = by(sort)
				prepared, err := prepare(q, o)
				check(t, err)
				compareResult(t, fmt.Sprintf("%s %+v in one segment", q, o), o, gather(t, prepared, whole), want)
				compareResult(t, fmt.Sprintf("%s %+v in a cluster", q, o), o, gather(t, prepared, columns...), want)
			}
		}
	})
	if matched == 0 {
		t.Error("no query matched anything")
	}
}

// A few matches in a large segment take the paths that sort lists in place of filling bitmaps.
func TestRareMatchesInALargeSegmentAgreeWithANaiveIndex(t *testing.T) {
	g := generator{rand.New(rand.NewPCG(1, 1)), 200}
	few := g.documents(40, 0.1)
	var docs []*document
	for _, d := range few {
		for range g.IntN(3000) {
			docs = append(docs, &document{id: "filler", dead: true})
		}
		docs = append(docs, d)
	}
	sources, model := index(t, docs...), newNaive(docs)
	for range 500 {
		q := g.query(2)
		node, err := query.Parse(q)
		check(t, err)
		want, o := model.search(node, ""), Options{Limit: 1 + g.IntN(5), Count: true}
		if model.inexact {
			want = withEngineScores(t, q, "", sources, want)
		}
		prepared, err := prepare(q, o)
		check(t, err)
		compareResult(t, q, o, gather(t, prepared, sources), want)
	}
}

func TestAWideUnionAcrossManyWindowsAgreesWithANaiveIndex(t *testing.T) {
	g := generator{rand.New(rand.NewPCG(1, 1)), 2000}
	docs := g.documents(3*search.WideWindow, 0.02)
	sources, model := index(t, docs...), newNaive(docs)
	for _, q := range []string{g.text(40), "+w2 +(" + g.text(20) + ")", g.text(20) + ` "w1 w2" w12* size:3 -w3`} {
		node, err := query.Parse(q)
		check(t, err)
		want := model.search(node, "")
		for _, o := range []Options{{Limit: 5}, {Limit: MaxLimit, Count: true}} {
			prepared, err := prepare(q, o)
			check(t, err)
			compareResult(t, q, o, gather(t, prepared, sources), want)
		}
	}
}

// withEngineScores returns the hits of a search that prunes nothing, once they are the documents of want.
func withEngineScores(t failer, q, sort string, sources []segment.Source, want []Hit) []Hit {
	prepared, err := prepare(q, Options{Limit: MaxLimit, Sort: by(sort)})
	check(t, err)
	hits := gather(t, prepared, sources).Hits
	if got, want := slices.Sorted(slices.Values(ids(hits))), slices.Sorted(slices.Values(ids(want))); !slices.Equal(got, want) {
		t.Fatalf("%s matches %v, want %v", q, got, want)
	}
	return hits
}

func ids(hits []Hit) (list []string) {
	for _, hit := range hits {
		list = append(list, hit.ID)
	}
	return list
}

func compareResult(t failer, what string, o Options, got Result, want []Hit) {
	t.Helper()
	if o.Count && got.Total != int64(len(want)) {
		t.Fatalf("%s: counted %d, want %d", what, got.Total, len(want))
	}
	want = want[:min(len(want), o.Limit)]
	if !slices.EqualFunc(got.Hits, want, func(a, b Hit) bool { return a.ID == b.ID && a.Sequence == b.Sequence && a.Score == b.Score }) {
		t.Fatalf("%s:\n got %v\nwant %v", what, got.Hits, want)
	}
}

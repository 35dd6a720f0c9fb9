package queries

import (
	"fmt"
	"io"
	"maps"
	"math"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

// scored checks the matches and their scores, and returns them with the cluster's scores, so that rounding cannot change their order.
// Dead documents count in the statistics, so the model knows the scores only after a merge.
func (w *world) scored(selection client.Selection, want []hit, merged bool) []hit {
	w.Helper()
	scores := map[string]float64{}
	for _, h := range must(w.any().Query(w.ctx, collection, client.SearchRequest{Selection: selection, Limit: new(ids), Shape: client.Shape{Documents: new(false)}})).Hits {
		scores[h.ID] = float64(h.Score)
	}
	w.same(selection, slices.Sorted(maps.Keys(scores)), slices.Sorted(slices.Values(idsOf(want))))
	for i, h := range want {
		if (merged || selection.ReadableBy != nil) && math.Abs(scores[h.id()]-h.score) > 1e-4*(1+h.score) {
			w.same([]any{selection, h.line()}, scores[h.id()], h.score)
		}
		want[i].score = scores[h.id()]
	}
	return want
}

func (w *world) checkSearch(merged bool) {
	selection, matches := w.ask()
	want := w.scored(selection, matches(), merged)
	request := client.SearchRequest{Selection: selection, Sort: w.randomSort(), Offset: w.random.IntN(2) * w.random.IntN(20), Limit: new(w.random.IntN(12))}
	var facets []client.Facet
	for range w.random.IntN(3) {
		g := randomGrouping(w.random)
		g.Limit = 1 + w.random.IntN(8)
		request.Facets, facets = append(request.Facets, g.Grouping), append(facets, g.facet(want))
	}
	request.Count = new(w.random.IntN(2) == 0)
	reply := must(w.any().Query(w.ctx, collection, request))
	if *request.Count {
		w.same(request, reply.Total, len(want))
	}
	w.same(request, reply.Facets, facets)
	// A merge between the two searches may change the scores, and so the order.
	if !merged && (len(request.Sort) == 0 || strings.Contains(fmt.Sprint(request.Sort), client.ScoreField)) {
		return
	}
	inOrder(want, request.Sort)
	var got, page []string
	for _, h := range want[min(len(want), request.Offset):min(len(want), request.Offset+*request.Limit)] {
		page = append(page, h.line())
	}
	for _, h := range reply.Hits {
		got = append(got, string(h.Document))
	}
	w.same(request, got, page)
}

func TestEveryKindOfQuerySortAndFacetAgreesWithANaiveModel(t *testing.T) {
	onOneColumnAndOnThree(t, func(w *world) {
		for range 2 {
			w.churn(8, 40)
			for range 120 {
				w.checkSearch(false)
			}
			w.merge()
			for range 120 {
				w.checkSearch(true)
			}
		}
		const kinds = 24
		if len(w.asked) != kinds {
			w.Errorf("only these kinds were asked: %v", w.asked)
		}
	})
}

func TestDeletingByQueryRemovesTheMatchesAndNothingElse(t *testing.T) {
	onOneColumnAndOnThree(t, func(w *world) {
		for range 12 {
			w.churn(1, 100)
			// This one is acknowledged, but perhaps not indexed yet.
			last := randomDoc(w.random)
			w.docs[last.id()] = last
			must(w.any().Feed(w.ctx, collection, []byte(last.line()), client.FeedOptions{}))
			selection, matches := w.ask()
			doomed := idsOf(matches())
			reply := must(w.any().DeleteMatches(w.ctx, collection, selection, client.DeleteOptions{WaitVisible: true}))
			w.same(selection, reply, client.DeleteMatchesReply{Deleted: int64(len(doomed))})
			maps.DeleteFunc(w.docs, func(id string, _ doc) bool { return slices.Contains(doomed, id) })
			var left []hit
			for _, d := range w.docs {
				left = append(left, hit{doc: d})
			}
			w.scored(client.Selection{}, left, false)
		}
		for _, blank := range []*client.Query{nil, {Op: client.OpString}, {Op: client.OpAnd}, {Op: client.OpNot, Of: []client.Query{{Op: client.OpPrefix, Field: "tag"}}}} {
			_, err := w.any().DeleteMatches(w.ctx, collection, client.Selection{Query: blank}, client.DeleteOptions{})
			w.refused(err, http.StatusBadRequest, "needs a query")
		}
		_, err := w.any().DeleteMatches(w.ctx, collection, client.Selection{Q: `+body:"???" +n:1`}, client.DeleteOptions{})
		w.refused(err, http.StatusBadRequest, "has no word")
		must(w.any().Declare(w.ctx, client.Collection{Name: collection, State: client.CollectionReadOnly}))
		_, err = w.any().DeleteMatches(w.ctx, collection, client.Selection{Q: "*"}, client.DeleteOptions{})
		w.refused(err, http.StatusConflict, "ReadOnly")
	})
}

func TestTheLetterCaseOfAFieldMattersOnlyAmongItsLikes(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 2, 1)
	w.feed(`{"ID":"a","LABEL":"Red Fox","Year":2,"Book":{"Kind":"x"},"Sku":"p"}`, `{"ID":"b","LABEL":"Grey Fox","Year":1,"Book":{"Kind":"y"},"SKU":"p"}`)
	ask := func(label, year, kind, book, id string) client.SearchReply {
		reply := must(w.any().Query(w.ctx, collection, client.SearchRequest{
			Selection: client.Selection{Q: fmt.Sprintf("+%s:fox +%s:[1 TO 2] +%s:* -%s:c", label, year, kind, id)}, Sort: []string{year, id},
			Facets: []client.Grouping{{Field: label}}, Shape: client.Shape{Fields: []string{book}, Highlight: &client.Highlight{Fields: []string{label}}},
		}))
		reply.TookMicros = 0
		return reply
	}
	exact := ask("LABEL", "Year", "Book.Kind", "Book", "id")
	w.same("the first hit", []any{exact.Hits[0].Document, len(exact.Hits[0].Highlights["LABEL"])}, []any{map[string]any{"Book": map[string]string{"Kind": "y"}}, 1})
	w.same("other letters", ask("label", "YEAR", "book.kind", "book", "ID"), exact)
	for _, row := range w.Rows() {
		reply := must(row.Client.Query(w.ctx, collection, client.SearchRequest{Selection: client.Selection{Q: "id:a"}, Shape: client.Shape{Fields: []string{"year"}}}))
		w.same("a chosen field through "+row.Name, string(reply.Hits[0].Document), `{"Year":2}`)
	}

	cursor := must(w.any().OpenCursor(w.ctx, collection, client.CursorRequest{Selection: client.Selection{Q: "Sku:p"}}))
	w.same("one of two", []any{cursor.Total, string(must(cursor.Value(w.ctx, 1, "label", 0, 99)).Data)}, []any{1, "Red Fox"})
	for _, request := range []client.SearchRequest{
		{Selection: client.Selection{Q: "-sku:p"}}, {Sort: []string{"sku"}}, {Facets: []client.Grouping{{Field: "sku"}}},
		{Shape: client.Shape{Fields: []string{"sku"}}}, {Shape: client.Shape{Highlight: &client.Highlight{Fields: []string{"sku"}}}},
	} {
		_, err := w.any().Query(w.ctx, collection, request)
		w.refused(err, http.StatusBadRequest, `"sku" may mean the field "SKU" or "Sku"`)
	}
}

func TestASearchOverHTTP(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 2, 1)
	w.feed(`{"id":"a","title":"Les <b>chevaux</b> de 東京タワー","n":9007199254740993,"meta":{"kind":"x","other":null}}`, `{"id":"b","n":9007199254740992,"body":"`+strings.Repeat("a ", 100_000)+`"}`)
	for _, tc := range []struct{ method, query, body, want string }{
		{"GET", "?q=cheval**&language=fr&highlight=true&fields=meta.kind&facets=title", "", `"document":{"meta":{"kind":"x"}},"highlights":{"title":[[{"text":"Les <b>"},{"text":"chevaux","match":true}`},
		{"GET", "?q=タワー&facets=title&limit=0", "", `"groups":[{"value":"Les \u003cb\u003echevaux`},
		{"GET", "?sort=-n,id&offset=1&documents=false", "", `"hits":[{"id":"b","score":1}]`},
		{"POST", "", `{"query":{"op":"eq","field":"n","value":9007199254740993},"maxValueBytes":20}`, `"total":1,`},
		{"POST", "", `{"q":"id:a","maxValueBytes":20}`, `"deferred":["title","meta"]`},
		{"POST", "", `{"query":{"op":"and","of":[{"op":"mach"}]}}`, `body.query.of[0].op: expected value to be one of`},
		{"POST", "", `{"query":{"op":"and","of":[{"op":"eq","value":1}]}}`, `query.of[0]: eq needs a field`},
		{"GET", "?q=@near(" + strings.Repeat("a+", 50) + ")", "", "use fewer or rarer ones"},
		{"POST", "", `{"limt":3}`, `body.limt: unexpected property`},
		{"POST", "", `{"offset":9999,"limit":2}`, `a cursor goes further`},
		{"POST", "", `{"offset":9223372036854775807}`, `"status":400`},
		{"POST", "", `{"highlight":{"fields":["n"]}}`, `cannot highlight \"n\"`},
		{"POST", "", `{"query":` + strings.Repeat(`{"op":"not","of":[`, 4000) + strings.Repeat("]}", 4000) + "}", `"status":400`},
	} {
		request := must(http.NewRequestWithContext(w.ctx, tc.method, w.Row(1, 0).URL+"/v1/collections/"+collection+"/search"+tc.query, strings.NewReader(tc.body)))
		response := must(http.DefaultClient.Do(request))
		if body := string(must(io.ReadAll(response.Body))); !strings.Contains(body, tc.want) {
			t.Errorf("%s %.200s gave %.500s, want %s", tc.query, tc.body, body, tc.want)
		}
		w.ok(response.Body.Close())
	}
}

package queries

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

// deal copies the documents into three more collections, and returns where each went.
// The last declares only the fields that its documents have, and gets none with a title or an n.
func (w *world) deal() map[string]string {
	homes, lines := map[string]string{}, map[string][]string{}
	for id, d := range w.docs {
		home := fmt.Sprint("part-", len(d.line())%2)
		if len(d["title"])+len(d["n"]) == 0 {
			home = "part-2"
		}
		homes[id], lines[home] = home, append(lines[home], strings.NewReplacer(`"title":[],`, "", `"n":[],`, "").Replace(d.line()))
	}
	for _, name := range []string{"part-0", "part-1", "part-2"} {
		fields := slices.DeleteFunc(slices.Clone(declared), func(f client.Field) bool { return name == "part-2" && (f.Name == "title" || f.Name == "n") })
		must(w.any().Declare(w.ctx, client.Collection{Name: name, Fields: fields}))
		w.feedTo(name, lines[name]...)
	}
	return homes
}

func TestSeveralCollectionsAnswerAsOneThatHoldsAllTheirDocuments(t *testing.T) {
	onOneColumnAndOnThree(t, func(w *world) {
		w.churn(3, 100)
		w.merge()
		homes := w.deal()
		for range 60 {
			selection, matches := w.ask()
			w.scored(selection, matches(), true)
			request := client.SearchRequest{Selection: selection, Sort: w.randomSort(), Limit: new(w.random.IntN(60)), Shape: client.Shape{Fields: []string{"tag"}}}
			request.Highlight, request.Facets = &client.Highlight{Fields: []string{"title"}}, []client.Grouping{randomGrouping(w.random).Grouping}
			names := pick(w.random, []string{"part-*", "part-2,part-0,part-1", "*-1,p*t*,part-0"})
			got, want := must(w.any().Query(w.ctx, names, request)), must(w.any().Query(w.ctx, collection, request))
			for i, h := range want.Hits {
				want.Hits[i].Collection = homes[h.ID]
			}
			w.same(request, []any{got.Total, got.Hits, got.Facets}, []any{want.Total, want.Hits, want.Facets})
		}
	})
}

func TestCollectionsThatShareIdsOrDifferInTheirFields(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 2, 1)
	w.feedTo("log-a", `{"id":"1","size":2,"code":7,"Note":"Red"}`, `{"id":"2","size":1,"code":8}`)
	w.feedTo("log-b", `{"id":"1","size":2,"code":"x"}`, `{"id":"2","size":1.5,"code":"y","note":"red"}`)
	w.feedTo("log-c", `{"id":"1"}`)
	for sort, want := range map[string]string{
		"-_score": "log-a/1 log-b/1 log-c/1 log-a/2 log-b/2",
		"-id":     "log-a/2 log-b/2 log-a/1 log-b/1 log-c/1",
		"size":    "log-a/2 log-b/2 log-a/1 log-b/1 log-c/1",
		"note":    "log-a/1 log-b/2 log-b/1 log-c/1 log-a/2",
	} {
		w.same(sort, strings.Join(w.pages("log-*", client.SearchRequest{Sort: []string{sort}, Limit: new(1)}), " "), want)
	}
	facets := must(w.any().Query(w.ctx, "log-*", client.SearchRequest{Facets: []client.Grouping{{Field: "size", Limit: 1}, {Field: "note"}}})).Facets
	w.same("facets", []any{facets[0].Groups, facets[1].Groups, facets[1].Missing}, []any{[]client.Group{{Value: []byte("2"), Count: 2}}, []client.Group{{Value: []byte(`"Red"`), Count: 2}}, 3})

	for _, c := range []struct {
		names   string
		request client.SearchRequest
		status  int
		cause   string
	}{
		{"log-*", client.SearchRequest{Sort: []string{"code"}}, http.StatusBadRequest, `integer in the collection "log-a", and text in "log-b"`},
		{"log-*", client.SearchRequest{Facets: []client.Grouping{{Field: "none"}}}, http.StatusBadRequest, "none of the collections"},
		{"log-*", client.SearchRequest{Selection: client.Selection{Q: "code:x"}}, http.StatusBadRequest, `in the collection "log-a": at character 6`},
		{"log-*", client.SearchRequest{Shape: client.Shape{Highlight: &client.Highlight{Fields: []string{"size"}}}}, http.StatusBadRequest, "cannot highlight"},
		{"log-a,log-z", client.SearchRequest{}, http.StatusNotFound, `no collection "log-z"`},
		{"none-*", client.SearchRequest{}, http.StatusNotFound, "matches"},
		{"log-a,", client.SearchRequest{}, http.StatusBadRequest, "cannot name collections"},
		{"log-[a]*", client.SearchRequest{}, http.StatusBadRequest, "cannot name collections"},
		{strings.Repeat("log-a,", 256) + "log-a", client.SearchRequest{}, http.StatusBadRequest, "256"},
	} {
		_, err := w.any().Query(w.ctx, c.names, c.request)
		w.refused(err, c.status, c.cause)
	}
	_, err := w.any().DeleteMatches(w.ctx, "log-*", client.Selection{Q: "*"}, client.DeleteOptions{})
	w.refused(err, http.StatusBadRequest, "cannot name a collection")

	must(w.any().Declare(w.ctx, client.Collection{Name: "log-b", State: client.CollectionNoQuery}))
	w.same("a pattern passes over what takes no searches", w.pages("log-*", client.SearchRequest{}), []string{"log-a/1", "log-c/1", "log-a/2"})
	_, err = w.any().Query(w.ctx, "log-a,log-b", client.SearchRequest{})
	w.refused(err, http.StatusConflict, "NoQuery")
}

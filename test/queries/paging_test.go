package queries

import (
	"fmt"
	"net/http"
	"slices"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

// pages follows next until it is absent, each time through a random row, and returns the hits as COLLECTION/ID.
func (w *world) pages(collections string, request client.SearchRequest) (names []string) {
	w.Helper()
	request.Documents = new(false)
	for {
		reply := must(w.any().Query(w.ctx, collections, request))
		for _, h := range reply.Hits {
			names = append(names, h.Collection+"/"+h.ID)
		}
		if reply.Next == "" || len(names) > 3*ids {
			return names
		}
		request.SearchAfter = reply.Next
	}
}

func TestSearchingAfterEachPageYieldsEveryMatchOnceAndInOrder(t *testing.T) {
	onOneColumnAndOnThree(t, func(w *world) {
		w.churn(6, 40)
		w.merge()
		for range 40 {
			selection, matches := w.ask()
			want, sort := w.scored(selection, matches(), true), w.randomSort()
			inOrder(want, sort)
			var names []string
			for _, id := range idsOf(want) {
				names = append(names, "/"+id)
			}
			request := client.SearchRequest{Selection: selection, Sort: sort, Limit: new(5 + w.random.IntN(40)), Count: new(w.random.IntN(2) == 0)}
			w.same(request, w.pages(collection, request), names)
		}
	})
}

func TestAPositionOutlivesItsHitButNotItsSort(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 2, 1)
	for i, tag := range []string{"a", "b", "c", "c", "d"} {
		w.feed(fmt.Sprintf(`{"id":"%d","tag":%q}`, i, tag))
	}
	search := func(options client.SearchOptions) (client.SearchReply, error) {
		options.Limit = 2
		return w.any().Search(w.ctx, collection, "*", options)
	}
	first := must(search(client.SearchOptions{Sort: "tag"}))
	must(w.any().Delete(w.ctx, collection, "1", client.DeleteOptions{WaitVisible: true}))
	w.merge()
	second := must(search(client.SearchOptions{Sort: "tag", SearchAfter: first.Next}))
	w.same("the second page and the total", []any{second.Hits[0].ID, second.Hits[1].ID, second.Total}, []any{"2", "3", 4})

	for _, sort := range []string{"", "-tag", "path", "tag,n"} {
		_, err := search(client.SearchOptions{Sort: sort, SearchAfter: first.Next})
		w.refused(err, http.StatusBadRequest, "belongs to another sort")
	}
	_, err := search(client.SearchOptions{Sort: "tag", SearchAfter: first.Next[1:]})
	w.refused(err, http.StatusBadRequest, "is no position")
	_, err = w.any().Query(w.ctx, collection, client.SearchRequest{Sort: []string{"tag"}, SearchAfter: first.Next, Offset: 1})
	w.refused(err, http.StatusBadRequest, "not both")

	narrowed := must(w.any().Search(w.ctx, collection, "tag:a tag:c id:3 id:0", client.SearchOptions{MinimumShouldMatch: "50%", Filter: "-id:0"}))
	w.same("a filter and a minimum", []any{slices.IndexFunc(narrowed.Hits, func(h client.Hit) bool { return h.ID == "3" }), narrowed.Total, narrowed.Next}, []any{0, 1, ""})
}

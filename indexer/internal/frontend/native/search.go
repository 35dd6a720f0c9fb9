package native

import (
	"net/http"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
	"github.com/colonnade-search/colonnade/indexer/internal/translate"
)

func (a *api) searchRoutes() []route {
	return []route{
		{
			name: "search", role: access.Read, method: http.MethodGet, path: collectionPath + "/search", serve: a.search, takesList: true,
			summary: "Search a collection, or several: names between commas, with * for any characters.",
			parameters: []parameter{
				{name: "q", kind: "string", doc: "The query, in Lucene's classic syntax. An empty one matches all."},
				{name: "filter", kind: "string", doc: "A query that must match too, but adds nothing to the score."},
				{name: "minimumShouldMatch", kind: "string", doc: "How many of the optional clauses of q must match, such as 2, -1, 75% or 3<90%."},
				{name: "language", kind: "string", doc: "The language of inflection. Default: english."},
				{name: "limit", kind: "integer", most: collect.MaxLimit, doc: "How many hits to return. Default 10."},
				{name: "offset", kind: "integer", most: collect.MaxLimit, doc: "How many of the best hits to pass over."},
				{name: "searchAfter", kind: "string", doc: "The next of an earlier reply with the same sort: return the hits after that page."},
				{name: "sort", kind: "string", doc: "Fields between commas, each with - in front for falling order. Default: by score."},
				{name: "count", kind: "boolean", doc: "Count all matches. Default true."},
				{name: "documents", kind: "boolean", doc: "Return the hits' documents. Default true."},
				{name: "fields", kind: "string", doc: "Return only these fields, between commas. One with - in front is left out."},
				{name: "facets", kind: "string", doc: "Count the matches by these fields, between commas."},
				{name: "highlight", kind: "boolean", doc: "Return the passages in which the query's words stand. Default false."},
				{name: "timeoutMillis", kind: "integer", least: 1, most: client.MaxSearchTime.Milliseconds(), doc: "After this long the search fails with 408. Default 30 seconds."},
				{name: "partial", kind: "boolean", doc: "Answer without the columns that are out, and name them. Default false."},
			},
			replies: ok(client.SearchReply{}),
		},
		{
			name: "query", role: access.Read, method: http.MethodPost, path: collectionPath + "/search", serve: a.query, takesList: true,
			summary: "Search a collection or several, with all that a search can ask for.", request: client.SearchRequest{}, replies: ok(client.SearchReply{}),
		},
		{
			name: "watch", role: access.Read, method: http.MethodPost, path: collectionPath + "/watch", serve: a.watch,
			summary: "Stream the changes in a query's results, as server-sent events.", request: client.WatchRequest{}, replies: ok(mediaType(eventsType)),
		},
		{
			name: "delete-matches", role: access.Write, method: http.MethodPost, path: collectionPath + "/delete", serve: a.deleteMatches,
			summary: "Delete the documents that match a query.", parameters: []parameter{visible}, request: client.Selection{}, replies: ok(client.DeleteMatchesReply{}),
		},
	}
}

func (a *api) search(c *call) error {
	request := client.SearchRequest{
		Selection: client.Selection{
			Q: c.parameters.Get("q"), Language: c.parameters.Get("language"), Filter: c.parameters.Get("filter"), MinimumShouldMatch: client.Value(c.parameters.Get("minimumShouldMatch")),
		},
		SearchAfter: c.parameters.Get("searchAfter"),
		Shape:       client.Shape{Documents: new(c.enabled("documents")), Fields: c.list("fields")},
		Offset:      int(c.integer("offset", 0)), Sort: c.list("sort"), Count: new(c.enabled("count")), Partial: c.asked("partial"), TimeoutMillis: c.integer("timeoutMillis", 0),
	}
	if c.parameters.Has("limit") {
		request.Limit = new(int(c.integer("limit", 0)))
	}
	if c.asked("highlight") {
		request.Highlight = &client.Highlight{}
	}
	for _, field := range c.list("facets") {
		request.Facets = append(request.Facets, client.Grouping{Field: field})
	}
	return a.answer(c, request)
}

func (a *api) query(c *call) error {
	request, err := decode[client.SearchRequest](a, c)
	if err != nil {
		return err
	}
	return a.answer(c, request)
}

func (a *api) answer(c *call, wire client.SearchRequest) error {
	started := time.Now()
	request, err := parseSearch(wire)
	if err != nil {
		return err
	}
	if request.Collections, err = a.collections(c); err != nil {
		return err
	}
	parsing := time.Since(started)
	return a.router.Search(c.Context(), request, func(found cluster.SearchReply) {
		found.Took += parsing
		writeJSON(c.w, http.StatusOK, jsonType, searchReply(found, request.Collect.Count, c.collection))
	})
}

// searchReply names the collection of each hit, unless that is just what the path has named.
func searchReply(found cluster.SearchReply, counted bool, named string) client.SearchReply {
	reply := client.SearchReply{TookMicros: found.Took.Microseconds(), Hits: make([]client.Hit, len(found.Hits)), Stale: found.Stale, MissingColumns: found.MissingColumns}
	if counted {
		reply.Total = &found.Total
	}
	if found.Next != nil {
		reply.Next = found.Next.Token()
	}
	for i, hit := range found.Hits {
		if hit.Collection == named {
			hit.Collection = ""
		}
		reply.Hits[i] = translate.WireHit(hit)
	}
	for _, facet := range found.Facets {
		reply.Facets = append(reply.Facets, translate.WireFacet(facet))
	}
	return reply
}

func (a *api) deleteMatches(c *call) error {
	wire, err := decode[client.Selection](a, c)
	if err != nil {
		return err
	}
	selection, err := parseSelection(wire)
	if err != nil {
		return err
	}
	if translate.HasBlank(wire) {
		return invalid("a deletion needs a query with no empty part; the one for all documents is *:*")
	}
	reply, err := a.router.DeleteMatches(c.Context(), c.collection, selection, c.waits())
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, reply)
}

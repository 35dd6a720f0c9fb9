package native

import (
	"net/http"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
)

func (a *api) searchRoutes() []route {
	return []route{
		{
			name: "search", role: access.Read, method: http.MethodGet, path: collectionPath + "/search", serve: a.search, summary: "Search a collection.",
			parameters: []parameter{
				{name: "q", kind: "string", doc: "The query, in Lucene's classic syntax. An empty one matches all."},
				{name: "language", kind: "string", doc: "The language of inflection. Default: english."},
				{name: "limit", kind: "integer", most: search.MaxLimit, doc: "How many hits to return. Default 10."},
				{name: "offset", kind: "integer", most: search.MaxLimit, doc: "How many of the best hits to pass over."},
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
			name: "query", role: access.Read, method: http.MethodPost, path: collectionPath + "/search", serve: a.query,
			summary: "Search a collection, with all that a search can ask for.", request: client.SearchRequest{}, replies: ok(client.SearchReply{}),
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
		Selection: client.Selection{Q: c.parameters.Get("q"), Language: c.parameters.Get("language")},
		Shape:     client.Shape{Documents: new(c.enabled("documents")), Fields: c.list("fields")},
		Offset:    int(c.integer("offset", 0)), Sort: c.list("sort"), Count: new(c.enabled("count")), Partial: c.asked("partial"), TimeoutMillis: c.integer("timeoutMillis", 0),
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

func (a *api) answer(c *call, request client.SearchRequest) error {
	return a.router.Search(c.Context(), c.collection, request, func(reply client.SearchReply) { writeJSON(c.w, http.StatusOK, jsonType, reply) })
}

func (a *api) deleteMatches(c *call) error {
	selection, err := decode[client.Selection](a, c)
	if err != nil {
		return err
	}
	reply, err := a.router.DeleteMatches(c.Context(), c.collection, selection, c.waits())
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, reply)
}

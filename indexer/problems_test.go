package indexer_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

func TestEveryErrorIsAProblemDocumentThatNamesItsCause(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	s.feed(`{"id":"a","n":1}`)
	const other = "/v1/collections/other"
	for _, c := range []struct {
		status                int
		request, body, detail string
	}{
		{404, "GET " + other + "/search", "", `no collection "other"`},
		{404, "DELETE " + other + "/documents/a", "", `no collection "other"`},
		{404, "POST " + other + "/merge", "", `no collection "other"`},
		{404, "GET " + other + "/state", "", `no collection "other"`},
		{404, "GET /v2", "", "no such route"},
		{405, "PUT " + books + "/search", "", "takes GET"},
		{400, "GET /v1/collections/a%2Fb/search", "", "cannot name a collection"},
		{400, "GET " + books + "/search?query=a", "", "takes q, filter, minimumShouldMatch, language, limit"},
		{400, "GET " + books + "/search?q=a&q=b", "", "2 times"},
		{400, "GET " + books + "/search?q=%zz", "", "escaped"},
		{400, "GET " + books + "/search?limit=10001", "", "0 to 10000"},
		{400, "GET " + books + "/search?count=no", "", "true or false"},
		{400, "GET " + books + "/search?sort=nothing", "", "nothing"},
		{400, "GET " + books + "/search?q=n:abc", "", "whole number"},
		{400, "GET " + books + "/documents/", "", "must have 1 to 1024"},
		{400, "POST " + books + "/documents?wait=done", "", "only be visible"},
		{400, "POST " + books + "/documents?feed=f", "", "go together"},
		{400, "POST " + books + "/documents?feed=f&sequence=0", "", "from 1"},
		{400, "POST " + books + "/documents", "{\x00\"\x00", "neither UTF-8"},
		{400, "PUT " + books, `{"fields":[{"name":"x","type":"blob"}]}`, "fields[0].type"},
		{400, "PUT " + books, `{"fields":[{"name":"id","type":"text"}]}`, "cannot name a field"},
		{400, "PUT /v1/plan", `{"columns":[{"rows":[]}]}`, "must have 1 to 9"},
		{400, "PUT /v1/plan", `{"columns":[{"rows":["localhost:0"],"retiring":true}]}`, "never column 0"},
		{404, "POST /fsiadm/indexer_admin/reset", "{}", "reset_index"},
		{404, "POST /fsiadm/indexer_info/status?row=1", "{}", "no row 1"},
	} {
		text, header := s.do(c.status, c.request, strings.NewReader(c.body))
		var problem client.Problem
		if err := json.Unmarshal([]byte(text), &problem); err != nil || problem.Status != c.status || problem.Title == "" ||
			!strings.Contains(problem.Detail, c.detail) || header.Get("Content-Type") != "application/problem+json" {
			t.Errorf("%s gave %s", c.request, text)
		}
	}
	if problem := ask[client.Problem](s, 400, "GET "+books+"/search?q=ab+%22cd", ""); problem.Position != 4 {
		t.Errorf("an open quote gave %+v", problem)
	}
}

package native

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
)

// FuzzRequest wants any parameters and body either served, or refused as the client's fault in a problem document.
// It leaves out the routes whose bodies name addresses, which the row would dial.
func FuzzRequest(f *testing.F) {
	const documents = `{"id":"a","text":"ant bee","size":3,"day":"2024-01-31"}`
	routes := []struct{ method, path, name, query, body string }{
		{http.MethodPost, "/v1/collections/*/documents", "c", "feed=f&sequence=1&wait=visible", documents},
		{http.MethodGet, "/v1/collections/c/documents/*", "a", "", ""},
		{http.MethodDelete, "/v1/collections/c/documents/*", "a", "wait=visible", ""},
		{http.MethodGet, "/v1/collections/*/search", "c", "q=%22ant+bee%22~2+size:[1+TO+9]&limit=3&sort=-day&count=0&partial=true", ""},
		{http.MethodPost, "/v1/collections/*/merge", "c", "wait=done", ""},
		{http.MethodGet, "/v1/collections/*/state", "c", "column=0&row=0", ""},
		{http.MethodPut, "/v1/collections/*", "c", "", `{"state":"ReadOnly","fields":[{"name":"a.b","type":"keyword"}]}`},
		{http.MethodPut, "/v1/settings", "", "", `{"maxWordLists":3,"preferredMaster":0}`},
		{http.MethodPost, "/fsiadm/indexer_info/*", "report_contents", "column=0&row=0", `{"batch_size":1}`},
		{http.MethodPost, "/fsiadm/indexer_admin/*", "request_reindex", "", `{"partition":1}`},
		{http.MethodPut, "/v1/collections/c/documents/*", "b", "wait=visible", `{"text":"cat"}`},
		{http.MethodPatch, "/v1/collections/c/documents/*", "a", "upsert=true", `{"size":null,"more":{"x":1}}`},
		{http.MethodPost, "/v1/collections/*/create", "c", "", `{"text":"dog"}`},
		{http.MethodPost, "/v1/collections/*/operations", "c", "wait=visible", `{"action":"update","id":"a","document":{"size":4}}`},
	}
	for i, route := range routes {
		f.Add(uint8(i), route.name, route.query, route.body)
	}
	f.Fuzz(func(t *testing.T, number uint8, name, query, body string) {
		handler := loneHandler(t)
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
		defer cancel()
		serve := func(method, path, query, body string) *httptest.ResponseRecorder {
			request, reply := httptest.NewRequestWithContext(ctx, method, path, strings.NewReader(body)), httptest.NewRecorder()
			request.URL.RawQuery = query
			handler.ServeHTTP(reply, request)
			return reply
		}
		if reply := serve(http.MethodPost, "/v1/collections/c/documents", "wait=visible", documents); reply.Code != http.StatusOK {
			t.Fatal(reply.Body)
		}
		route := routes[int(number)%len(routes)]
		reply := serve(route.method, strings.Replace(route.path, "*", url.PathEscape(name), 1), query, body)
		var problem client.Problem
		if reply.Code >= 400 && (reply.Code >= 500 || json.Unmarshal(reply.Body.Bytes(), &problem) != nil || problem.Status != reply.Code || problem.Detail == "") {
			t.Errorf("%s %s: %d %s", route.method, route.path, reply.Code, reply.Body)
		}
	})
}

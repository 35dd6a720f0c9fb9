package access_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

func TestATokensLimitHoldsForEveryCollectionOfASearch(t *testing.T) {
	t.Parallel()
	ca := newCA()
	row := startSecured(t, 1, ca).Row(0, 0)
	for _, collection := range []string{"books", "hidden"} {
		must(row.Client.Feed(t.Context(), collection, []byte(`{"id":"1"}`), client.FeedOptions{WaitVisible: true}))
	}
	for _, c := range []struct {
		caller, names string
		status        int
		want          string
	}{
		{"read", "*", http.StatusOK, `"total":2`},
		{"read", "books,hidden", http.StatusOK, `"collection":"hidden"`},
		{"read.books", "*", http.StatusOK, `"total":1`},
		{"read.books", "books,h*", http.StatusOK, `"total":1`},
		{"read.books", "h*", http.StatusNotFound, "no collection that you can search"},
		{"read.books", "books,hidden", http.StatusForbidden, "needs a token"},
		{"read.books", "*,absent", http.StatusForbidden, "needs a token"},
		{"unknown", "*", http.StatusUnauthorized, "token"},
	} {
		status, body := send(trusting(ca), http.MethodGet, row.URL+"/v1/collections/"+c.names+"/search", bearer(c.caller)...)
		leaks := c.caller != "read" && !strings.Contains(c.names, "hidden") && strings.Contains(body, "hidden")
		if status != c.status || !strings.Contains(body, c.want) || leaks {
			t.Errorf("%s as %s: got %d %s; want %d with %s", c.names, c.caller, status, body, c.status, c.want)
		}
	}
}

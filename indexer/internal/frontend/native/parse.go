package native

import (
	"cmp"
	"net/http"
	"regexp"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
	"github.com/colonnade-search/colonnade/indexer/internal/rights"
	"github.com/colonnade-search/colonnade/indexer/internal/translate"
)

const defaultLimit = 10

var collectionPattern = regexp.MustCompile(`^[A-Za-z0-9*][A-Za-z0-9._*-]{0,62}$`)

// parseSelection parses a request's query, once for all rows that will run it.
func parseSelection(wire client.Selection) (column.Selection, error) {
	node, err := translate.Query(wire)
	return column.Selection{Node: node, Reader: (*rights.Reader)(wire.ReadableBy), Legacy: &wire}, rowset.BadQuery(err)
}

func parseSearch(wire client.SearchRequest) (request cluster.SearchRequest, err error) {
	request = cluster.SearchRequest{
		Collect: collect.Request{
			Limit: *cmp.Or(wire.Limit, new(defaultLimit)), Sort: translate.Sort(wire.Sort), Count: wire.Count == nil || *wire.Count, Facets: translate.Groupings(wire.Facets),
		},
		Offset: wire.Offset, Shape: translate.Shape(wire.Shape), Partial: wire.Partial, TimeoutMillis: wire.TimeoutMillis,
	}
	if wire.SearchAfter != "" {
		if request.Collect.After, err = collect.ParseToken(wire.SearchAfter); err != nil {
			return request, rowset.BadQuery(err)
		}
	}
	request.Selection, err = parseSelection(wire.Selection)
	return request, err
}

// lists reports whether a request's path names several collections or a pattern, and may.
func (r route) lists(request *http.Request) bool {
	return r.takesList && strings.ContainsAny(request.PathValue("collection"), ",*")
}

// admitList decides on a request whose path lists collections. The caller needs the role in each that it names.
// A pattern needs no more than a valid token, since it stands only for the collections in which the caller has the role.
func (a *api) admitList(r *http.Request, role access.Role, list string) error {
	grants, err := a.identify(r)
	if err != nil {
		return err
	}
	if strings.Count(list, ",") >= cluster.MaxNames {
		return invalid("a search can name %d collections and patterns at most", cluster.MaxNames)
	}
	for name := range strings.SplitSeq(list, ",") {
		switch {
		case !collectionPattern.MatchString(name):
			return invalid("%.80q cannot name collections: use 1 to 63 letters, digits, dots, hyphens, underscores and *, with a letter, digit or * first", name)
		case !cluster.IsPattern(name) && !grants.Allow(role, name):
			return a.admit(r, role, name)
		}
	}
	return nil
}

// collections returns those that a search is about.
func (a *api) collections(c *call) ([]string, error) {
	visible := func(collection string) bool { return a.admit(c.Request, access.Read, collection) == nil }
	collections, err := a.router.Expand(c.Context(), strings.Split(c.collection, ","), visible)
	if err == nil && len(collections) == 0 {
		return nil, refuse(http.StatusNotFound, "no collection that you can search matches %.200q", c.collection)
	}
	return collections, err
}

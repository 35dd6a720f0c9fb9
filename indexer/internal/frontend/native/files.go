package native

import (
	"net/http"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/crawl"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
)

func (a *api) fileRoutes() []route {
	return []route{
		{
			name: "files", role: access.Read, method: http.MethodGet, path: collectionPath + "/files", serve: a.files,
			summary: "Return how the collection's locations fare, and which files could not be read.", replies: ok(client.FilesStatus{}),
			parameters: []parameter{{name: "wait", kind: "string", only: "visible", doc: "If no scan and no file waits, return only when a search on any row finds all files."}},
		},
		{
			name: "scan", method: http.MethodPost, path: collectionPath + "/scan", serve: a.scan,
			summary: "Scan a directory, or all locations.", request: client.ScanRequest{}, replies: map[int]any{http.StatusAccepted: nil},
		},
		{
			name: "scope-statistics", role: access.Read, method: http.MethodPost, path: collectionPath + "/scope/statistics", serve: a.scopeStatistics,
			summary: "Count the files of some directories that are indexed, and those that wait.", request: client.ScopeRequest{}, replies: ok(client.ScopeStatistics{}),
		},
		{
			// In MS-WSP, whoever may ask a query may have its scope prioritized. It changes only the order of work.
			name: "scope-priority", role: access.Read, method: http.MethodPost, path: collectionPath + "/scope/priority", serve: a.prioritize,
			summary: "Have the files of some directories indexed before others.", request: client.Prioritization{}, replies: ok(client.PrioritizationReply{}),
		},
	}
}

func (a *api) files(c *call) error {
	ask := a.router.Files
	if c.waits() {
		ask = a.router.VisibleFiles
	}
	status, err := ask(c.Context(), c.collection)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, status)
}

func (a *api) scan(c *call) error {
	request, err := decode[client.ScanRequest](a, c)
	if err != nil {
		return err
	}
	fields, err := a.router.Describe(c.Context(), c.collection)
	if err != nil {
		return err
	}
	if request.Path, err = crawl.CheckScan(request.Path, fields.Locations); err != nil {
		return err
	}
	if err := a.router.Scan(c.Context(), c.collection, request); err != nil {
		return err
	}
	return c.reply(http.StatusAccepted, nil)
}

func (a *api) scopeStatistics(c *call) error {
	request, err := decode[client.ScopeRequest](a, c)
	if err != nil {
		return err
	}
	if err := crawl.CheckScopes(request.Scopes); err != nil {
		return err
	}
	statistics, err := a.router.ScopeStatistics(c.Context(), c.collection, request)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, statistics)
}

func (a *api) prioritize(c *call) error {
	request, err := decode[client.Prioritization](a, c)
	if err != nil {
		return err
	}
	if request.Name == "" || len(request.Name) > crawl.MaxPriorityNameBytes {
		return invalid("a prioritization needs a name of 1 to %d bytes", crawl.MaxPriorityNameBytes)
	}
	if err := crawl.CheckScopes(request.Scopes); err != nil {
		return err
	}
	reply, err := a.router.Prioritize(c.Context(), c.collection, request)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, reply)
}

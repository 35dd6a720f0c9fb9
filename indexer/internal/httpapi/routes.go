package httpapi

import (
	"math"
	"net/http"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/access"
)

// route is one operation. The table of them drives the server and the OpenAPI document alike.
type route struct {
	name, method, path, summary string
	parameters                  []parameter
	// role is the least that a caller needs: admin, if none is named. It is needed in the
	// path's collection, and in the whole cluster if the path has none.
	role access.Role
	// request and the replies hold a value of the body's type, or a mediaType, or nil for no body.
	request any
	replies map[int]any
	serve   func(*call) error
}

// mediaType stands for a body that is not one JSON value of a known shape.
type mediaType string

// parameter is a parameter of the URL's query.
type parameter struct {
	name, kind, doc string
	// least and most bound an integer; only is a string's one value, if it has one.
	least, most int64
	only        string
}

func (r route) parameterNames() string {
	if len(r.parameters) == 0 {
		return "none"
	}
	names := make([]string, len(r.parameters))
	for i, p := range r.parameters {
		names[i] = p.name
	}
	return strings.Join(names, ", ")
}

// roleFor lets readers call the interface of MS-FSIADM that only reads.
func (r route) roleFor(request *http.Request) access.Role {
	if request.PathValue("interface") == client.IndexerInfo {
		return access.Read
	}
	return r.role
}

const collectionPath = "/v1/collections/{collection}"

var (
	visible   = parameter{name: "wait", kind: "string", only: "visible", doc: "Return only when a search on any row sees the change."}
	noContent = map[int]any{http.StatusNoContent: nil}
)

func ok(body any) map[int]any { return map[int]any{http.StatusOK: body} }

func (a *api) routes() []route {
	const collection = collectionPath
	column := func(doc string) parameter {
		return parameter{name: "column", kind: "integer", most: client.MaxColumns - 1, doc: doc}
	}
	row := func(doc string) parameter {
		return parameter{name: "row", kind: "integer", most: client.MaxRows - 1, doc: doc}
	}
	return []route{
		{
			name: "feed", role: access.Write, method: http.MethodPost, path: collection + "/documents", serve: a.feed,
			summary: "Put documents, one JSON object with an id on each line. Creates the collection if need be.",
			parameters: []parameter{
				visible,
				{name: "feed", kind: "string", doc: "Names an ordered feed, whose batches apply in order and exactly once."},
				{name: "sequence", kind: "integer", least: 1, most: math.MaxInt64, doc: "The batch's number in its feed."},
			},
			request: mediaType("application/x-ndjson"), replies: map[int]any{http.StatusOK: client.FeedReply{}, http.StatusAccepted: client.FeedReply{}},
		},
		{
			name: "get", role: access.Read, method: http.MethodGet, path: collection + "/documents/{id...}", serve: a.get,
			summary: "Return a document as it was fed.", replies: ok(mediaType(jsonType)),
		},
		{
			name: "delete", role: access.Write, method: http.MethodDelete, path: collection + "/documents/{id...}", serve: a.delete,
			summary: "Delete a document.", parameters: []parameter{visible}, replies: ok(client.DeleteReply{}),
		},
		{
			name: "merge", method: http.MethodPost, path: collection + "/merge", serve: a.merge, summary: "Force a master merge in every column.",
			parameters: []parameter{{name: "wait", kind: "string", only: "done", doc: "Return only when the merges are done."}, column("Merge only in this column.")},
			replies:    map[int]any{http.StatusOK: client.ContentIndexState{}, http.StatusAccepted: client.ContentIndexState{}},
		},
		{
			name: "state", role: access.Read, method: http.MethodGet, path: collection + "/state", serve: a.state,
			summary:    "Return the CI state of the whole collection.",
			parameters: []parameter{column("Only this column's part."), row("As this row of the column has it. Default: its master.")}, replies: ok(client.ContentIndexState{}),
		},
		{
			name: "collection", role: access.Read, method: http.MethodGet, path: collection, serve: a.collection,
			summary: "Return a collection's state, fields and locations.", replies: ok(client.Collection{}),
		},
		{
			name: "declare", method: http.MethodPut, path: collection, serve: a.declare,
			summary: "Create a collection if need be, add fields to it, and set its state and its locations.", request: client.Collection{}, replies: ok(client.Collection{}),
		},
		{name: "drop", method: http.MethodDelete, path: collection, serve: a.drop, summary: "Delete a collection with all its documents.", replies: noContent},
		{name: "settings", role: access.Read, method: http.MethodGet, path: "/v1/settings", serve: a.settings, summary: "Return the settings that are not at their default.", replies: ok(client.Settings{})},
		{
			name: "set-settings", method: http.MethodPut, path: "/v1/settings", serve: a.setSettings,
			summary: "Replace the settings. An operator puts those of its IndexCluster back.", request: client.Settings{}, replies: ok(client.Settings{}),
		},
		{
			name: "status", role: access.Read, method: http.MethodGet, path: "/v1/status", serve: a.status,
			summary: "Return the report of every indexer of the cluster.", replies: ok(client.ClusterStatus{}),
		},
		{
			name: "row", role: access.Read, method: http.MethodGet, path: "/v1/row", serve: a.rowStatus,
			summary: "Return the report of this indexer.", replies: ok(client.RowStatus{}),
		},
		{
			name: "found", method: http.MethodPost, path: "/v1/row/found", serve: a.found,
			summary: "Make this empty row the first member of its column. For the operator.", request: client.Founding{}, replies: noContent,
		},
		{
			name: "recover", method: http.MethodPost, path: "/v1/row/recover", serve: a.recoverColumn,
			summary: "Make this row the only member of a column that has lost its majority.", request: client.Recovery{}, replies: ok(client.RecoveryReport{}),
		},
		{
			name: "plan", method: http.MethodPut, path: "/v1/plan", serve: a.setPlan,
			summary: "Give this row's column a new plan. For the operator.", request: client.Plan{}, replies: noContent,
		},
		{
			name: "fsiadm", method: http.MethodPost, path: "/fsiadm/{interface}/{method}", serve: a.callFSIADM,
			summary:    "Call a method of MS-FSIADM, with its arguments as a JSON object. The reply is its result, or its callbacks as JSON Lines. For indexer_info, the role read is enough.",
			parameters: []parameter{column("Default: this indexer's column."), row("Default: this indexer's row.")},
			request:    mediaType(jsonType), replies: ok(mediaType(jsonType)),
		},
		{name: "healthz", role: access.Anyone, method: http.MethodGet, path: "/healthz", serve: a.healthy, summary: "Succeed while the process serves.", replies: ok(probeReply{})},
		{name: "readyz", role: access.Anyone, method: http.MethodGet, path: "/readyz", serve: a.ready, summary: "Succeed once this indexer has caught up with its column.", replies: ok(probeReply{})},
		{name: "metrics", role: access.Read, method: http.MethodGet, path: "/metrics", serve: a.metrics.serve, summary: "Return metrics for Prometheus.", replies: ok(mediaType("text/plain"))},
		{name: "openapi", role: access.Read, method: http.MethodGet, path: "/openapi.json", serve: a.openAPI, summary: "Return this document.", replies: ok(mediaType(jsonType))},
	}
}

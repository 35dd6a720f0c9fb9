package native

import (
	"net/http"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
)

// route is one operation. The table of them drives the server and the OpenAPI document alike.
type route struct {
	name, method, path, summary string
	parameters                  []parameter
	// role is the least that a caller needs: admin, if none is named. It is needed in the
	// path's collection, and in the whole cluster if the path has none.
	role access.Role
	// takesList lets the path name several collections, and patterns.
	takesList bool
	// exactName keeps the path's name as it is. Other routes follow an alias to its collection.
	exactName bool
	// filtered lets in any valid token, because the reply holds only what that may read.
	filtered bool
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

func columnParameter(doc string) parameter {
	return parameter{name: "column", kind: "integer", most: client.MaxColumns - 1, doc: doc}
}

func rowParameter(doc string) parameter {
	return parameter{name: "row", kind: "integer", most: client.MaxRows - 1, doc: doc}
}

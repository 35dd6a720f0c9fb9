package indexer

import (
	"net/http"

	"github.com/colonnade-search/colonnade/indexer/internal/console"
)

// HandleConsole adds the console's page to mux, at / and under /console/. It is for a proxy, since every indexer serves
// the page itself. The page calls GET /v1/status, GET /v1/collections/{c} and POST /v1/collections/{c}/search.
func HandleConsole(mux *http.ServeMux) {
	for pattern, file := range console.Routes() {
		mux.Handle(pattern, file)
	}
}

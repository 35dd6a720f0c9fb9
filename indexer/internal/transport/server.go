package transport

import (
	"encoding/json"
	"net/http"
	"strings"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
)

// streamIdle is how long the other end of a stream may stall.
const streamIdle = 15 * time.Second

// NewServer returns the handler of the peer port, which serves an endpoint's calls.
func NewServer(endpoint *rpc.Endpoint) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := serve(endpoint, w, r); err != nil {
			w.WriteHeader(http.StatusConflict)
			_ = json.NewEncoder(w).Encode(errcode.AsError(err)) // The caller has gone if this fails.
		}
	})
}

func serve(endpoint *rpc.Endpoint, w http.ResponseWriter, r *http.Request) error {
	if err := endpoint.Admit(r.Header.Get(seatHeader), r.Header.Get(clusterHeader)); err != nil {
		// The caller may have an address that has passed to this pod. On a new connection it looks for its peer again.
		w.Header().Set("Connection", "close")
		return err
	}
	name := strings.TrimPrefix(r.URL.Path, prefix)
	handler, found := endpoint.Handler(name)
	switch {
	case name == pingMethod:
		return nil
	case !found || r.Method != http.MethodPost:
		http.NotFound(w, r)
		return nil
	case handler.Stream:
		link := StallGuard{Reader: r.Body, Writer: w, Controller: http.NewResponseController(w), Limit: streamIdle}
		return handler.Serve(r.Context(), link, link)
	}
	return handler.Serve(r.Context(), r.Body, w)
}

package cli

import (
	"context"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"net"
	"net/http"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/console"
)

// maxConsoleRequest is an indexer's own bound on the body of a search.
const maxConsoleRequest = 1 << 20

// newConsoleProxy serves the console's page, and makes the three calls of the page for whoever has the key.
// It passes no request on as it came, so the user's credentials, which may be an admin's, can do nothing else.
func newConsoleProxy(conn *connection, cl *client.Client, key string) http.Handler {
	mux := http.NewServeMux()
	for pattern, file := range console.Routes() {
		mux.Handle(pattern, file)
	}
	handle := func(pattern string, call func(context.Context, *http.Request) (any, error)) {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			// The key is in a header and not in a cookie, which a browser would also send to other ports, and for other pages.
			if subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte("Bearer "+key)) != 1 {
				replyProblem(w, &client.Problem{Status: http.StatusUnauthorized, Detail: "open the whole address that 'colonnade console' printed"})
				return
			}
			r.Body = http.MaxBytesReader(w, r.Body, maxConsoleRequest)
			reply, err := ask(r.Context(), conn, func(ctx context.Context) (any, error) { return call(ctx, r) })
			// The cluster's 401 is not about the key, and must not make the page forget that.
			switch problem, ok := errors.AsType[*client.Problem](err); {
			case err == nil:
				replyJSON(w, http.StatusOK, "application/json", reply)
			case ok && problem.Status != http.StatusUnauthorized:
				replyProblem(w, problem)
			default:
				replyProblem(w, &client.Problem{Status: http.StatusBadGateway, Detail: err.Error()})
			}
		})
	}
	handle("GET /v1/status", func(ctx context.Context, _ *http.Request) (any, error) { return cl.Status(ctx) })
	handle("GET /v1/collections/{collection}", func(ctx context.Context, r *http.Request) (any, error) {
		return cl.Collection(ctx, r.PathValue("collection"))
	})
	handle("POST /v1/collections/{collection}/search", func(ctx context.Context, r *http.Request) (any, error) {
		var request client.SearchRequest
		if err := json.NewDecoder(r.Body).Decode(&request); err != nil {
			return nil, &client.Problem{Status: http.StatusBadRequest, Detail: "the body is not a search: " + err.Error()}
		}
		return cl.Query(ctx, r.PathValue("collection"), request)
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// A site that has pointed its own name at this machine is given away by its Host.
		if host, _, err := net.SplitHostPort(r.Host); err != nil || host != "127.0.0.1" && host != "localhost" {
			replyProblem(w, &client.Problem{Status: http.StatusForbidden, Detail: "the console answers only to 127.0.0.1 and localhost"})
			return
		}
		mux.ServeHTTP(w, r)
	})
}

func replyProblem(w http.ResponseWriter, problem *client.Problem) {
	problem.Title = http.StatusText(problem.Status)
	replyJSON(w, problem.Status, "application/problem+json", problem)
}

func replyJSON(w http.ResponseWriter, status int, mediaType string, value any) {
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value) // The browser has gone if this fails.
}

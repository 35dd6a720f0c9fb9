// Package native is the front door of HTTP: routes, parameters, problem documents, metrics and the OpenAPI document.
package native

import (
	"cmp"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/backup"
	"github.com/colonnade-search/colonnade/indexer/internal/base/panics"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/crawl"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/fsiadm"
	"github.com/colonnade-search/colonnade/internal/console"
)

// Config is what the routes need beside the row.
type Config struct {
	Guard
	// Leaving is set when clients should move to other rows.
	Leaving *atomic.Bool
	// Files says which locations may be declared.
	Files crawl.Roots
}

// api serves one indexer's routes.
type api struct {
	Config
	row     *column.Row
	router  *cluster.Router
	backups *backup.Service
	logger  *slog.Logger
	fsiadm  *fsiadm.Server
	metrics *metrics
	// description is built at its first use, which keeps it out of the start.
	description func() *description
}

// New returns the handler of all routes.
func New(row *column.Row, router *cluster.Router, backups *backup.Service, config Config) http.Handler {
	a := &api{Config: config, row: row, router: router, backups: backups, logger: row.Logger(), fsiadm: fsiadm.NewServer(row, router), metrics: newMetrics(row)}
	routes := slices.Concat(a.documentRoutes(), a.collectionRoutes(), a.aliasRoutes(), a.adminRoutes(), a.searchRoutes(), a.cursorRoutes(), a.fileRoutes(), a.backupRoutes(), a.profileRoutes())
	a.description = sync.OnceValue(func() *description { return describe(routes) })
	mux := http.NewServeMux()
	methods := map[string][]string{}
	for _, route := range routes {
		mux.Handle(route.method+" "+route.path, a.handler(route))
		methods[route.path] = append(methods[route.path], route.method)
	}
	for path, allowed := range methods {
		mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Allow", strings.Join(allowed, ", "))
			a.noRoute(w, r, refuse(http.StatusMethodNotAllowed, "this route takes %s, not %.20s", strings.Join(allowed, " or "), r.Method))
		})
	}
	for pattern, file := range console.Routes() {
		mux.Handle(pattern, a.guardPage(file))
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		a.noRoute(w, r, refuse(http.StatusNotFound, "there is no such route; /openapi.json lists them"))
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// The server drains a body that no handler reads, and would wait for it without end.
		if r.ContentLength != 0 {
			_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(maxPause)) // Its own writers cannot fail to.
		}
		reply := a.newReplyWriter(w, r)
		defer reply.end()
		mux.ServeHTTP(reply, r)
	})
}

func (a *api) noRoute(w http.ResponseWriter, r *http.Request, why error) {
	_, err := a.identify(r)
	writeProblem(w, problemOf(cmp.Or(err, why)))
}

func (a *api) handler(route route) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		started := time.Now()
		w.Header().Set("X-Content-Type-Options", "nosniff")
		c := &call{Request: r, w: w, status: http.StatusOK}
		admit := a.admit
		switch {
		case route.lists(r):
			admit = a.admitList
		case route.filtered:
			admit = a.admitAnyToken
		}
		err := admit(r, route.roleFor(r), r.PathValue("collection"))
		if err == nil {
			err = c.parse(route)
		}
		if err == nil && c.collection != "" && !route.takesList && !route.exactName {
			c.collection, err = a.router.Resolve(c.Context(), c.collection, route.role == access.Read)
		}
		if err == nil {
			err = panics.Catch(func() error { return route.serve(c) })
		}
		if err != nil {
			problem := problemOf(err)
			c.status = problem.Status
			if c.status == http.StatusInternalServerError && r.Context().Err() == nil {
				a.logger.Error("a request failed", "route", route.name, "cause", err)
			}
			writeProblem(w, problem)
		}
		a.logger.Debug("request", "route", route.name, "collection", c.collection, "status", c.status, "took", time.Since(started))
		a.metrics.observe(route.name, c.status, time.Since(started))
	}
}

package cluster

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
)

// askMasters returns the replies of the masters of the columns that have slots, by column.
func askMasters[Request, Reply any](ctx context.Context, r *Router, method rpc.Method[column.About[Request], Reply], collection string, request Request) ([]*Reply, error) {
	if _, err := r.requireCollection(ctx, collection); err != nil {
		return nil, err
	}
	about := &column.About[Request]{Subject: state.Subject{Collection: collection}, Request: request}
	var replies [client.MaxColumns]*Reply
	err := r.eachOwner(ctx, func(l *layout, number int) (err error) {
		replies[number], err = callMaster(ctx, l, number, method, about)
		return err
	})
	return slices.DeleteFunc(replies[:], func(reply *Reply) bool { return reply == nil }), err
}

// Files says how a collection's locations fare in all columns together.
func (r *Router) Files(ctx context.Context, collection string) (client.FilesStatus, error) {
	replies, err := askMasters(ctx, r, column.Files, collection, rpc.None{})
	sum := client.FilesStatus{Locations: []client.LocationStatus{}}
	for _, one := range replies {
		sum.Files, sum.Waiting, sum.BadFiles = sum.Files+one.Files, sum.Waiting+one.Waiting, sum.BadFiles+one.BadFiles
		sum.Scanning, sum.Problems = sum.Scanning || one.Scanning, append(sum.Problems, one.Problems...)
		for _, location := range one.Locations {
			if i := slices.IndexFunc(sum.Locations, func(l client.LocationStatus) bool { return l.Path == location.Path }); i < 0 {
				sum.Locations = append(sum.Locations, location)
			} else {
				known := &sum.Locations[i]
				known.Problem, known.Polled = cmp.Or(known.Problem, location.Problem), cmp.Or(known.Polled, location.Polled)
			}
		}
	}
	// Every column meets the same directories.
	slices.SortStableFunc(sum.Problems, func(a, b client.PathProblem) int { return strings.Compare(a.Path, b.Path) })
	sum.Problems = slices.CompactFunc(sum.Problems, func(a, b client.PathProblem) bool { return a.Path == b.Path })
	sum.Problems = sum.Problems[:min(len(sum.Problems), client.MaxListedProblems)]
	return sum, err
}

// VisibleFiles is Files, but if nothing waits, it returns only once a search on any row finds all that it counts.
func (r *Router) VisibleFiles(ctx context.Context, collection string) (client.FilesStatus, error) {
	status, err := r.Files(ctx, collection)
	if err != nil || status.Scanning || status.Waiting > 0 {
		return status, err
	}
	status.NotVisible, err = r.awaitVisible(ctx, collection, slot.All())
	return status, err
}

// Scan has every column scan a directory, or all locations.
func (r *Router) Scan(ctx context.Context, collection string, request client.ScanRequest) error {
	_, err := askMasters(ctx, r, column.Scan, collection, request)
	return err
}

// ScopeStatistics counts the files of a scope that can be found, and those that wait.
func (r *Router) ScopeStatistics(ctx context.Context, collection string, request client.ScopeRequest) (sum client.ScopeStatistics, err error) {
	replies, err := askMasters(ctx, r, column.Outstanding, collection, request)
	if err != nil {
		return sum, err
	}
	for _, one := range replies {
		sum.OutstandingAdds, sum.OutstandingModifies = sum.OutstandingAdds+one.OutstandingAdds, sum.OutstandingModifies+one.OutstandingModifies
	}
	fields, err := r.Describe(ctx, collection)
	if _, hasFiles := fields.Lookup(client.FileStamp); err != nil || !hasFiles {
		return sum, err
	}
	files, err := column.LegacySelection(client.Selection{Query: filesWithin(request.Scopes), ReadableBy: request.ReadableBy})
	if err != nil {
		return sum, err
	}
	count := SearchRequest{Collections: []string{collection}, Selection: files, Collect: collect.Request{Count: true}}
	err = r.Search(ctx, count, func(reply SearchReply) { sum.Indexed = reply.Total })
	return sum, err
}

func filesWithin(scopes []client.Scope) *client.Query {
	files, places := client.Query{Op: client.OpExists, Field: client.FileStamp}, client.Query{Op: client.OpOr}
	if len(scopes) == 0 {
		return &files
	}
	for _, scope := range scopes {
		place := client.Query{Op: client.OpUnder, Field: client.FilePath, Value: client.Value(scope.Path), IgnoreCase: scope.IgnoreCase}
		if scope.Shallow {
			place.Op = client.OpIn
		}
		places.Of = append(places.Of, place)
	}
	return &client.Query{Op: client.OpAnd, Of: []client.Query{files, places}}
}

// Prioritize passes a request to every column, and returns the level that it has in the first.
func (r *Router) Prioritize(ctx context.Context, collection string, request client.Prioritization) (client.PrioritizationReply, error) {
	replies, err := askMasters(ctx, r, column.Prioritize, collection, request)
	if err != nil {
		return client.PrioritizationReply{}, err
	}
	return *replies[0], nil
}

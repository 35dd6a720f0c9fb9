package gateway

import (
	"context"
	"math"
	"net/http"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/mapping"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

func saturated(n int64) uint32 { return uint32(min(max(n, 0), math.MaxUint32)) }

func (q *query) status() uint32 {
	if q.hits.Stale {
		return wire.QueryDone | wire.QueryOutOfDate
	}
	return wire.QueryDone
}

// finished is both parts of the ratio. Only MS-MCIS rules out 0.
func (s *session) finished(c *cursor) uint32 {
	if s.protocol == wire.MCIS {
		return uint32(max(c.rows(c.level), 1))
	}
	return uint32(c.rows(c.level))
}

// queryStatus follows 3.1.5.2.3.
func (s *session) queryStatus(handle uint32) (wire.Body, error) {
	c, err := s.cursor(handle, wire.Fail)
	if err != nil {
		return nil, err
	}
	return &wire.Word{Value: c.status()}, nil
}

// queryStatusEx follows 3.1.5.2.4.
func (s *session) queryStatusEx(ctx context.Context, in *wire.QueryStatusExIn) (wire.Body, error) {
	c, err := s.cursor(in.Cursor, wire.Fail)
	if err != nil {
		return nil, err
	}
	all := span{0, c.rows(c.level)}
	out := &wire.QueryStatusExOut{
		Status: c.status(), Denominator: s.finished(c), Numerator: s.finished(c), Rows: uint32(all.len()), Results: uint32(all.len()),
		MaxRank: mapping.Rank(c.hits.MaxScore), Where: c.where,
	}
	if c.table != nil && c.level == c.leaves() {
		out.Results = uint32(c.table.Distinct)
	}
	if in.Bookmark != 0 {
		index, ok := c.index(in.Bookmark, all)
		if !ok {
			return nil, wire.BadBookmark
		}
		out.Position = all.position(index)
	}
	if !c.hits.Stale {
		files, err := s.statistics(ctx, s.connection.view.Scopes(nil))
		if out.Filtered, out.ToFilter = files.Indexed, files.Adds+files.Modifies; httpStatus(err) != http.StatusServiceUnavailable {
			return out, err
		}
	}
	out.Filtered, err = s.countFiles(ctx)
	return out, err
}

// ratioFinished follows MS-MCIS 3.1.5.2.5.
func (s *session) ratioFinished(in *wire.RatioFinishedIn) (wire.Body, error) {
	c, err := s.cursor(in.Cursor, wire.Fail)
	if err != nil {
		return nil, err
	}
	rows := uint32(c.rows(c.level))
	out := &wire.RatioFinishedOut{Numerator: s.finished(c), Denominator: s.finished(c), Rows: rows, NewRows: rows != c.reported}
	c.reported = rows
	return out, nil
}

// statistics counts the files that the caller may read.
func (s *session) statistics(ctx context.Context, scopes []client.Scope) (wire.StatisticsOut, error) {
	n, err := s.config.Client.ScopeStatistics(ctx, s.connection.collection, client.ScopeRequest{Scopes: scopes, ReadableBy: s.user()})
	return wire.StatisticsOut{Indexed: saturated(n.Indexed), Adds: saturated(n.OutstandingAdds), Modifies: saturated(n.OutstandingModifies)}, err
}

// countFiles does without the masters, who alone know of the files that wait.
func (s *session) countFiles(ctx context.Context) (uint32, error) {
	everywhere := client.Selection{Query: new(s.connection.view.Everywhere()), ReadableBy: s.user()}
	reply, err := s.config.Client.Query(ctx, s.connection.collection, client.SearchRequest{Selection: everywhere, Limit: new(0)})
	if reply.Total == nil {
		return 0, err
	}
	return saturated(*reply.Total), err
}

// scopeStatistics follows 3.1.5.2.17.
func (s *session) scopeStatistics(ctx context.Context) (wire.Body, error) {
	if s.query == nil || s.query.events == nil {
		return &wire.StatisticsOut{}, nil
	}
	out, err := s.statistics(ctx, s.query.plan.Scopes)
	return &out, err
}

// contentIndexState follows 3.1.5.1.1. The figures of the whole index tell of other users' files, so only an administrator gets them.
func (s *session) contentIndexState(ctx context.Context, in *wire.State) (wire.Body, error) {
	if in.Size != wire.StateSize {
		return nil, wire.InvalidParameter.Because("the state cannot have %d bytes", in.Size)
	}
	state, err := s.config.Client.State(ctx, s.connection.collection)
	if err != nil {
		return nil, err
	}
	if s.protocol == wire.WSP {
		state.EState &^= client.StateRecovering | client.StateIndexMigrationMerge | client.StateStarting | client.StateReadingUSNs
	}
	if s.requireAdministrator() != nil {
		files, err := s.statistics(ctx, s.connection.view.Scopes(nil))
		return &wire.State{
			Size: wire.StateSize, Flags: saturated(state.EState), Documents: files.Adds + files.Modifies, Filtered: files.Indexed, Total: files.Indexed + files.Adds,
		}, err
	}
	return &wire.State{
		Size: wire.StateSize, WordLists: saturated(state.CWordList), PersistentIndexes: saturated(state.CPersistentIndex),
		Queries: saturated(state.CQueries), Documents: saturated(state.CDocuments), FreshTest: saturated(state.CFreshTest),
		MergeProgress: saturated(state.DwMergeProgress), Flags: saturated(state.EState), Filtered: saturated(state.CFilteredDocuments),
		Total: saturated(state.CTotalDocuments), PendingScans: saturated(state.CPendingScans), IndexSize: saturated(state.DwIndexSize),
		UniqueKeys: saturated(state.CUniqueKeys), Retries: saturated(state.CSecQDocuments), PropertyCacheSize: saturated(state.DwPropCacheSize),
	}, nil
}

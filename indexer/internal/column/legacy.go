package column

import (
	"context"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/present"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/rights"
	"github.com/colonnade-search/colonnade/indexer/internal/translate"
)

// This file holds the calls of queries as the first release makes them: in JSON, with the user's own
// query and the whole mapping. A router makes them at cluster version 1, and every row always serves them.
// Their replies are those of the present calls.
const (
	legacySearchCall rpc.Method[legacySearch, SearchReply] = "search"
	legacyFetchCall  rpc.Method[legacyFetch, rowset.Shown] = "fetch"
	legacyPurgeCall  rpc.Method[legacyPurge, PurgeReply]   = "purge"
)

type legacyQuestion struct {
	state.Subject
	Schema    mapping.Mapping  `json:"schema"`
	Selection client.Selection `json:"selection"`
}

type legacySearch struct {
	legacyQuestion
	state.Expectation
	Options    legacyOptions      `json:"options"`
	Keep       *rowset.Keep       `json:"keep,omitempty"`
	Gather     bool               `json:"gather,omitempty"`
	Global     *search.Statistics `json:"global,omitempty"`
	AllowStale bool               `json:"allowStale,omitempty"`
}

type legacyOptions struct {
	Limit            int
	Sort             []string `json:",omitempty"`
	Count            bool
	Facets, Chapters []client.Grouping `json:",omitempty"`
	// ReadableBy repeats that of the selection. The first release reads it from here.
	ReadableBy *client.User `json:",omitempty"`
}

type legacyFetch struct {
	legacyQuestion
	Hits  []collect.Hit `json:"hits"`
	Shape present.Shape `json:"shape,omitzero"`
	Limit int           `json:"limit"`
}

type legacyPurge struct {
	legacyQuestion
	state.Expectation
}

// BeyondLegacy names a feature of a request that the first release lacks and would pass over in silence, or returns "".
func BeyondLegacy(selection Selection, request collect.Request, collections int) string {
	switch {
	case selection.Legacy == nil:
		return "queries of this API"
	case collections > 1:
		return "searches over several collections"
	case request.After != nil:
		return "searches after a position"
	case query.Contains(selection.Node, hasFilterOrMinimum):
		return "filters and minimums of optional clauses"
	}
	return ""
}

func hasFilterOrMinimum(node query.Node) bool {
	b, _ := node.(query.Boolean)
	for _, clause := range b.Clauses {
		if clause.Occur == query.Filter {
			return true
		}
	}
	return b.Minimum != ""
}

// LegacySelection parses a selection in the first release's spelling, and keeps that for its rows.
func LegacySelection(wire client.Selection) (Selection, error) {
	node, err := translate.Query(wire)
	return Selection{Node: node, Reader: (*rights.Reader)(wire.ReadableBy), Legacy: &wire}, rowset.BadQuery(err)
}

func (q *Question) legacy() legacyQuestion { return legacyQuestion{q.Subject, q.Schema, *q.Legacy} }

func (q *legacyQuestion) parse() (Question, error) {
	selection, err := LegacySelection(q.Selection)
	return Question{Subject: q.Subject, Selection: selection, Schema: q.Schema}, err
}

func callLegacySearch(ctx context.Context, e *rpc.Endpoint, target rpc.Target, r *SearchRequest) (*SearchReply, error) {
	options := legacyOptions{
		Limit: r.Collect.Limit, Count: r.Collect.Count, Facets: legacyGroupings(r.Collect.Facets), Chapters: legacyGroupings(r.Collect.Chapters), ReadableBy: r.Legacy.ReadableBy,
	}
	for _, field := range r.Collect.Sort {
		if field.Descending {
			field.Field = "-" + field.Field
		}
		options.Sort = append(options.Sort, field.Field)
	}
	return legacySearchCall.Call(ctx, e, target, &legacySearch{r.legacy(), r.Expectation, options, r.Keep, r.Gather, r.Global, r.AllowStale})
}

func legacyGroupings(groupings []collect.Grouping) (wire []client.Grouping) {
	for _, g := range groupings {
		grouping := client.Grouping{Field: g.Field, Descending: g.Descending, Limit: g.Limit}
		for _, bound := range g.Ranges {
			grouping.Ranges = append(grouping.Ranges, client.Value(bound))
		}
		wire = append(wire, grouping)
	}
	return wire
}

func callLegacyFetch(ctx context.Context, e *rpc.Endpoint, target rpc.Target, r *FetchRequest) (*rowset.Shown, error) {
	return legacyFetchCall.Call(ctx, e, target, &legacyFetch{r.legacy(), r.Hits, r.Shape, r.Limit})
}

func callLegacyPurge(ctx context.Context, e *rpc.Endpoint, target rpc.Target, r *PurgeRequest) (*PurgeReply, error) {
	return legacyPurgeCall.Call(ctx, e, target, &legacyPurge{r.legacy(), r.Expectation})
}

// serveLegacy passes the first release's calls on to the present handlers.
func serveLegacy(
	e *rpc.Endpoint,
	serveSearch func(context.Context, *SearchRequest) (*SearchReply, error),
	serveFetch func(context.Context, *FetchRequest) (*rowset.Shown, error),
	servePurge func(context.Context, *PurgeRequest) (*PurgeReply, error),
) {
	legacySearchCall.Handle(e, func(ctx context.Context, r *legacySearch) (*SearchReply, error) {
		question, err := r.parse()
		if err != nil {
			return nil, err
		}
		o := r.Options
		request := collect.Request{Limit: o.Limit, Sort: translate.Sort(o.Sort), Count: o.Count, Facets: translate.Groupings(o.Facets), Chapters: translate.Groupings(o.Chapters)}
		return serveSearch(ctx, &SearchRequest{
			Question: question, Expectation: r.Expectation, Collect: request, Keep: r.Keep, Gather: r.Gather, Global: r.Global, AllowStale: r.AllowStale,
		})
	})
	legacyFetchCall.Handle(e, func(ctx context.Context, r *legacyFetch) (*rowset.Shown, error) {
		question, err := r.parse()
		if err != nil {
			return nil, err
		}
		return serveFetch(ctx, &FetchRequest{Question: question, Hits: r.Hits, Shape: r.Shape, Limit: r.Limit})
	})
	legacyPurgeCall.Handle(e, func(ctx context.Context, r *legacyPurge) (*PurgeReply, error) {
		question, err := r.parse()
		if err != nil {
			return nil, err
		}
		return servePurge(ctx, &PurgeRequest{Question: question, Expectation: r.Expectation})
	})
}

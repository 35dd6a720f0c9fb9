package collect

import (
	"context"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
)

// MaxLimit bounds the hits of one search.
const MaxLimit = 10_000

// Request says what to collect. It travels between indexers as JSON.
type Request struct {
	// Limit is the most hits.
	Limit int `json:"limit,omitempty"`
	// Sort is empty for the best score first.
	Sort []SortField `json:"sort,omitempty"`
	// After leaves out the hits up to a position. They still count, also in facets.
	After *Position `json:"after,omitempty"`
	// Count asks for Result.Total.
	Count bool `json:"count,omitempty"`
	// Facets is for Plan.Run, and Chapters for Plan.Order.
	Facets   []Grouping `json:"facets,omitempty"`
	Chapters []Grouping `json:"chapters,omitempty"`
}

// SortField is a field to sort or to group by.
type SortField struct {
	Field      string `json:"field"`
	Descending bool   `json:"descending,omitempty"`
	// As is the type that Across has found for several collections. One that lacks the field then has no values in it.
	As mapping.Type `json:"as,omitempty"`
}

// Grouping divides documents by a field, for a facet or for a level of chapters.
type Grouping struct {
	SortField
	// Ranges holds rising bounds. With n of them there are n+1 groups, and with none there is one for each value.
	Ranges []string `json:"ranges,omitempty"`
	// Limit is how many of the commonest values a facet shows, or 0 for the default.
	Limit int `json:"limit,omitempty"`
}

// Plan is a Request bound to a mapping. It is immutable and safe for concurrent use.
type Plan struct {
	// Chapters has the levels of an Ordering.
	Chapters []*Grouper

	request Request
	order   order
	facets  []*Grouper
}

// NewPlan binds a request to a mapping. A user's faults come as *query.Error.
func NewPlan(m mapping.Mapping, request Request) (*Plan, error) {
	if request.Limit < 0 || request.Limit > MaxLimit {
		return nil, query.Errorf(0, "the limit is %d, but must be from 0 to %d", request.Limit, MaxLimit)
	}
	p := &Plan{request: request}
	var err error
	if p.order, err = newOrder(m, request.Sort); err != nil {
		return nil, err
	}
	if err = p.order.checkPosition(request.After); err != nil {
		return nil, err
	}
	if err = checkFacets(request.Facets); err != nil {
		return nil, err
	}
	if p.facets, err = newGroupers(m, request.Facets, maxFacets, "facets"); err != nil {
		return nil, err
	}
	if p.Chapters, err = newGroupers(m, request.Chapters, maxSortKeys, "levels of chapters"); err != nil {
		return nil, err
	}
	return p, nil
}

// loadColumns makes sure that the sources have the column of each field that the plan sorts or groups by.
func (p *Plan) loadColumns(ctx context.Context, sources []segment.Source) error {
	keys := slices.Clip(p.order)
	for _, g := range slices.Concat(p.facets, p.Chapters) {
		keys = append(keys, g.sortKey)
	}
	for _, key := range keys {
		if err := search.LoadColumn(ctx, sources, key.field, 0); err != nil {
			return err
		}
	}
	return nil
}

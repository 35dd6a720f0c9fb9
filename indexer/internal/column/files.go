package column

import (
	"context"
	"fmt"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

// The calls about a collection's files. Only a master serves them.
const (
	Files       rpc.Method[About[rpc.None], client.FilesStatus]                      = "files"
	Scan        rpc.Method[About[client.ScanRequest], rpc.None]                      = "scan"
	Outstanding rpc.Method[About[client.ScopeRequest], client.ScopeStatistics]       = "outstanding"
	Prioritize  rpc.Method[About[client.Prioritization], client.PrioritizationReply] = "prioritize"
)

// About is a request about a collection.
type About[Request any] struct {
	state.Subject
	Request Request `json:"request"`
}

func (row *Row) registerFiles() {
	Files.Handle(row.Endpoint, rpc.Bind(row.master, (*master).files))
	Scan.Handle(row.Endpoint, rpc.Bind(row.master, (*master).scan))
	Outstanding.Handle(row.Endpoint, rpc.Bind(row.master, (*master).outstanding))
	Prioritize.Handle(row.Endpoint, rpc.Bind(row.master, (*master).prioritize))
}

// crawlOf returns nil if the column has no files of the collection to look after. While a crawl is only due, the caller is to ask again.
func (m *master) crawlOf(name string) (Crawl, error) {
	c, slots := m.Volume.Collection(name), m.Group().Slots
	if c == nil || m.member.crawler == nil || !wantsCrawl(name, c.Mapping(), slots) {
		return nil, nil
	}
	if crawl := m.currentCrawl(c, slots); crawl != nil {
		return crawl, nil
	}
	return nil, m.Elsewhere("is about to scan the collection's locations")
}

func (m *master) files(_ context.Context, request *About[rpc.None]) (*client.FilesStatus, error) {
	crawl, err := m.crawlOf(request.Collection)
	if crawl != nil {
		return new(crawl.Report()), nil
	}
	status, fields := &client.FilesStatus{}, m.Volume.MappingOf(request.Collection)
	if state.RefuseWrite(request.Collection, fields) != nil {
		for _, location := range fields.Locations {
			status.Locations = append(status.Locations, client.LocationStatus{Path: location.Path, Problem: fmt.Sprintf("the collection is in the state %s", fields.State)})
		}
	}
	return status, err
}

func (m *master) scan(_ context.Context, request *About[client.ScanRequest]) (*rpc.None, error) {
	if err := state.RefuseWrite(request.Collection, m.Volume.MappingOf(request.Collection)); err != nil {
		return nil, err
	}
	crawl, err := m.crawlOf(request.Collection)
	if crawl != nil {
		crawl.Scan(request.Request)
	}
	return &rpc.None{}, err
}

func (m *master) outstanding(_ context.Context, request *About[client.ScopeRequest]) (*client.ScopeStatistics, error) {
	crawl, err := m.crawlOf(request.Collection)
	if crawl != nil {
		return new(crawl.Outstanding(request.Request)), nil
	}
	return &client.ScopeStatistics{}, err
}

func (m *master) prioritize(_ context.Context, request *About[client.Prioritization]) (*client.PrioritizationReply, error) {
	if m.member.crawler == nil {
		return &client.PrioritizationReply{Priority: client.PriorityDefault}, nil
	}
	level, err := m.member.crawler.Prioritize(request.Collection, request.Request)
	return &client.PrioritizationReply{Priority: level}, err
}

package column

import (
	"context"
	"fmt"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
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
	Subject
	Request Request `json:"request"`
}

func (row *Row) registerFiles() {
	Files.Handle(row.Endpoint, asMaster(row, (*master).files))
	Scan.Handle(row.Endpoint, asMaster(row, (*master).scan))
	Outstanding.Handle(row.Endpoint, asMaster(row, (*master).outstanding))
	Prioritize.Handle(row.Endpoint, asMaster(row, (*master).prioritize))
}

// crawlOf returns nil if the column has no files of the collection to look after. While a crawl is only due, the caller is to ask again.
func (m *master) crawlOf(name string) (Crawl, error) {
	c, slots := m.state.collection(name), m.state.group().Slots
	if c == nil || m.crawler == nil || !wantsCrawl(name, c.fields(), slots) {
		return nil, nil
	}
	if crawl := c.currentCrawl(slots); crawl != nil {
		return crawl, nil
	}
	return nil, m.elsewhere("is about to scan the collection's locations")
}

func (m *master) files(_ context.Context, request *About[rpc.None]) (*client.FilesStatus, error) {
	crawl, err := m.crawlOf(request.Collection)
	if crawl != nil {
		return new(crawl.Report()), nil
	}
	status, fields := &client.FilesStatus{}, m.state.schemaOf(request.Collection)
	if refuseWrite(request.Collection, fields) != nil {
		for _, location := range fields.Locations {
			status.Locations = append(status.Locations, client.LocationStatus{Path: location.Path, Problem: fmt.Sprintf("the collection is in the state %s", fields.State)})
		}
	}
	return status, err
}

func (m *master) scan(_ context.Context, request *About[client.ScanRequest]) (*rpc.None, error) {
	if err := refuseWrite(request.Collection, m.state.schemaOf(request.Collection)); err != nil {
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
	if m.crawler == nil {
		return &client.PrioritizationReply{Priority: client.PriorityDefault}, nil
	}
	level, err := m.crawler.Prioritize(request.Collection, request.Request)
	return &client.PrioritizationReply{Priority: level}, err
}

package column

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// Crawler turns files into documents for a master.
type Crawler interface {
	// Begin does no I/O.
	Begin(Duty) Crawl
	Prioritize(collection string, p client.Prioritization) (client.Priority, error)
}

// Crawl is the work on one Duty.
type Crawl interface {
	// Run returns when ctx ends, or when nothing is left to do for good.
	Run(ctx context.Context)
	Progress() CrawlProgress
	Report() client.FilesStatus
	Scan(client.ScanRequest)
	// Outstanding leaves Indexed at 0.
	Outstanding(client.ScopeRequest) client.ScopeStatistics
}

// Duty is the files of one collection that fall to a master. When the term, the slots or the locations change, another duty takes its place.
type Duty struct {
	Collection string
	Fields     mapping.Mapping
	Slots      slot.Set
	Store      *store.Store
	// Settle returns once the store has all that was committed before.
	Settle func(context.Context) error
	// Write returns once the store has the batch, but for each change whose id is no longer at the version that Store.Current gave.
	Write func(ctx context.Context, batch store.Batch, versions []uint64) error
}

// CrawlProgress is what files add to the CI state (MS-MCIS 2.2.3.1).
type CrawlProgress struct {
	// Waiting and Retrying count files. Scans counts those that are due or under way.
	Waiting, Retrying, Scans int64
	// ScanRequired means that changes may have been missed, and Behind that not all have been looked at yet.
	Scanning, ScanRequired, Behind bool
}

func (p *CrawlProgress) add(other CrawlProgress) {
	p.Waiting, p.Retrying, p.Scans = p.Waiting+other.Waiting, p.Retrying+other.Retrying, p.Scans+other.Scans
	p.Scanning, p.ScanRequired, p.Behind = p.Scanning || other.Scanning, p.ScanRequired || other.ScanRequired, p.Behind || other.Behind
}

type runningCrawl struct {
	Crawl
	duty Duty
	stop func()
}

// wantsCrawl reports whether a column with the slots has files of the collection to look after.
func wantsCrawl(name string, fields mapping.Mapping, slots slot.Set) bool {
	return fields.Crawled && !slots.Empty() && state.RefuseWrite(name, fields) == nil
}

// keepCrawling has a crawl run for each collection with locations, for as long as the term lasts.
func (m *master) keepCrawling() {
	for m.member.crawler != nil && m.Ctx.Err() == nil {
		changed, g := m.Volume.Changed.Next(), m.Group()
		for _, c := range m.Volume.Collections() {
			if m.currentCrawl(c, g.Slots) != nil {
				continue
			}
			if old := m.crawlAt(c); old != nil {
				old.stop()
			}
			if fields := c.Mapping(); wantsCrawl(c.Name, fields, g.Slots) {
				m.startCrawl(c, fields, g.Slots)
			}
		}
		select {
		case <-changed:
		case <-m.Ctx.Done():
		}
	}
}

func (m *master) startCrawl(c *volume.Collection, fields mapping.Mapping, slots slot.Set) {
	duty := Duty{Collection: c.Name, Fields: fields, Slots: slots, Store: c.Store, Settle: func(ctx context.Context) error {
		// An entry of its own comes after any that an earlier crawl has proposed and not waited for.
		_, err := m.Commit(ctx, state.Command{})
		return err
	}}
	duty.Write = func(ctx context.Context, batch store.Batch, versions []uint64) error {
		g := m.Group()
		if g.Slots != slots {
			return m.Elsewhere("is changing its slots")
		}
		w := &state.Write{Collection: c.Name, Born: fields.Born, At: time.Now().Unix(), Epoch: g.Epoch, Versions: versions, Batch: batch}
		_, err := m.submit(ctx, w, c.Mapping())
		return err
	}
	ctx, cancel := c.While(m.Ctx)
	done := make(chan struct{})
	running := &runningCrawl{Crawl: m.member.crawler.Begin(duty), duty: duty, stop: func() { cancel(); <-done }}
	m.crawls.Store(c, running)
	m.jobs.Go(func() {
		defer close(done)
		running.Run(ctx)
		<-ctx.Done()
		m.crawls.CompareAndDelete(c, running)
	})
}

// crawlProgress is zero on a backup, which looks at no files.
func (r *member) crawlProgress(c *volume.Collection) CrawlProgress {
	slots, fields := r.Group().Slots, c.Mapping()
	if crawl := r.master.Load().currentCrawl(c, slots); crawl != nil {
		return crawl.Progress()
	}
	switch {
	case r.master.Load() == nil:
		return CrawlProgress{}
	case wantsCrawl(c.Name, fields, slots):
		return CrawlProgress{Scans: int64(len(fields.Locations)), ScanRequired: true, Behind: true}
	}
	return CrawlProgress{ScanRequired: len(fields.Locations) > 0 && !slots.Empty()}
}

func (r *member) locationTroubles(c *volume.Collection) (troubles []client.Trouble) {
	if crawl := r.master.Load().currentCrawl(c, r.Group().Slots); crawl != nil {
		for _, location := range crawl.Report().Locations {
			if location.Problem != "" {
				troubles = append(troubles, client.Trouble{
					Reason:  "LocationUnavailable",
					Message: fmt.Sprintf("%s cannot scan %q for collection %q, and keeps its documents: %s", r.Identity.Seat, location.Path, c.Name, location.Problem),
				})
			}
		}
	}
	return troubles
}

// currentCrawl returns the collection's crawl, unless there is none or it is about to be replaced. m may be nil.
func (m *master) currentCrawl(c *volume.Collection, slots slot.Set) Crawl {
	if m == nil {
		return nil
	}
	running, fields := m.crawlAt(c), c.Mapping()
	if running == nil || running.duty.Slots != slots || !wantsCrawl(c.Name, fields, slots) ||
		!slices.EqualFunc(running.duty.Fields.Locations, fields.Locations, mapping.Location.Equal) {
		return nil
	}
	return running.Crawl
}

// crawlAt returns the crawl that runs for a collection, or nil.
func (m *master) crawlAt(c *volume.Collection) *runningCrawl {
	running, _ := m.crawls.Load(c)
	crawl, _ := running.(*runningCrawl)
	return crawl
}

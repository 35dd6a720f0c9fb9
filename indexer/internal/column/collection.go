package column

import (
	"context"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// maxCollections bounds the collections of a cluster.
const maxCollections = 256

// collectionRecord is a collection in a checkpoint.
type collectionRecord struct {
	Name string `json:"name"`
	// Created is the log index that made the collection. It names its directories, so no user's text reaches a path.
	Created  uint64           `json:"created"`
	Schema   mapping.Mapping  `json:"schema"`
	Stored   uint64           `json:"stored"`
	Feeds    feed.Positions   `json:"feeds,omitempty"`
	Requests catalog.Requests `json:"requests,omitzero"`
	// Copied is how far the last incoming move has come, as a log index of its source.
	Copied uint64 `json:"copied,omitempty"`
}

func (r collectionRecord) dirName() string { return strconv.FormatUint(r.Created, 10) }

// collection is an open collection.
type collection struct {
	*catalog.Catalog
	name    string
	created uint64
	orders  atomic.Pointer[catalog.Orders]
	// feeds and copied are guarded by state.mu.
	feeds  feed.Positions
	copied uint64

	// behind is true while the index may lack a write that was reported as visible.
	behind  atomic.Bool
	queries atomic.Int64
	// crawl is set while this row, as master, indexes the collection's files.
	crawl atomic.Pointer[runningCrawl]

	// alive ends, and the users leave, before the catalog is closed.
	alive context.Context
	end   context.CancelFunc
	users sync.RWMutex
}

func openCollection(record collectionRecord, stores, indexes disk.Dir, workshop *catalog.Workshop) (*collection, error) {
	storeDir, err := stores.Sub(record.dirName())
	if err != nil {
		return nil, err
	}
	indexDir, err := indexes.Sub(record.dirName())
	if err != nil {
		return nil, err
	}
	documents, err := store.Open(storeDir, record.Stored)
	if err != nil {
		return nil, err
	}
	c := &collection{name: record.Name, created: record.Created, feeds: record.Feeds, copied: record.Copied}
	if c.orders.Store(&catalog.Orders{Fields: record.Schema, Requests: record.Requests}); c.feeds == nil {
		c.feeds = feed.Positions{}
	}
	if c.Catalog, err = catalog.Open(c.name, indexDir, documents, func() catalog.Orders { return *c.orders.Load() }, workshop); err != nil {
		documents.Close()
		return nil, err
	}
	c.behind.Store(true)
	c.Checkpointed(record.Stored)
	c.alive, c.end = context.WithCancel(context.Background())
	go c.use(c.alive, c.Maintain)
	return c, nil
}

func (c *collection) fields() mapping.Mapping { return c.orders.Load().Fields }

// order changes what the log says about the collection.
func (c *collection) order(change func(*catalog.Orders)) {
	orders := *c.orders.Load()
	change(&orders)
	c.orders.Store(&orders)
	c.Poke()
}

// while returns a context that also ends when the collection is closed.
func (c *collection) while(ctx context.Context) (context.Context, context.CancelFunc) {
	return endingWith(ctx, c.alive, errcode.Errorf(errcode.Elsewhere, "collection %q has been deleted or replaced", c.name))
}

// endingWith returns a context that also ends, with the cause, when another does.
func endingWith(ctx, other context.Context, cause error) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(other, func() { cancel(cause) })
	return ctx, func() {
		stop()
		cancel(nil)
	}
}

// use runs work that changes the catalog, unless the collection is closed. Closing cancels it and waits.
func (c *collection) use(ctx context.Context, work func(context.Context)) {
	c.users.RLock()
	defer c.users.RUnlock()
	if c.alive.Err() != nil {
		return
	}
	ctx, cancel := c.while(ctx)
	defer cancel()
	work(ctx)
}

func (c *collection) close() {
	c.end()
	c.users.Lock()
	defer c.users.Unlock()
	c.Close()
	c.Store.Close()
}

package volume

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// While returns a context that also ends when the collection is closed.
func (c *Collection) While(ctx context.Context) (context.Context, context.CancelFunc) {
	return EndingWith(ctx, c.Alive, errcode.Errorf(errcode.Elsewhere, "collection %q has been deleted or replaced", c.Name))
}

// EndingWith returns a context that also ends, with the cause, when another does.
func EndingWith(ctx, other context.Context, cause error) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(other, func() { cancel(cause) })
	return ctx, func() {
		stop()
		cancel(nil)
	}
}

// Use runs work that changes the catalog, unless the collection is closed. Closing cancels it and waits.
func (c *Collection) Use(ctx context.Context, work func(context.Context)) {
	c.users.RLock()
	defer c.users.RUnlock()
	if c.Alive.Err() != nil {
		return
	}
	ctx, cancel := c.While(ctx)
	defer cancel()
	work(ctx)
}

func (c *Collection) close() {
	c.end()
	c.users.Lock()
	defer c.users.Unlock()
	c.Close()
	c.Store.Close()
}

// Collection is a collection that is open on a volume: its replicated state, its store and its index.
type Collection struct {
	*state.Collection
	*catalog.Catalog
	// Behind is true while the index may lack a write that was reported as visible.
	Behind atomic.Bool
	// Queries counts the searches that are running.
	Queries atomic.Int64

	// Alive ends, and the users leave, before the catalog is closed.
	Alive context.Context
	end   context.CancelFunc
	users sync.RWMutex
}

// Open implements state.Storage.
func (v *Volume) Open(replicated *state.Collection, stored uint64) (state.Documents, error) {
	storeDir, err := v.collectionDir(v.stores, replicated.Created)
	if err != nil {
		return nil, err
	}
	indexDir, err := v.collectionDir(v.indexes, replicated.Created)
	if err != nil {
		return nil, err
	}
	documents, err := store.Open(storeDir, stored)
	if err != nil {
		return nil, err
	}
	c := &Collection{Collection: replicated}
	if c.Catalog, err = catalog.Open(c.Name, indexDir, documents, c.Orders, v.Scheduler); err != nil {
		documents.Close()
		return nil, err
	}
	c.Behind.Store(true)
	c.Checkpointed(stored)
	c.Alive, c.end = context.WithCancel(context.Background())
	go c.Use(c.Alive, c.Maintain)
	return storedDocuments{c, v}, nil
}

// storedDocuments implements state.Documents.
type storedDocuments struct {
	*Collection
	volume *Volume
}

func (d storedDocuments) Append(index uint64, w *state.Write) (replaced int, err error) {
	if replaced, err = d.Store.AppendNumbered(index, w.Batch, w.Numbering); err != nil {
		return 0, err
	}
	changes, _, _ := w.Batch.Count() // Append has checked it.
	d.volume.dirty.changes += changes
	d.volume.LastWritten.Store(d.Collection)
	d.volume.Operations.Add(int64(changes))
	d.volume.config.Stored(index, w)
	d.Poke()
	return replaced, nil
}

func (d storedDocuments) Current(id []byte) uint64 { return d.Store.Current(id) }

func (d storedDocuments) Version(key slot.Key) uint64 { return d.Store.Version(key) }

func (d storedDocuments) HighestSequence() uint64 { return d.Store.HighestSequence() }

func (d storedDocuments) Empty() bool { return d.Store.Stats().Documents == 0 }

// Drop ends the work on the collection. The next checkpoint waits for that, closes it, and removes its files.
func (d storedDocuments) Drop() {
	d.end()
	d.volume.dropped = append(d.volume.dropped, d.Collection)
	d.volume.checkpointDue = true
}

// openCollection returns the open collection of a replicated one, which may be nil.
func openCollection(c *state.Collection) *Collection {
	if c == nil {
		return nil
	}
	return c.Documents.(storedDocuments).Collection
}

// Package catalog owns one collection's index on one row: word lists, merges,
// manifests, and recovery. A master builds the index from the store; a backup installs copies.
//
// Readers take a View. On a master, a Leader makes the next ones: from word lists (wordlist.go), shadow merges (shadow.go),
// master merges (master.go) and rebuilds (rebuild.go). policy.go decides when. On a backup, Install does.
package catalog

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// Orders is what the column's log says about a collection.
type Orders struct {
	Fields   mapping.Mapping
	Requests Requests
}

// Catalog is one collection on one row. Lead and Install must not run at the
// same time, and both, and Maintain, must have returned before Close.
type Catalog struct {
	Store *store.Store

	name      string
	dir       disk.Dir
	orders    func() Orders
	scheduler *Scheduler
	logger    *slog.Logger
	// changed is signalled when the store, the view or a request changes.
	changed notify.Signal
	// saved is the Durable of the manifest on disk; checkpointed is the log index up to which the store is final.
	saved, checkpointed atomic.Uint64
	// scans counts the readers of the whole store, which a compaction would set back.
	scans atomic.Int32
	// compacting is held during a compaction.
	compacting sync.Mutex
	// compacted is the last forced merge after which the store has dropped its dead documents.
	compacted atomic.Uint64
	// storeGrowth and indexGrowth decide when feeds wait for dead documents to be dropped.
	storeGrowth, indexGrowth growth

	// publishing is held to derive the next view from the current one.
	publishing sync.Mutex
	// staged holds segments that were copied for a manifest that could not be completed.
	staged map[string]part

	mu       sync.Mutex
	view     *View
	activity activity
}

// Open opens the index in dir. One that is damaged is dropped, because the store or the master can bring it back.
func Open(name string, dir disk.Dir, documents *store.Store, orders func() Orders, scheduler *Scheduler) (*Catalog, error) {
	c := &Catalog{
		Store: documents, name: name, dir: dir.Modest(), orders: orders, scheduler: scheduler,
		logger: scheduler.Logger.With("collection", name), staged: map[string]part{},
	}
	view, err := c.load()
	if errors.Is(err, disk.ErrDamaged) || errors.Is(err, fs.ErrNotExist) {
		c.warn("IndexDamaged", "the index is dropped, and will be rebuilt from the store or copied from the master: %v", err)
		view, err = newView(Mark{}, nil), dir.Remove(manifestName)
	}
	if err != nil {
		return nil, err
	}
	c.lendTexts(view)
	c.view = view
	c.saved.Store(view.Durable)
	c.compacted.Store(view.Served.Merge)
	if err := c.sweep(true); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Catalog) load() (*View, error) {
	var manifest Manifest
	if err := c.dir.ReadRecord(manifestName, manifestFormat, &manifest); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var parts []part
	defer func() { releaseAll(parts) }()
	for _, info := range manifest.Segments {
		if !segmentName.MatchString(info.Name) || info.Kind < 0 || info.Kind >= kinds {
			return nil, disk.Damaged(c.dir.Join(manifestName), "it names what cannot be a segment")
		}
		p, err := openPersistent(c.dir, info)
		if err != nil {
			return nil, err
		}
		parts = append(parts, p)
		if err := parts[len(parts)-1].exclude(info); err != nil {
			return nil, disk.Damaged(c.dir.Join(manifestName), err.Error())
		}
	}
	// The word lists are gone, so this is not the manifest of that version any more.
	manifest.Version, manifest.Position = Version{}, manifest.Durable
	return newView(manifest.Mark, parts), nil
}

// sweep removes the files that the view does not need. Nothing may be writing a segment, and the view must be saved.
func (c *Catalog) sweep(keepMerge bool) error {
	view := c.View()
	defer view.Release()
	return c.dir.Sweep(func(file string) bool {
		_, used := view.part(strings.TrimSuffix(file, segmentSuffix))
		return !used && file != manifestName && (!keepMerge || file != mergeName && file != partialName)
	})
}

// Close releases the index, but not the store. Views that are held stay valid.
func (c *Catalog) Close() {
	c.dropStaged()
	c.publish(newView(Mark{}, nil))
}

// View returns the current index.
func (c *Catalog) View() *View {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.view.refs.Retain()
	return c.view
}

// peek returns the current view, of which only the numbers may be used.
func (c *Catalog) peek() *View {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.view
}

// Mark returns how far the current view has come.
func (c *Catalog) Mark() Mark { return c.peek().Mark }

// Pending returns the requests that the index does not reflect yet.
func (c *Catalog) Pending() Requests { return c.orders().Requests.Beyond(c.Mark().Served) }

// Unflushed estimates the bytes of index that the changes in the store, and an unfinished master merge, have yet to put on disk.
func (c *Catalog) Unflushed() int64 {
	_, waiting := c.Store.Backlog(c.Mark().Position)
	var merging int64
	c.updateActivity(func(a *activity) { merging = int64(float64(a.merges.estimate) * (1 - a.merges.Progress)) })
	return c.shape().tiers[WordList].Bytes + waiting/2 + merging
}

func (c *Catalog) shape() shape {
	view := c.View()
	defer view.Release()
	return view.shape()
}

// publish makes the view current, and takes over the reference to it.
func (c *Catalog) publish(view *View) {
	c.lendTexts(view)
	c.mu.Lock()
	old := c.view
	c.view, c.activity.published = view, time.Now()
	c.mu.Unlock()
	old.Release()
	c.changed.Broadcast()
	c.scheduler.Published.Broadcast()
}

// save writes the manifest of the view's persistent part.
func (c *Catalog) save(view *View) error {
	manifest := view.Manifest(Holding{})
	manifest.Segments = slices.DeleteFunc(manifest.Segments, func(info SegmentInfo) bool { return info.Kind == WordList })
	if err := c.dir.WriteRecord(manifestName, manifestFormat, manifest); err != nil {
		return err
	}
	c.saved.Store(view.Durable)
	return nil
}

// Poke tells the catalog that its store, its orders, the settings or the conditions have changed.
func (c *Catalog) Poke() { c.changed.Broadcast() }

func (c *Catalog) report(reason, format string, arguments ...any) {
	c.scheduler.Report(Event{Reason: reason, Message: fmt.Sprintf("collection %q: ", c.name) + fmt.Sprintf(format, arguments...)})
}

func (c *Catalog) warn(reason, format string, arguments ...any) {
	c.scheduler.Report(Event{Warning: true, Reason: reason, Message: fmt.Sprintf("collection %q: ", c.name) + fmt.Sprintf(format, arguments...)})
}

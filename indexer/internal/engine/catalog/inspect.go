package catalog

import (
	"cmp"
	"context"
	"os"
	"runtime"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/segment"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// Has reports whether the index has a live document with the id.
func (v *View) Has(id []byte) bool {
	for _, p := range v.parts {
		if len(p.find(id, nil)) > 0 {
			return true
		}
	}
	return false
}

// EachID visits the id of each live document, until visit fails. The id is valid only during the call.
func (v *View) EachID(visit func(id []byte) error) error {
	for _, p := range v.parts {
		if err := p.eachLive(func(_ uint32, id []byte) error { return visit(id) }); err != nil {
			return err
		}
	}
	return nil
}

func (p part) eachLive(visit func(doc uint32, id []byte) error) error {
	var id []byte
	for doc := range uint32(p.Segment.Docs()) {
		if p.Excluded.Contains(doc) {
			continue
		}
		id = p.Segment.AppendID(id[:0], doc)
		if err := visit(doc, id); err != nil {
			return err
		}
	}
	return nil
}

// Finding is a difference between the store and the index.
type Finding struct {
	ID string
	// Kinds has the kind of segment that should have the document, or for a duplicate those of the two that do.
	Kinds []Kind
	// Waiting is true for a document that is missing only because its turn has not come.
	Waiting bool
}

// Check compares the index with the store, as MS-FSIADM 3.1.4.9 has it, and returns the number of live documents there.
func (c *Catalog) Check(ctx context.Context, report func(Finding) error) (documents int64, err error) {
	defer c.scan()()
	view := c.View()
	defer view.Release()
	tiers := view.shape().tiers
	masterEnd := tiers[Master].Last
	if tiers[Shadow].Segments == 0 {
		masterEnd = view.Durable
	}
	var cursor store.Cursor
	for _, stretch := range []struct {
		upTo    uint64
		kind    Kind
		waiting bool
	}{{masterEnd, Master, false}, {view.Durable, Shadow, false}, {view.Position, WordList, false}, {c.Store.Last(), WordList, true}} {
		for err == nil && c.Store.Changed(cursor.Index, stretch.upTo) {
			readErr := c.readNextChunk(&cursor, stretch.upTo, func(change store.Change) {
				if err != nil || len(change.Document) == 0 || !c.Store.IsLatest(change.ID, change.Sequence) {
					return
				}
				documents++
				if !holds(view.parts, change.ID, change.Sequence) {
					err = report(Finding{ID: string(change.ID), Kinds: []Kind{stretch.kind}, Waiting: stretch.waiting})
				}
			})
			err = cmp.Or(err, readErr, ctx.Err())
		}
	}
	for i := 0; i < len(view.parts) && err == nil; i++ {
		err = findDuplicates(ctx, view.parts[i:], report)
	}
	return documents, err
}

// findDuplicates reports each pair of live documents with one id, of which the first is in the first part.
func findDuplicates(ctx context.Context, parts []part, report func(Finding) error) error {
	var found []uint32
	return parts[0].eachLive(func(doc uint32, id []byte) error {
		for i, other := range parts {
			found = other.find(id, found)
			for _, twin := range found {
				if i == 0 && twin <= doc {
					continue
				}
				if err := report(Finding{ID: string(id), Kinds: []Kind{parts[0].info.Kind, other.info.Kind}}); err != nil {
					return err
				}
			}
		}
		return ctx.Err()
	})
}

// Verify checks the persistent indexes against their checksums. It tells pace of the bytes that it reads, and stops if that fails.
func (c *Catalog) Verify(pace func(bytes int) error) error {
	view := c.View()
	defer view.Release()
	for _, p := range ofKinds(view.parts, Shadow, Master) {
		if err := segment.Verify(p.data); err != nil {
			return disk.Damaged(c.dir.Join(p.info.Name+segmentSuffix), err.Error())
		}
		if err := pace(len(p.data)); err != nil {
			return err
		}
	}
	return nil
}

// Warm reads a byte of each page of the persistent property caches, up to a
// budget, so that the kernel keeps them in memory. It returns the bytes covered.
func (c *Catalog) Warm(budget int64) (warmed int64) {
	view := c.View()
	defer view.Release()
	var sum byte
	for _, p := range ofKinds(view.parts, Shadow, Master) {
		for _, cache := range p.Segment.PropertyCache() {
			cache = cache[:min(int64(len(cache)), budget-warmed)]
			for at := 0; at < len(cache); at += os.Getpagesize() {
				sum += cache[at]
			}
			warmed += int64(len(cache))
		}
	}
	runtime.KeepAlive(sum)
	return warmed
}

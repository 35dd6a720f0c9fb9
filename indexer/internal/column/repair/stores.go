package repair

import (
	"fmt"
	"iter"
	"path/filepath"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/document"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// lostNumbers is far more log entries, or changes of one slot, than damage can hide.
const lostNumbers = 1 << 28

// salvageStores makes the store of each collection in the checkpoint sound.
func (r *repair) salvageStores() error {
	r.freshBase = state.VersionClock(r.Now)
	for _, record := range r.start.Collections {
		r.freshBase = max(r.freshBase, record.Numbering.Base+lostNumbers)
	}
	for _, record := range r.start.Collections {
		if err := r.salvageStore(record.Name, record.Created, record.Stored, catalog.Orders{Fields: record.Schema}); err != nil {
			return fmt.Errorf("collection %q: %w", record.Name, err)
		}
	}
	return nil
}

func (r *repair) salvageStore(name string, created, stored uint64, orders catalog.Orders) error {
	storeDir, err := r.collectionDir(r.start.Stores, created)
	if err != nil {
		return err
	}
	indexDir, err := r.collectionDir(volume.IndexesDirName, created)
	if err != nil {
		return err
	}
	options := store.SalvageOptions{
		Indexed:  r.indexed(name, indexDir, orders),
		Outdated: func(id, source []byte) { r.keepOutdated(name, id, source) },
	}
	if r.start.Group.ClusterVersion() >= compat.V2 {
		options.FreshBase = r.freshBase
	}
	found, err := store.Salvage(r.ctx, storeDir, stored, options)
	r.noteDamage(found.Damage...)
	if err != nil || !found.Rebuilt {
		return err
	}
	losses := r.lossesOf(created)
	losses.lost, losses.incomplete, losses.rebuilt = found.Lost, found.Incomplete, true
	for _, id := range found.Unverified {
		losses.uncertain[slot.KeyOf([]byte(id))] = id
	}
	return nil
}

func (r *repair) collectionDir(parent string, created uint64) (disk.Dir, error) {
	return disk.Dir{FS: r.dir.FS, Path: r.dir.Join(parent)}.Sub(volume.DirName(created))
}

// indexed yields the id and the sequence number of each live document of an index, or nothing if that is damaged too.
func (r *repair) indexed(name string, dir disk.Dir, orders catalog.Orders) iter.Seq2[[]byte, uint64] {
	return func(yield func([]byte, uint64) bool) {
		index, err := catalog.Open(name, dir, nil, func() catalog.Orders { return orders }, r.scheduler)
		if err != nil {
			r.noteDamage(err)
			return
		}
		defer index.Close()
		view := index.View()
		defer view.Release()
		var id []byte
		for _, source := range view.Sources {
			for doc := range uint32(source.Segment.Docs()) {
				id = source.Segment.AppendID(id[:0], doc)
				if !source.Excluded.Contains(doc) && !yield(id, source.Segment.Sequence(doc)) {
					return
				}
			}
		}
	}
}

// sealedAt returns the log index up to which the starting checkpoint has a collection's changes.
func (r *repair) sealedAt(c *volume.Collection) uint64 {
	for _, record := range r.start.Collections {
		if record.Created == c.Created {
			return record.Stored
		}
	}
	return 0
}

// inDoubt reports whether the log may now have another effect on a collection than it had.
func (r *repair) inDoubt(c *volume.Collection) bool {
	return r.diverged || r.lossesOf(c.Created).rebuilt
}

// settle makes up for what a loss may have done to the rest of a collection.
func (r *repair) settle(c *volume.Collection) error {
	if !r.inDoubt(c) {
		return nil
	}
	// Only column 0 decides on fields. Another column gets them from it with its next write.
	if r.diverged && r.identity.Seat.Column == 0 {
		if err := r.inferFields(c); err != nil {
			return err
		}
	}
	if r.volume.Group().ClusterVersion() >= compat.V2 {
		if err := r.renumber(c); err != nil {
			return err
		}
	}
	return r.dir.Remove(filepath.Join(volume.IndexesDirName, volume.DirName(c.Created)))
}

// eachLatest visits, in batches, the latest versions among a collection's changes after a log index.
func (r *repair) eachLatest(c *volume.Collection, after uint64, visit func(store.Batch) error) error {
	last := c.Store.Last()
	for cursor := (store.Cursor{Index: after}); c.Store.Changed(cursor.Index, last); {
		batch, next, err := c.Store.Extract(cursor, last, slot.All(), false)
		if err == nil {
			err = visit(batch)
		}
		if err != nil {
			return err
		}
		if err := r.ctx.Err(); err != nil {
			return err
		}
		cursor = next
	}
	return nil
}

// inferFields adds the fields that the documents have and the mapping lacks, since their declaration may be lost.
func (r *repair) inferFields(c *volume.Collection) error {
	after := r.sealedAt(c)
	if r.startLost {
		after = 0
	}
	known := c.Mapping()
	fields, parser := known, document.Parser{AllowMisfits: true}
	err := r.eachLatest(c, after, func(batch store.Batch) error {
		return batch.Each(func(change store.Change) {
			if grown, err := parser.CheckSource(change.ID, change.Document, fields); err == nil {
				fields = grown
			}
		})
	})
	if err != nil {
		return err
	}
	if added := len(fields.Fields) - len(known.Fields); added > 0 {
		r.note("The definitions of %d fields of %q are lost. Their types are inferred from the documents.", added, c.Name)
	}
	fields.Version = r.volume.Head().Index
	return r.volume.Adopt(fields.Version, c.Name, fields)
}

// renumber writes what the log has brought once more, under version numbers above all that were ever given out.
// Applied around a loss, a change may have got the number that an earlier version of its document had.
func (r *repair) renumber(c *volume.Collection) error {
	floor := max(r.freshBase, r.volume.HighestVersion(c.Collection)+lostNumbers)
	rewrite := func(batch store.Batch) error {
		head := r.volume.Head()
		return r.impose(head.Index+1, head.Term, c, batch, floor)
	}
	if err := r.eachLatest(c, r.sealedAt(c), rewrite); err != nil {
		return err
	}
	return rewrite(nil)
}

// impose stores a batch as a move would, whatever the collection's state. Its version numbers lie above floor.
func (r *repair) impose(index, term uint64, c *volume.Collection, batch store.Batch, floor uint64) error {
	result, err := r.volume.Apply(index, term, state.Command{Write: &state.Write{
		Collection: c.Name, Born: c.Mapping().Born, Epoch: r.volume.Group().Epoch, Batch: batch,
		Carried: &state.Carried{Copied: r.volume.Copied(c.Collection), Floor: floor},
	}}.Encode(), nil)
	if refusal, refused := result.(error); refused {
		return refusal
	}
	return err
}

package backup

import (
	"bytes"
	"context"
	"io"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

const (
	// scratchName is the directory of a row's volume that holds the store being restored.
	scratchName = "restore"
	// batchBytes ends a batch. With the largest document on top, it stays below what an ordered batch may have.
	batchBytes = 2 << 20
	// documentOverhead bounds a batch of tiny documents too. Another release may go on with a restore, and must cut the same batches.
	documentOverhead = 33
)

// replay downloads a step's store, and delivers its live documents, in the same batches each time.
func (s clusterObjects) replay(ctx context.Context, volume disk.Dir, step step, deliver func(batch []cluster.Document) error) error {
	m, err := s.readManifest(ctx, step.manifest)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(m.Collections, func(c collection) bool { return c.Name == step.collection })
	if i < 0 {
		return damage(s.manifests+step.manifest, "has changed")
	}
	c := m.Collections[i]
	defer func() { _ = volume.Remove(scratchName) }() // The next step or start tries again.
	scratch, err := s.download(ctx, volume, m, c)
	if err != nil {
		return err
	}
	documents, err := store.Open(scratch, c.Stored)
	if err != nil {
		return fail(reasonDamaged, "collection %q of column %d cannot be opened (%v): use another backup", c.Name, m.Column, err)
	}
	defer documents.Close()
	return eachBatch(ctx, documents, deliver)
}

func (s clusterObjects) download(ctx context.Context, volume disk.Dir, m *manifest, c collection) (disk.Dir, error) {
	var size int64
	for piece := range c.chunks {
		size += piece.Size
	}
	noRoom := fail(reasonNoRoom, "the master of column 0 needs %d MiB free on its volume, besides its share of the documents, to unpack collection %q: raise the size of the volumes", size>>20+1, c.Name)
	if err := volume.Remove(scratchName); err != nil {
		return disk.Dir{}, err
	}
	if volume.Space().Room() < size {
		return disk.Dir{}, noRoom
	}
	scratch, err := volume.Sub(scratchName)
	for i := 0; i < len(c.Files) && err == nil; i++ {
		err = scratch.Modest().Write(c.Files[i].Name, func(w io.Writer) error {
			for _, piece := range c.Files[i].Chunks {
				data, err := s.readChunk(ctx, m, piece)
				if err == nil {
					_, err = w.Write(data)
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
	}
	if disk.IsFull(err) {
		err = noRoom
	}
	return scratch, err
}

func eachBatch(ctx context.Context, documents *store.Store, deliver func(batch []cluster.Document) error) error {
	var (
		batch   []cluster.Document
		size    int
		refusal error
	)
	visit := func(change store.Change) {
		if refusal != nil || len(change.Document) == 0 || !documents.IsLatest(change.ID, change.Sequence) {
			return
		}
		batch = append(batch, cluster.Document{ID: bytes.Clone(change.ID), Source: bytes.Clone(change.Document)})
		size += len(change.Document) + documentOverhead
		if size >= batchBytes {
			refusal = deliver(batch)
			batch, size = nil, 0
		}
	}
	for cursor, more := (store.Cursor{}), true; more && refusal == nil; {
		changes, err := documents.Read(cursor, documents.Last(), batchBytes)
		if err != nil {
			return err
		}
		err = changes.Each(visit)
		changes.Release()
		if err != nil {
			return fail(reasonDamaged, "%v: check this row's volume, or use another backup", err)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		cursor, more = changes.Next, changes.Next != cursor
	}
	if refusal != nil || len(batch) == 0 {
		return refusal
	}
	return deliver(batch)
}

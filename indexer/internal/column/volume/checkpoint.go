package volume

import (
	"encoding/json"
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

// Recover loads the checkpoint.
func (v *Volume) Recover() error {
	var saved state.Checkpoint
	if err := v.Dir.ReadRecord(CheckpointName, CheckpointFormat, &saved); err != nil {
		if errors.Is(err, fs.ErrNotExist) {
			err = disk.Damaged(v.Dir.Path, "its checkpoint is missing")
		}
		return err
	}
	if err := v.load(saved); err != nil {
		return err
	}
	v.Sweep()
	return v.syncLaterIndexes()
}

// syncLaterIndexes syncs the indexes that a killed process has left of collections which the log will create again. Apply must not.
func (v *Volume) syncLaterIndexes() error {
	names, err := v.indexes.List()
	for _, name := range names {
		if created, parseErr := strconv.ParseUint(name, 10, 64); parseErr == nil && created > v.Checkpointed.Load() {
			err = errors.Join(err, v.indexes.FS.SyncDir(v.indexes.Join(name)))
		}
	}
	return err
}

// Sweep removes the stores that a snapshot has replaced, or that came with one that was not used.
// What it fails to remove does no harm, and is met again.
func (v *Volume) Sweep() {
	v.writing.Lock()
	defer v.writing.Unlock()
	_ = v.Dir.Sweep(func(name string) bool {
		return strings.HasPrefix(name, storesPrefix) && v.Dir.Join(name) != v.stores.Path
	})
	v.sweepDeleted()
}

// sweepDeleted removes the files of the collections that were gone at the checkpoint. The log may still make later ones.
func (v *Volume) sweepDeleted() {
	gone := func(name string) bool {
		created, err := strconv.ParseUint(name, 10, 64)
		return err == nil && created <= v.Checkpointed.Load() && !slices.Contains(v.durable, created)
	}
	_, _ = v.stores.Sweep(gone), v.indexes.Sweep(gone)
}

// Close closes all collections, after any checkpoint that is being written.
func (v *Volume) Close() {
	v.writing.Lock()
	defer v.writing.Unlock()
	v.applying.Lock()
	defer v.applying.Unlock()
	v.failure = errClosed
	v.closeCollections()
}

func (v *Volume) closeCollections() {
	for _, c := range slices.Concat(v.dropped, v.Collections()) {
		c.close()
	}
	v.dropped = nil
}

// Restore implements consensus.Machine. The indexes stay: the master's manifests may still name their segments.
func (v *Volume) Restore(snapshot *pb.Snapshot) error {
	var received state.Checkpoint
	if err := json.Unmarshal(snapshot.GetData(), &received); err != nil {
		return err
	}
	v.writing.Lock()
	defer v.writing.Unlock()
	v.applying.Lock()
	defer v.applying.Unlock()
	if v.failure == nil {
		v.failure = v.replaceState(received)
	}
	return v.failure
}

func (v *Volume) replaceState(received state.Checkpoint) error {
	if err := v.Dir.WriteRecord(CheckpointName, received.Format(), received); err != nil {
		return err
	}
	v.closeCollections()
	return v.load(received)
}

func (v *Volume) load(saved state.Checkpoint) (err error) {
	if saved.Group == nil || !strings.HasPrefix(saved.Stores, storesPrefix) || filepath.Base(saved.Stores) != saved.Stores {
		return disk.Damaged(v.Dir.Join(CheckpointName), "it names no group, or no stores")
	}
	if v.stores, err = v.Dir.Sub(saved.Stores); err != nil {
		return err
	}
	if v.indexes, err = v.Dir.Sub(IndexesDirName); err != nil {
		return err
	}
	v.config.Configure(&saved.Group.Plan.Settings)
	v.loading = true
	defer func() { v.loading = false }()
	if err := v.Load(saved); err != nil {
		return err
	}
	v.dirty = backlog{}
	v.noteDurable(saved)
	return nil
}

// noteDurable records which checkpoint is on disk. It needs the lock writing.
func (v *Volume) noteDurable(saved state.Checkpoint) {
	v.durable = v.durable[:0]
	for _, record := range saved.Collections {
		v.durable = append(v.durable, record.Created)
	}
	v.Checkpointed.Store(saved.Index)
}

// CheckpointDamaged reports whether the checkpoint on disk can no longer be read.
func (v *Volume) CheckpointDamaged() bool {
	return IsDamage(v.Dir.ReadRecord(CheckpointName, CheckpointFormat, &state.Checkpoint{}))
}

// collectionDir returns a collection's directory under the stores or the indexes. That of a new one is made durable by the next checkpoint.
func (v *Volume) collectionDir(parent disk.Dir, created uint64) (disk.Dir, error) {
	if v.loading {
		return parent.Sub(DirName(created))
	}
	v.created = true
	dir := disk.Dir{FS: parent.FS, Path: parent.Join(DirName(created))}
	return dir, dir.FS.Mkdir(dir.Path)
}

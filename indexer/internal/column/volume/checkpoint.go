package volume

import (
	"encoding/json"
	"errors"
	"fmt"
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
	return nil
}

// Sweep removes the stores that a snapshot has replaced, or that came with one that was not used.
// What it fails to remove does no harm, and is met again.
func (v *Volume) Sweep() {
	_ = v.Dir.Sweep(func(name string) bool {
		return strings.HasPrefix(name, storesPrefix) && v.Dir.Join(name) != v.stores.Path
	})
	v.sweepDeleted()
}

// sweepDeleted removes the files of the collections that were gone at the checkpoint. The log may still make later ones.
func (v *Volume) sweepDeleted() {
	collections := v.Collections()
	gone := func(name string) bool {
		created, err := strconv.ParseUint(name, 10, 64)
		return err == nil && created <= v.Checkpointed.Load() && !slices.ContainsFunc(collections, func(c *Collection) bool { return c.Created == created })
	}
	_, _ = v.stores.Sweep(gone), v.indexes.Sweep(gone)
}

// Close closes all collections.
func (v *Volume) Close() {
	for _, c := range v.Collections() {
		c.close()
	}
}

// Restore implements consensus.Machine. The indexes stay: the master's manifests may still name their segments.
func (v *Volume) Restore(snapshot *pb.Snapshot) error {
	var received state.Checkpoint
	if err := json.Unmarshal(snapshot.GetData(), &received); err != nil {
		return err
	}
	if err := v.Dir.WriteRecord(CheckpointName, received.Format(), received); err != nil {
		return err
	}
	v.Close()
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
	if err := v.Load(saved); err != nil {
		return err
	}
	v.dirtyBytes, v.dirtyChanges = 0, 0
	v.Checkpointed.Store(saved.Index)
	return nil
}

// Checkpoint makes the state durable, so that the log before it can go. No entry may be applied meanwhile.
func (v *Volume) Checkpoint() (saved state.Checkpoint, err error) {
	saved = v.Save()
	saved.Stores = filepath.Base(v.stores.Path)
	collections := v.Collections()
	for i, c := range collections {
		if saved.Collections[i].Stored, err = c.Store.Seal(); err != nil {
			return saved, fmt.Errorf("seal the store of collection %q: %w", c.Name, err)
		}
	}
	if saved.Index == v.Checkpointed.Load() && !v.checkpointDue {
		return saved, nil
	}
	if err := v.Dir.WriteRecord(CheckpointName, saved.Format(), saved); err != nil {
		return saved, fmt.Errorf("write a checkpoint: %w", err)
	}
	for i, c := range collections {
		c.Checkpointed(saved.Collections[i].Stored)
	}
	v.dirtyBytes, v.dirtyChanges, v.checkpointDue = 0, 0, false
	v.Checkpointed.Store(saved.Index)
	v.sweepDeleted()
	return saved, nil
}

// CheckpointDamaged reports whether the checkpoint on disk can no longer be read.
func (v *Volume) CheckpointDamaged() bool {
	return IsDamage(v.Dir.ReadRecord(CheckpointName, CheckpointFormat, &state.Checkpoint{}))
}

// RewriteCheckpoint is like Checkpoint, but writes one even if no entry was applied since the last.
func (v *Volume) RewriteCheckpoint() error {
	v.checkpointDue = true
	_, err := v.Checkpoint()
	return err
}

package volume

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

// A checkpoint is due after so much log, or so many changes. They bound the
// work of a restart, and the keys that the stores hold in memory.
const (
	CheckpointBytes   = 32 << 20
	checkpointChanges = 128 << 10
	// Entries are applied while a checkpoint is written, until this many times either amount is not durable.
	maxCheckpointsBehind = 3
)

var errClosed = errors.New("the volume is closed")

// backlog is an amount of applied log.
type backlog struct{ bytes, changes int }

func (b backlog) reaches(checkpoints int) bool {
	return b.bytes >= checkpoints*CheckpointBytes || b.changes >= checkpoints*checkpointChanges
}

// frozenState is the state at one log index, on its way to the disk.
type frozenState struct {
	saved state.Checkpoint
	// collections and documents are in the order of saved.Collections.
	collections []*Collection
	documents   []int64
	// dropped were deleted since the checkpoint before, and are still open.
	dropped []*Collection
	// created is true if the directories of some collection are not durable yet.
	created bool
	// changed is false if the checkpoint on disk is the same.
	changed bool
}

// RequestCheckpoint has WriteCheckpoints write one soon. It does not wait.
func (v *Volume) RequestCheckpoint() {
	select {
	case v.requested <- struct{}{}:
	default:
	}
}

// WriteCheckpoints writes checkpoints as they become due, until ctx ends or one fails.
func (v *Volume) WriteCheckpoints(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-v.requested:
		}
		if _, err := v.Checkpoint(); err != nil {
			return err
		}
	}
}

// Checkpoint makes the state durable, so that the log before it can go. Entries may be applied meanwhile.
func (v *Volume) Checkpoint() (state.Checkpoint, error) {
	v.writing.Lock()
	defer v.writing.Unlock()
	frozen, err := v.checkpoint()
	return frozen.saved, err
}

// RewriteCheckpoint is like Checkpoint, but writes one even if no entry was applied since the last.
func (v *Volume) RewriteCheckpoint() error {
	v.applying.Lock()
	v.checkpointDue = true
	v.applying.Unlock()
	_, err := v.Checkpoint()
	return err
}

// catchUp holds Apply back until a checkpoint has been written. This bounds memory when the disk is slower than the feed.
func (v *Volume) catchUp() error {
	v.writing.Lock()
	defer v.writing.Unlock()
	v.applying.Lock()
	behind := v.tooFarBehind()
	v.applying.Unlock()
	if !behind {
		return nil
	}
	_, err := v.checkpoint()
	return err
}

// tooFarBehind needs the lock applying.
func (v *Volume) tooFarBehind() bool {
	return backlog{v.dirty.bytes + v.unwritten.bytes, v.dirty.changes + v.unwritten.changes}.reaches(maxCheckpointsBehind)
}

// checkpoint needs the lock writing. It holds up Apply only to freeze the state.
func (v *Volume) checkpoint() (frozenState, error) {
	frozen, err := v.freeze()
	if err != nil || !frozen.changed {
		return frozen, err
	}
	// No earlier checkpoint is left that would have to seal their stores.
	for _, c := range frozen.dropped {
		c.close()
	}
	err = v.write(frozen)
	v.applying.Lock()
	defer v.applying.Unlock()
	v.unwritten = backlog{}
	if err != nil {
		v.failure = err
	}
	return frozen, err
}

// freeze copies the state, and ends each store's file at this place in the log. It does no I/O.
func (v *Volume) freeze() (frozenState, error) {
	v.applying.Lock()
	defer v.applying.Unlock()
	if v.failure != nil {
		return frozenState{}, v.failure
	}
	f := frozenState{saved: v.Save(), collections: v.Collections(), dropped: v.dropped, created: v.created}
	f.saved.Stores = filepath.Base(v.stores.Path)
	f.changed = v.checkpointDue || f.saved.Index != v.Checkpointed.Load()
	for i, c := range f.collections {
		f.saved.Collections[i].Stored = c.Store.Freeze()
		f.documents = append(f.documents, c.Store.Stats().Documents)
	}
	v.unwritten, v.dirty = v.dirty, backlog{}
	v.dropped, v.created, v.checkpointDue = nil, false, false
	// This checkpoint serves the requests so far.
	select {
	case <-v.requested:
	default:
	}
	return f, nil
}

func (v *Volume) write(f frozenState) error {
	if f.created {
		if err := errors.Join(v.stores.Sync(), v.indexes.Sync()); err != nil {
			return fmt.Errorf("sync the directories of new collections: %w", err)
		}
	}
	for i, c := range f.collections {
		if err := c.Store.SealUpTo(f.saved.Collections[i].Stored); err != nil {
			return fmt.Errorf("seal the store of collection %q: %w", c.Name, err)
		}
	}
	if err := v.Dir.WriteRecord(CheckpointName, f.saved.Format(), f.saved); err != nil {
		return fmt.Errorf("write a checkpoint: %w", err)
	}
	for i, c := range f.collections {
		c.Checkpointed(f.saved.Collections[i].Stored)
	}
	v.noteDurable(f.saved)
	v.sweepDeleted()
	return nil
}

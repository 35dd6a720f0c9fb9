package volume

import (
	"encoding/json"
	"sync/atomic"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

// A checkpoint is due after so much log, or so many changes. They bound the
// work of a restart, and the keys that the stores hold in memory.
const (
	CheckpointBytes   = 32 << 20
	checkpointChanges = 128 << 10
)

// Config is what a Volume is made of.
type Config struct {
	Dir      disk.Dir
	Witness  bool
	Workshop *catalog.Workshop
	// Stored is told of each write that is stored.
	Stored func(index uint64, w *state.Write)
	// Configure is told of the settings whenever the group changes.
	Configure func(*client.Settings)
}

// Volume is the replicated state together with its files. It implements consensus.Machine.
type Volume struct {
	*state.State
	Dir      disk.Dir
	Workshop *catalog.Workshop
	// Checkpointed is the index of the checkpoint on disk.
	Checkpointed atomic.Uint64
	// Operations counts the changes applied since the process started.
	Operations atomic.Int64

	config Config
	// These belong to whoever may change the state.
	stores, indexes          disk.Dir
	dirtyBytes, dirtyChanges int
	checkpointDue            bool
}

// New does no I/O. Call Recover next.
func New(config Config) *Volume {
	v := &Volume{Dir: config.Dir, Workshop: config.Workshop, config: config}
	v.State = state.New(v, config.Witness)
	return v
}

// Collection returns the open collection of a name, or nil.
func (v *Volume) Collection(name string) *Collection { return openCollection(v.State.Collection(name)) }

// Collections returns the open collections, sorted by name.
func (v *Volume) Collections() []*Collection {
	replicated := v.State.Collections()
	collections := make([]*Collection, len(replicated))
	for i, c := range replicated {
		collections[i] = openCollection(c)
	}
	return collections
}

// Latest implements consensus.Machine.
func (v *Volume) Latest() *pb.SnapshotMetadata {
	if v.config.Witness {
		return nil
	}
	return v.Head().Metadata()
}

// Apply implements consensus.Machine. A result that is an error is a refusal, which is the same on every row.
func (v *Volume) Apply(index, term uint64, data []byte, members *pb.ConfState) (result any, err error) {
	var c state.Command
	before := v.Group()
	if members != nil {
		var changed state.Member
		if err := json.Unmarshal(data, &changed); err != nil {
			return nil, err
		}
		v.ApplyMembers(index, term, changed, members)
	} else {
		if c, err = state.DecodeCommand(data); err != nil {
			return nil, err
		}
		if result, err = v.State.Apply(index, term, c); err != nil {
			return nil, err
		}
	}
	if after := v.Group(); after != before {
		v.config.Configure(&after.Plan.Settings)
		v.Workshop.Published.Broadcast()
		v.Poke()
	}
	const entryOverhead = 256
	v.dirtyBytes += len(data) + entryOverhead
	if c.Order != nil || v.checkpointDue || v.dirtyBytes >= CheckpointBytes || v.dirtyChanges >= checkpointChanges {
		_, err = v.Checkpoint()
	}
	return result, err
}

// Poke tells every catalog that the settings or the conditions have changed.
func (v *Volume) Poke() {
	for _, c := range v.Collections() {
		c.Poke()
	}
}

// CreatedAt returns the open collection that a log entry made, or nil.
func (v *Volume) CreatedAt(index uint64) *Collection { return openCollection(v.State.CreatedAt(index)) }

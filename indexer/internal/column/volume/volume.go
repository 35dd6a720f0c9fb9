package volume

import (
	"encoding/json"
	"sync"
	"sync/atomic"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

// Config is what a Volume is made of.
type Config struct {
	Dir       disk.Dir
	Witness   bool
	Scheduler *catalog.Scheduler
	// Stored is told of each write that is stored.
	Stored func(index uint64, w *state.Write)
	// Configure is told of the settings whenever the group changes.
	Configure func(*client.Settings)
}

// Volume is the replicated state together with its files. It implements consensus.Machine.
type Volume struct {
	*state.State
	Dir       disk.Dir
	Scheduler *catalog.Scheduler
	// Checkpointed is the index of the checkpoint on disk.
	Checkpointed atomic.Uint64
	// Operations counts the changes applied since the process started.
	Operations atomic.Int64
	// LastWritten is the collection of the last write, or nil.
	LastWritten atomic.Pointer[Collection]

	config Config
	// requested wakes WriteCheckpoints.
	requested chan struct{}

	// writing is held to write a checkpoint or to remove files. It is taken before applying.
	writing sync.Mutex
	// durable has the Created of each collection in the checkpoint on disk.
	durable []uint64
	// stores and indexes change only under both locks.
	stores, indexes disk.Dir

	// applying is held to change or copy the state. Only a snapshot's restore waits for a sync under it.
	applying sync.Mutex
	// dirty was applied since the last freeze, and unwritten is in the checkpoint that is being written.
	dirty, unwritten backlog
	checkpointDue    bool
	// loading is true while the collections of a checkpoint are opened, and created once the log has made another.
	loading, created bool
	// dropped are deleted collections, which the next checkpoint closes.
	dropped []*Collection
	// failure is set once the state or the files may be half changed. No checkpoint follows it.
	failure error
}

// New does no I/O. Call Recover next, and then run WriteCheckpoints.
func New(config Config) *Volume {
	v := &Volume{Dir: config.Dir, Scheduler: config.Scheduler, config: config, requested: make(chan struct{}, 1)}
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
// It waits for no sync, unless checkpoints have fallen too far behind.
func (v *Volume) Apply(index, term uint64, data []byte, members *pb.ConfState) (result any, err error) {
	v.applying.Lock()
	if v.failure == nil {
		result, v.failure = v.apply(index, term, data, members)
	}
	err, behind := v.failure, v.tooFarBehind()
	v.applying.Unlock()
	if err == nil && behind {
		err = v.catchUp()
	}
	return result, err
}

func (v *Volume) apply(index, term uint64, data []byte, members *pb.ConfState) (result any, err error) {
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
		v.Scheduler.Published.Broadcast()
		v.Poke()
	}
	const entryOverhead = 256
	v.dirty.bytes += len(data) + entryOverhead
	if c.Order != nil {
		v.freezeFor(c.Order)
	}
	if c.Order != nil || v.checkpointDue || v.dirty.reaches(1) {
		v.RequestCheckpoint()
	}
	return result, nil
}

// freezeFor ends the stores' files at an order, so that a compaction can take all that came before it.
func (v *Volume) freezeFor(order *state.Order) {
	for _, c := range v.Collections() {
		if order.Collection == "" || order.Collection == c.Name {
			c.Store.Freeze()
		}
	}
	// Each frozen file stays open until a checkpoint, so orders must not pile up without end.
	v.dirty.bytes += CheckpointBytes / 256
}

// Poke tells every catalog that the settings or the conditions have changed.
func (v *Volume) Poke() {
	for _, c := range v.Collections() {
		c.Poke()
	}
}

// CreatedAt returns the open collection that a log entry made, or nil.
func (v *Volume) CreatedAt(index uint64) *Collection { return openCollection(v.State.CreatedAt(index)) }

package column

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// A checkpoint is due after so much log, or so many changes. They bound the
// work of a restart, and the keys that the stores hold in memory.
const (
	checkpointBytes   = 32 << 20
	checkpointChanges = 128 << 10
)

// state is what a member has made of the log. A witness keeps only the group.
type state struct {
	dir      disk.Dir
	witness  bool
	workshop *catalog.Workshop
	// trace is told of each write that is stored.
	trace func(index uint64, w *write)
	// configure is told of the settings whenever the group changes.
	configure func(*client.Settings)

	// head is the group with the place in the log that it belongs to.
	head atomic.Pointer[head]
	// changed is signalled when the group, the set of collections, or a collection with locations changes.
	changed notify.Signal
	// checkpointed is the index of the checkpoint on disk.
	checkpointed atomic.Uint64
	// operations counts the changes applied since the process started.
	operations atomic.Int64

	// These belong to whoever may change the state.
	stores, indexes          disk.Dir
	dirtyBytes, dirtyChanges int
	checkpointDue            bool

	mu          sync.RWMutex
	collections map[string]*collection
	// deleted holds the last version of collections that are gone, so that a stale sender does not bring them back.
	deleted  map[string]mapping.Mapping
	sessions sessions
	// lastWrite is the At of the last batch of a user's.
	lastWrite int64
}

type head struct {
	index, term uint64
	group       *group
}

func (h *head) metadata() *pb.SnapshotMetadata {
	return &pb.SnapshotMetadata{Index: new(h.index), Term: new(h.term), ConfState: h.group.configuration()}
}

func (s *state) group() *group { return s.head.Load().group }

func (s *state) collection(name string) *collection {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.collections[name]
}

// createdAt returns the collection that a log entry made, if it is still there.
func (s *state) createdAt(index uint64) *collection {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, c := range s.collections {
		if c.created == index {
			return c
		}
	}
	return nil
}

// all returns the collections, by name.
func (s *state) all() []*collection {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return slices.SortedFunc(maps.Values(s.collections), func(a, b *collection) int { return strings.Compare(a.name, b.name) })
}

func (s *state) position(name feed.Name) uint64 {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if c := s.collections[name.Collection]; c != nil {
		return c.feeds[name.Feed].Least(s.group().Slots).Sequence
	}
	return 0
}

// Latest implements consensus.Machine.
func (s *state) Latest() *pb.SnapshotMetadata {
	if s.witness {
		return nil
	}
	return s.head.Load().metadata()
}

// Apply implements consensus.Machine. A result that is an error is a refusal, the same on every row.
func (s *state) Apply(index, term uint64, data []byte, members *pb.ConfState) (result any, err error) {
	var c command
	before := s.group()
	var after *group
	switch {
	case members != nil:
		var changed member
		err = json.Unmarshal(data, &changed)
		after = before.withMembers(changed, members)
	case len(data) > 0:
		c, err = decodeCommand(data)
		fallthrough
	default:
		after = before.after(index, c)
	}
	switch {
	case err != nil, s.witness:
	case c.Write != nil:
		result, err = s.write(index, c.Write)
	case c.Declare != nil:
		result, err = s.declare(index, c.Declare)
	case c.Order != nil:
		result = s.order(index, c.Order)
	case before.Move == nil && after.Move != nil && after.Move.Incoming:
		s.expect(after)
	}
	if err != nil {
		return nil, err
	}
	if s.head.Store(&head{index: index, term: term, group: after}); after != before {
		s.configure(&after.Plan.Settings)
		s.changed.Broadcast()
		s.workshop.Published.Broadcast()
		s.poke()
	}
	const entryOverhead = 256
	if s.dirtyBytes += len(data) + entryOverhead; c.Order != nil || s.checkpointDue || s.dirtyBytes >= checkpointBytes || s.dirtyChanges >= checkpointChanges {
		_, err = s.checkpoint()
	}
	return result, err
}

func (s *state) poke() {
	for _, c := range s.all() {
		c.Poke()
	}
}

// schemaOf returns the last version that the column has of a collection, which may have been deleted.
func (s *state) schemaOf(name string) mapping.Mapping {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if c := s.collections[name]; c != nil {
		return c.fields()
	}
	return s.deleted[name]
}

// schemas returns the last version of every collection, the deleted ones too.
func (s *state) schemas() map[string]mapping.Mapping {
	s.mu.RLock()
	defer s.mu.RUnlock()
	all := maps.Clone(s.deleted)
	for name, c := range s.collections {
		all[name] = c.fields()
	}
	return all
}

package state

import (
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// Head is the last entry that was applied, with the group after it.
type Head struct {
	Index, Term uint64
	Group       *Group
}

// Metadata describes the state to Raft.
func (h *Head) Metadata() *pb.SnapshotMetadata {
	return &pb.SnapshotMetadata{Index: new(h.Index), Term: new(h.Term), ConfState: h.Group.configuration()}
}

// Group returns the state apart from its collections.
func (s *State) Group() *Group { return s.head.Load().Group }

// Collection returns the collection of a name, or nil.
func (s *State) Collection(name string) *Collection {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.collections[name]
}

// Collections returns the collections, by name.
func (s *State) Collections() []*Collection {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return slices.SortedFunc(maps.Values(s.collections), func(a, b *Collection) int { return strings.Compare(a.Name, b.Name) })
}

// FeedPosition returns the last batch of an ordered feed that all slots of the column have applied.
func (s *State) FeedPosition(name feed.Name) uint64 {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if c := s.collections[name.Collection]; c != nil {
		return c.feeds[name.Feed].Least(s.Group().Slots).Sequence
	}
	return 0
}

// MappingOf returns the last version that the column has of a collection, which may have been deleted.
func (s *State) MappingOf(name string) mapping.Mapping {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if c := s.collections[name]; c != nil {
		return c.Mapping()
	}
	return s.deleted[name]
}

// Mappings returns the last version of every collection, the deleted ones too.
func (s *State) Mappings() map[string]mapping.Mapping {
	s.mu.RLock()
	defer s.mu.RUnlock()
	all := maps.Clone(s.deleted)
	for name, c := range s.collections {
		all[name] = c.Mapping()
	}
	return all
}

// State is what a member has made of the log. A witness keeps only the group.
//
// One goroutine at a time may change it, and any number may read it.
type State struct {
	// Changed is signalled when the group, the set of collections, or a collection with locations changes.
	Changed notify.Signal

	witness bool
	storage Storage
	head    atomic.Pointer[Head]

	mu          sync.RWMutex
	collections map[string]*Collection
	// deleted holds the last version of collections that are gone, so that a stale sender does not bring them back.
	deleted  map[string]mapping.Mapping
	aliases  Aliases
	sessions sessions
	// lastWrite is the At of the last batch that a user sent.
	lastWrite int64
}

// New returns a state that must be loaded before its first use.
func New(storage Storage, witness bool) *State {
	return &State{storage: storage, witness: witness}
}

// Head returns the last entry that was applied, with the group after it.
func (s *State) Head() *Head { return s.head.Load() }

// SetHead replaces the group and the place in the log. Only a recovery does that.
func (s *State) SetHead(to Head) { s.head.Store(&to) }

// LastWrite returns when the master took the last batch that a user sent, in seconds since 1970.
func (s *State) LastWrite() int64 {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.lastWrite
}

// Feeds returns a copy of the positions of a collection's ordered feeds.
func (s *State) Feeds(c *Collection) feed.Positions {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return maps.Clone(c.feeds)
}

// Copied returns how far the last incoming move has copied a collection, as a log index of its source.
func (s *State) Copied(c *Collection) uint64 {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return c.copied
}

// Apply applies the command at a log index. A result that is an error is a refusal, which is the same on every row.
// After an error of its own, the state may be half changed and must not be used.
func (s *State) Apply(index, term uint64, c Command) (result any, err error) {
	before := s.Group()
	after := before.After(index, c)
	switch {
	case s.witness:
	case c.Write != nil:
		result, err = s.applyWrite(index, term, c.Write)
	case c.Declare != nil:
		result, err = s.applyDeclaration(index, c.Declare)
	case c.Aliases != nil:
		result = s.applyAliasChange(index, c.Aliases)
	case c.Order != nil:
		result = s.applyOrder(index, c.Order)
	case before.Move == nil && after.Move != nil && after.Move.Incoming:
		s.expectSlots(after)
	}
	if err != nil {
		return nil, err
	}
	s.advance(Head{Index: index, Term: term, Group: after})
	return result, nil
}

// ApplyMembers applies the entry at a log index that adds, promotes or removes a member.
func (s *State) ApplyMembers(index, term uint64, changed Member, configuration *pb.ConfState) {
	s.advance(Head{Index: index, Term: term, Group: s.Group().withMembers(changed, configuration)})
}

func (s *State) advance(to Head) {
	before := s.head.Swap(&to)
	if before.Group != to.Group {
		s.Changed.Broadcast()
	}
}

// CreatedAt returns the collection that a log entry made, or nil.
func (s *State) CreatedAt(index uint64) *Collection {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, c := range s.collections {
		if c.Created == index {
			return c
		}
	}
	return nil
}

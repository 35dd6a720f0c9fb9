package state

import (
	"fmt"
	"maps"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// Checkpoint is the whole state at one log index, given the stores' sealed files.
type Checkpoint struct {
	Index uint64 `json:"index"`
	Term  uint64 `json:"term"`
	Group *Group `json:"group"`
	// Stores names their directory. A snapshot arrives in a new one, and writing the checkpoint switches to it.
	Stores      string                     `json:"stores"`
	Collections []collectionRecord         `json:"collections,omitempty"`
	Deleted     map[string]mapping.Mapping `json:"deleted,omitempty"`
	Aliases     Aliases                    `json:"aliases,omitzero"`
	Sessions    sessions                   `json:"sessions,omitempty"`
	LastWrite   int64                      `json:"lastWrite,omitempty"`
}

// Format is the cluster version of the checkpoint, so that a release that would misread the volume refuses it.
func (c Checkpoint) Format() int { return int(c.Group.ClusterVersion()) }

// Load replaces the state with a checkpoint's, and opens the documents of its collections.
func (s *State) Load(saved Checkpoint) error {
	s.head.Store(&Head{Index: saved.Index, Term: saved.Term, Group: saved.Group})
	collections := map[string]*Collection{}
	for _, record := range saved.Collections {
		c, err := s.openCollection(record)
		if err != nil {
			for _, other := range collections {
				other.Documents.Drop()
			}
			return fmt.Errorf("collection %q: %w", record.Name, err)
		}
		collections[record.Name] = c
	}
	s.mu.Lock()
	s.collections, s.deleted = collections, map[string]mapping.Mapping{}
	s.aliases, s.sessions, s.lastWrite = saved.Aliases, sessions{}, saved.LastWrite
	maps.Copy(s.deleted, saved.Deleted)
	maps.Copy(s.sessions, saved.Sessions)
	s.mu.Unlock()
	s.Changed.Broadcast()
	return nil
}

// Save returns a copy of the state. Stores, and each collection's Stored, are left for the volume to fill in.
func (s *State) Save() Checkpoint {
	at := s.head.Load()
	saved := Checkpoint{
		Index: at.Index, Term: at.Term, Group: at.Group,
		Deleted: maps.Clone(s.deleted), Aliases: s.aliases, Sessions: maps.Clone(s.sessions), LastWrite: s.lastWrite,
	}
	for _, c := range s.Collections() {
		saved.Collections = append(saved.Collections, collectionRecord{
			Name: c.Name, Created: c.Created, Schema: c.Mapping(), Feeds: maps.Clone(c.feeds), Copied: c.copied, Requests: c.Orders().Requests,
			Numbering: c.numbering,
		})
	}
	return saved
}

package column

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// The layout of a volume is described in docs/formats/volume.md.
const (
	checkpointName   = "checkpoint"
	checkpointFormat = int(compat.Newest)
	logDirName       = "log"
	indexesDirName   = "indexes"
	storesPrefix     = "stores-"
	// runningName is there from a start until an orderly stop.
	runningName = "running"
	// forgetfulName is there once the volume is known to have lost part of its log.
	forgetfulName = "forgetful"
)

// ownedName reports whether an entry of the data directory belongs to a member of a column.
func ownedName(name string) bool {
	return name == logDirName || name == runningName || name == forgetfulName || name == indexesDirName || strings.HasPrefix(name, checkpointName) || strings.HasPrefix(name, storesPrefix)
}

// storesName names the stores that came with the snapshot at a log index.
func storesName(index uint64) string { return fmt.Sprint(storesPrefix, index) }

// checkpoint is the whole state at one log index, given the stores' sealed files.
type checkpoint struct {
	Index uint64 `json:"index"`
	Term  uint64 `json:"term"`
	Group *group `json:"group"`
	// Stores names their directory. A snapshot arrives in a new one, and writing the checkpoint switches to it.
	Stores      string                     `json:"stores"`
	Collections []collectionRecord         `json:"collections,omitempty"`
	Deleted     map[string]mapping.Mapping `json:"deleted,omitempty"`
	Sessions    sessions                   `json:"sessions,omitempty"`
	LastWrite   int64                      `json:"lastWrite,omitempty"`
}

// format is the cluster version of the checkpoint, so that a release that would misread the volume refuses it.
func (c checkpoint) format() int { return int(c.Group.ClusterVersion()) }

// open loads the checkpoint.
func (s *state) open() error {
	var saved checkpoint
	if err := s.dir.ReadRecord(checkpointName, checkpointFormat, &saved); err != nil {
		if errors.Is(err, fs.ErrNotExist) {
			err = disk.Damaged(s.dir.Path, "its checkpoint is missing")
		}
		return err
	}
	if err := s.load(saved); err != nil {
		return err
	}
	s.sweep()
	return nil
}

func (s *state) load(saved checkpoint) (err error) {
	if saved.Group == nil || !strings.HasPrefix(saved.Stores, storesPrefix) || filepath.Base(saved.Stores) != saved.Stores {
		return disk.Damaged(s.dir.Join(checkpointName), "it names no group, or no stores")
	}
	if s.stores, err = s.dir.Sub(saved.Stores); err != nil {
		return err
	}
	if s.indexes, err = s.dir.Sub(indexesDirName); err != nil {
		return err
	}
	s.head.Store(&head{index: saved.Index, term: saved.Term, group: saved.Group})
	s.configure(&saved.Group.Plan.Settings)
	collections := map[string]*collection{}
	for _, record := range saved.Collections {
		c, err := openCollection(record, s.stores, s.indexes, s.workshop)
		if err != nil {
			for _, opened := range collections {
				opened.close()
			}
			return fmt.Errorf("collection %q: %w", record.Name, err)
		}
		collections[record.Name] = c
	}
	s.mu.Lock()
	s.collections, s.deleted = collections, map[string]mapping.Mapping{}
	s.sessions, s.lastWrite = sessions{}, saved.LastWrite
	maps.Copy(s.deleted, saved.Deleted)
	maps.Copy(s.sessions, saved.Sessions)
	s.mu.Unlock()
	s.dirtyBytes, s.dirtyChanges = 0, 0
	s.checkpointed.Store(saved.Index)
	s.changed.Broadcast()
	return nil
}

// sweep removes the stores that a snapshot has replaced, or that came with one that was not used.
// What it fails to remove does no harm, and is met again.
func (s *state) sweep() {
	_ = s.dir.Sweep(func(name string) bool {
		return strings.HasPrefix(name, storesPrefix) && s.dir.Join(name) != s.stores.Path
	})
	s.sweepDeleted()
}

// sweepDeleted removes the files of the collections that were gone at the checkpoint. The log may still make later ones.
func (s *state) sweepDeleted() {
	collections := s.all()
	gone := func(name string) bool {
		created, err := strconv.ParseUint(name, 10, 64)
		return err == nil && created <= s.checkpointed.Load() && !slices.ContainsFunc(collections, func(c *collection) bool { return c.created == created })
	}
	_, _ = s.stores.Sweep(gone), s.indexes.Sweep(gone)
}

func (s *state) close() {
	for _, c := range s.all() {
		c.close()
	}
}

// checkpoint makes the state durable, so that the log before it can go.
func (s *state) checkpoint() (checkpoint, error) {
	at, collections := s.head.Load(), s.all()
	saved := checkpoint{
		Index: at.index, Term: at.term, Group: at.group, Stores: filepath.Base(s.stores.Path),
		Deleted: maps.Clone(s.deleted), Sessions: maps.Clone(s.sessions), LastWrite: s.lastWrite,
	}
	for _, c := range collections {
		stored, err := c.Store.Seal()
		if err != nil {
			return saved, fmt.Errorf("seal the store of collection %q: %w", c.name, err)
		}
		saved.Collections = append(saved.Collections, collectionRecord{
			Name: c.name, Created: c.created, Schema: c.fields(), Stored: stored, Feeds: maps.Clone(c.feeds), Copied: c.copied, Requests: c.orders.Load().Requests,
		})
	}
	if at.index == s.checkpointed.Load() && !s.checkpointDue {
		return saved, nil
	}
	if err := s.dir.WriteRecord(checkpointName, saved.format(), saved); err != nil {
		return saved, fmt.Errorf("write a checkpoint: %w", err)
	}
	for i, c := range collections {
		c.Checkpointed(saved.Collections[i].Stored)
	}
	s.dirtyBytes, s.dirtyChanges, s.checkpointDue = 0, 0, false
	s.checkpointed.Store(at.index)
	s.sweepDeleted()
	return saved, nil
}

// Restore implements consensus.Machine. The indexes stay: the master's manifests may still name their segments.
func (s *state) Restore(snapshot *pb.Snapshot) error {
	var received checkpoint
	if err := json.Unmarshal(snapshot.GetData(), &received); err != nil {
		return err
	}
	if err := s.dir.WriteRecord(checkpointName, received.format(), received); err != nil {
		return err
	}
	s.close()
	return s.load(received)
}

package state

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// Subject names a collection.
type Subject struct {
	Collection string `json:"collection"`
}

// Declaration creates a collection if need be, adds fields, and sets its state if that is not nil.
type Declaration struct {
	Subject
	Fields []mapping.Field `json:"fields,omitempty"`
	// Changes replace the definitions that exist, by way of a rebuild.
	Changes []mapping.Field `json:"changes,omitempty"`
	// Switch, unless it is 0, is a generation that every column's index has reached. The declaration then only ends the rebuild.
	Switch uint64         `json:"switch,omitempty"`
	State  *mapping.State `json:"state,omitempty"`
	// Locations replaces the collection's, unless it is nil.
	Locations []mapping.Location `json:"locations,omitzero"`
}

// NeededVersion returns the least cluster version at which every member applies the declaration alike.
func (d *Declaration) NeededVersion() compat.Version {
	if len(d.Changes) > 0 || d.Switch > 0 || slices.ContainsFunc(d.Fields, mapping.Field.HasOptions) {
		return compat.V2
	}
	return compat.V1
}

// Order asks for long work on one collection, or on all if it names none.
type Order struct {
	Subject
	Task client.Task `json:"task"`
	// Partition is the one to reindex.
	Partition catalog.Kind `json:"partition,omitempty"`
	// Wait, for a merge, returns only when that is done or held up.
	Wait bool `json:"wait,omitempty"`
}

// An entry starts with its format. That is 1, except in the entry that raises the cluster version, which has that version as its format.
// So a release that would misread what follows stops at that entry.
const firstFormat = 1

// Command is the content of a log entry. One field is set.
type Command struct {
	Write   *Write       `json:"write,omitempty"`
	Declare *Declaration `json:"declare,omitempty"`
	Plan    *client.Plan `json:"plan,omitempty"`
	Formed  bool         `json:"formed,omitempty"`
	// Aliases is only in column 0's log, and needs cluster version 2.
	Aliases *AliasChange `json:"aliases,omitempty"`
	// Version raises the cluster version.
	Version compat.Version `json:"version,omitempty"`
	// Settings changes only that part of the plan.
	Settings *client.Settings `json:"settings,omitempty"`
	Suspend  *bool            `json:"suspend,omitempty"`
	// Ownership is the next step of a move.
	Ownership *Ownership `json:"ownership,omitempty"`
	// Order also has every row take a checkpoint, so that all its store can be compacted.
	Order *Order `json:"order,omitempty"`
}

// Write is a batch of changes to one collection.
type Write struct {
	Collection string `json:"collection"`
	// Schema is set if the batch was checked against a later version than the column had.
	Schema *mapping.Mapping `json:"schema,omitempty"`
	// Born names the collection among those that have had its name.
	Born     uint64 `json:"born,omitempty"`
	Feed     string `json:"feed,omitempty"`
	Session  string `json:"session,omitempty"`
	Sequence uint64 `json:"sequence,omitempty"`
	// At is when the master took the batch, in seconds since 1970.
	At int64 `json:"at,omitempty"`
	// Carried is set for the changes of a move, which are no user's.
	Carried *Carried `json:"carried,omitempty"`
	// Versions, if it is set, has for each change the sequence number of the version that it is meant for, or 0 for an id with no document.
	Versions []uint64 `json:"versions,omitempty"`
	// Operations is set if the changes are the steps of operations. Like Clock, it needs cluster version 2.
	Operations *Operations `json:"operations,omitempty"`
	// Clock is the master's [VersionClock], from which version numbers may go on.
	Clock uint64 `json:"clock,omitempty"`
	// Epoch is that of the ownership under which the batch was taken.
	Epoch uint64 `json:"epoch"`

	// Batch follows the JSON in the entry.
	Batch store.Batch `json:"-"`
	// Numbering is filled in when the entry is applied.
	Numbering store.Numbering `json:"-"`
}

// Carried is what a move brings beside documents.
type Carried struct {
	// Copied is the source's log index up to which the collection has now been copied.
	Copied uint64 `json:"copied,omitempty"`
	// Feeds comes once the source has sealed the slots.
	Feeds feed.Positions `json:"feeds,omitempty"`
	// Versions has each change's version number, and Floor is at or above all that the source has given out.
	// A source sends them from cluster version 2 on, since before that no client has seen a version.
	Versions []uint64 `json:"versions,omitempty"`
	Floor    uint64   `json:"floor,omitempty"`
}

// Encode returns the format, the size of the JSON, the JSON, and a write's batch.
func (c Command) Encode() []byte {
	head, _ := json.Marshal(c) // Strings and integers always encode.
	var batch store.Batch
	if c.Write != nil {
		batch = c.Write.Batch
	}
	data := append(make([]byte, 0, 1+binary.MaxVarintLen64+len(head)+len(batch)), byte(max(firstFormat, c.Version)))
	return append(append(binary.AppendUvarint(data, uint64(len(head))), head...), batch...)
}

// DecodeCommand reads what Encode wrote.
func DecodeCommand(data []byte) (Command, error) {
	var c Command
	if len(data) == 0 { // A new leader starts its term with an empty entry.
		return c, nil
	}
	if compat.Version(data[0]) > compat.Newest {
		return c, fmt.Errorf("it has format %d, and this release reads up to %d: run the newer release that wrote it", data[0], compat.Newest)
	}
	size, n := binary.Uvarint(data[1:])
	if n <= 0 || size > uint64(len(data)-1-n) {
		return c, errors.New("it is malformed")
	}
	rest := data[1+n:]
	err := json.Unmarshal(rest[:size], &c)
	if c.Write != nil {
		c.Write.Batch = rest[size:]
	}
	return c, err
}

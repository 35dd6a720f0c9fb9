// Package operation owns the writes that have a result each: index, create, update and delete, with their conditions.
//
// They take two steps, both free of I/O. On the master, [Planner.Plan] reads the documents that updates need, and turns each
// update into a put that holds only for the version that was read. On every row, [Judge] decides the planned steps
// when their log entry is applied. An update whose document has changed in between stays pending, and is planned again.
package operation

import (
	"math"
	"slices"
)

// Kind is what an operation does. The numbers are stored in the log.
type Kind uint8

// The kinds.
const (
	// Index writes a whole document.
	Index Kind = iota
	// Create writes a whole document, unless the id has one.
	Create
	// Update merges an object into a document. See [Merge].
	Update
	// Delete removes a document.
	Delete
)

// Operation is one write to one document.
type Operation struct {
	Action
	ID []byte
	// Source is the document, or for an update the object to merge into it. A deletion has none.
	Source []byte
}

// Action is an operation without its id and source, which travel in a store.Batch.
type Action struct {
	Kind Kind `json:"kind,omitempty"`
	// Upsert lets an update start from an empty document if the id has none.
	Upsert    bool      `json:"upsert,omitempty"`
	Condition Condition `json:"if,omitzero"`
}

// MaxVersion is the highest version number, and the highest integer that every reader of JSON keeps exact.
const MaxVersion = 1<<53 - 1

// unnumbered stands for the version of a document that an earlier step of the same round has written. No client can hold it yet.
const unnumbered = math.MaxUint64

// Condition is what must be true of a document's version. All its parts must hold, and the zero value always does.
type Condition struct {
	Exists bool `json:"exists,omitempty"`
	Absent bool `json:"absent,omitempty"`
	// OneOf, unless it is empty, needs a document with one of these versions.
	OneOf []uint64 `json:"oneOf,omitempty"`
	// NoneOf refuses a document with one of these versions.
	NoneOf []uint64 `json:"noneOf,omitempty"`
}

// Holds judges the condition. The version 0 stands for no document.
func (c Condition) Holds(version uint64) bool {
	if version == 0 {
		return !c.Exists && len(c.OneOf) == 0
	}
	return !c.Absent && (len(c.OneOf) == 0 || slices.Contains(c.OneOf, version)) && !slices.Contains(c.NoneOf, version)
}

// Refusal returns why the action does nothing to a document with this version, or Pending if it goes ahead.
func (a Action) Refusal(version uint64) Outcome {
	switch {
	case version == 0 && a.Kind == Update && !a.Upsert:
		return Missing
	case !a.Condition.Holds(version):
		return ConditionFailed
	case version == 0 && a.Kind == Delete:
		return Missing
	case version != 0 && a.Kind == Create:
		return AlreadyExists
	}
	return Pending
}

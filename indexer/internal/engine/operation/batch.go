package operation

import (
	"bytes"
	"errors"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

var errMalformed = errors.New("a batch of operations is malformed")

// Pack returns operations in the form in which they travel between indexers.
func Pack(operations []Operation) ([]Action, store.Batch) {
	var packer store.Packer
	actions := make([]Action, len(operations))
	for i, op := range operations {
		actions[i] = op.Action
		packer.Add(slot.KeyOf(op.ID), op.ID, op.Source)
	}
	return actions, packer.Finish()
}

// Unpack reverses Pack.
func Unpack(actions []Action, batch store.Batch) ([]Operation, error) {
	var operations []Operation
	err := batch.Each(func(change store.Change) {
		operations = append(operations, Operation{ID: bytes.Clone(change.ID), Source: bytes.Clone(change.Document)})
	})
	if err != nil || len(operations) != len(actions) {
		return nil, errMalformed
	}
	for i, action := range actions {
		if action.Kind > Delete || (action.Kind == Delete) != (len(operations[i].Source) == 0) {
			return nil, errMalformed
		}
		operations[i].Action = action
	}
	return operations, nil
}

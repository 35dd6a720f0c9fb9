package operation

import (
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// roundBytes ends a round, by the documents that its updates have read and made. The rest wait for the next round.
const roundBytes = 4 << 20

// Step is one operation in a log entry. The entry's batch has one change for each step.
type Step struct {
	// Item is the operation's place in its request.
	Item int `json:"item,omitempty"`
	Action
	// Read, if it is set, is the version that the master read, or 0 for no document. If the
	// id has another when the entry is applied, this step and the id's later ones stay pending.
	Read *uint64 `json:"read,omitempty"`
	// Verdict, unless it is Pending, is the outcome of a step that the master has found to change nothing.
	Verdict Outcome `json:"verdict,omitempty"`
}

// Round is the steps that one log entry takes for a request.
type Round struct {
	Steps []Step
	Batch store.Batch
	// Reasons explains the steps with the verdict Invalid, by item.
	Reasons map[int]string
}

// Planner turns operations into steps.
type Planner struct {
	// Read returns an id's document and version, or nil and 0.
	Read func(id []byte) (source []byte, version uint64, err error)
	// Check returns why a merged document cannot be stored, or nil.
	Check func(id, source []byte) error
	// GiveUp gives every update the verdict Contended.
	GiveUp bool
}

// draft is a document as the steps so far would leave it.
type draft struct {
	read    bool
	source  []byte
	version uint64
}

// Plan returns the next round for the operations that are pending. It has at least one step if any is.
func (p Planner) Plan(operations []Operation, results Results) (Round, error) {
	drafts := map[string]*draft{}
	for i, op := range operations {
		if op.Kind == Update && results[i].Outcome == Pending && !p.GiveUp {
			drafts[string(op.ID)] = &draft{}
		}
	}
	round := Round{Reasons: map[int]string{}}
	var packer store.Packer
	for i, bytes := 0, 0; i < len(operations) && bytes < roundBytes; i++ {
		if results[i].Outcome != Pending {
			continue
		}
		op := operations[i]
		step, source := Step{Item: i, Action: op.Action}, op.Source
		if d := drafts[string(op.ID)]; d != nil {
			if !d.read {
				var err error
				if d.source, d.version, err = p.Read(op.ID); err != nil {
					return Round{}, err
				}
				d.read, step.Read = true, new(d.version)
			}
			bytes += len(d.source)
			source, step.Verdict = p.advance(d, op, func(err error) { round.Reasons[i] = err.Error() })
			bytes += len(source)
		} else if op.Kind == Update {
			source, step.Verdict = nil, Contended
		}
		round.Steps = append(round.Steps, step)
		packer.Add(slot.KeyOf(op.ID), op.ID, source)
	}
	round.Batch = packer.Finish()
	return round, nil
}

// advance applies an operation to a draft. It returns what to store, or the verdict on an operation that changes nothing.
func (p Planner) advance(d *draft, op Operation, explain func(error)) ([]byte, Outcome) {
	if refusal := op.Refusal(d.version); refusal != Pending {
		return nil, refusal
	}
	source := op.Source
	if op.Kind == Update {
		merged, changed, err := Merge(d.source, op.Source)
		if err == nil && !changed {
			return nil, Unchanged
		}
		if err == nil {
			err = p.Check(op.ID, merged)
		}
		if err != nil {
			explain(err)
			return nil, Invalid
		}
		source = merged
	}
	d.source, d.version = source, unnumbered
	if op.Kind == Delete {
		d.version = 0
	}
	return source, Pending
}

// PlanWithoutUpdates returns the one round of a request that has no update. Its batch goes to the log and the stores as it is.
func PlanWithoutUpdates(actions []Action, batch store.Batch) Round {
	steps := make([]Step, len(actions))
	for i, action := range actions {
		steps[i] = Step{Item: i, Action: action}
	}
	return Round{Steps: steps, Batch: batch}
}

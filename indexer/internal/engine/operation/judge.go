package operation

import (
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// Decision is what a round does.
type Decision struct {
	// Batch holds the changes to store.
	Batch store.Batch

	results Results
	// numberedBy maps an item to the change of Batch whose version its result takes.
	numberedBy map[int]int
}

// trail is what the steps so far have done to one id.
type trail struct {
	version uint64
	// change is the place in the decided batch of the id's last change, if version is unnumbered.
	change int
	// stale is true once the id's further steps rest on a document that is not the stored one.
	stale bool
}

// Judge decides the steps of a round in order. before has the results of the request's earlier rounds, and a step
// whose item has one is not taken again. versionOf returns a stored document's version, or 0 if there is none.
// The decision depends on nothing else, so it is the same on every row.
func Judge(steps []Step, batch store.Batch, before Results, versionOf func(slot.Key) uint64) (Decision, error) {
	keys, err := batch.Keys()
	if err != nil || len(keys) != len(steps) {
		return Decision{}, errMalformed
	}
	d := Decision{Batch: batch, results: slices.Clone(before), numberedBy: map[int]int{}}
	trails, stored, changes := map[slot.Key]trail{}, make([]bool, len(steps)), 0
	for i, step := range steps {
		if step.Item < 0 || step.Item >= len(before) {
			return Decision{}, errMalformed
		}
		t, seen := trails[keys[i]]
		if !seen {
			t.version = versionOf(keys[i])
		}
		t.stale = t.stale || d.results[step.Item].Outcome != Pending || step.Read != nil && *step.Read != t.version
		if !t.stale {
			outcome := step.outcome(t.version)
			switch outcome {
			case Created, Updated:
				t.version, t.change, stored[i] = unnumbered, changes, true
				changes++
			case Deleted:
				t.version, stored[i] = 0, true
				changes++
			}
			d.results[step.Item] = Result{Outcome: outcome, Version: t.version}
			if t.version == unnumbered {
				d.numberedBy[step.Item] = t.change
			}
		}
		trails[keys[i]] = t
	}
	if changes < len(steps) {
		d.Batch, err = only(batch, stored)
	}
	return d, err
}

// outcome returns what the step does to a document with this version.
func (s Step) outcome(version uint64) Outcome {
	switch refusal := s.Refusal(version); {
	case refusal != Pending:
		return refusal
	case s.Verdict != Pending:
		return s.Verdict
	case s.Kind == Delete:
		return Deleted
	case version == 0:
		return Created
	}
	return Updated
}

// only returns the changes for which kept is true.
func only(batch store.Batch, kept []bool) (store.Batch, error) {
	if !slices.Contains(kept, true) {
		return nil, nil
	}
	i := -1
	return batch.Unless(func(store.Change) bool {
		i++
		return i >= len(kept) || !kept[i]
	})
}

// Results returns the results of the request so far, given the version that the store gave each change of Batch.
func (d Decision) Results(versions []uint64) Results {
	for item, change := range d.numberedBy {
		d.results[item].Version = versions[change]
	}
	return d.results
}

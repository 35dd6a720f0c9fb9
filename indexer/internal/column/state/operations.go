package state

import (
	"cmp"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/operation"
)

const (
	// MaxOperations bounds the operations that a column takes in one request, and so the results that a session holds.
	MaxOperations = 1000
	// Results of up to smallResultBytes stay for as long as their session. The larger ones together have maxResultBytes, and the oldest go first.
	smallResultBytes = 32
	maxResultBytes   = 4 << 20
)

// Operations is one round of a request of operations. The request's results so far are in the write's session.
type Operations struct {
	// Count is the number of operations in the request.
	Count int              `json:"count"`
	Steps []operation.Step `json:"steps"`
}

// Results returns what has become of the operations of a session's request. All are pending if none has reached the log.
func (s *State) Results(name string, sequence uint64, count int) (operation.Results, error) {
	if count < 1 || count > MaxOperations {
		return nil, errcode.Errorf(errcode.Invalid, "a column takes 1 to %d operations at a time, not %d", MaxOperations, count)
	}
	s.mu.RLock()
	last, known := s.sessions[name]
	s.mu.RUnlock()
	if !known || last.Sequence < sequence {
		return make(operation.Results, count), nil
	}
	results, err := operation.DecodeResults(last.Results)
	if err != nil || last.Sequence > sequence || len(results) != count {
		return nil, errcode.Errorf(errcode.Unavailable, "the column no longer knows the results of the operations, which may have been applied")
	}
	return results, nil
}

// applyOperations judges the steps of a round, stores those that go ahead, and records the results in the session.
func (s *State) applyOperations(index, term uint64, c *Collection, w *Write) (any, error) {
	before, refusal := s.Results(w.Session, w.Sequence, w.Operations.Count)
	if refusal == nil && !before.Settled() {
		refusal = RefuseWrite(c.Name, c.Mapping())
	}
	if refusal != nil {
		return refusal, nil
	}
	decision, err := operation.Judge(w.Operations.Steps, w.Batch, before, c.Documents.Version)
	if err != nil {
		return errcode.Errorf(errcode.Invalid, "%v", err), nil
	}
	var versions []uint64
	w.Batch = decision.Batch
	replaced, err := s.appendNumbered(index, term, c, w, func(version uint64) { versions = append(versions, version) })
	if err != nil {
		return nil, err
	}
	results := decision.Results(versions).Encode()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lastWrite = w.At
	s.sessions.record(w.Session, session{Sequence: w.Sequence, At: w.At, Results: results, Index: index})
	if len(results) > smallResultBytes {
		s.sessions.forgetOldResults()
	}
	return replaced, nil
}

// forgetOldResults keeps the large results within their bound. A session that loses its results still refuses a repeat.
func (s sessions) forgetOldResults() {
	var (
		holders []string
		total   int
	)
	for name, other := range s {
		if len(other.Results) > smallResultBytes {
			holders, total = append(holders, name), total+len(other.Results)
		}
	}
	if total <= maxResultBytes {
		return
	}
	slices.SortFunc(holders, func(a, b string) int { return cmp.Compare(s[a].Index, s[b].Index) })
	for ; total > maxResultBytes*3/4; holders = holders[1:] {
		oldest := s[holders[0]]
		total -= len(oldest.Results)
		oldest.Results = nil
		s[holders[0]] = oldest
	}
}

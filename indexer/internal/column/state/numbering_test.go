package state

import (
	"fmt"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/operation"
)

// fiftyChanges is documents whose busiest slot has had 50 changes.
type fiftyChanges struct {
	Documents
	empty bool
}

func (d fiftyChanges) HighestSequence() uint64 { return 50 }
func (d fiftyChanges) Empty() bool             { return d.empty }

func TestTheBaseOfVersionsRisesWhereUnknownOnesMayLieBehind(t *testing.T) {
	for name, c := range map[string]struct {
		term, clock      uint64
		empty, recovered bool
		want             uint64
	}{
		"in the same term":                      {term: 1, clock: 5000, want: 1000},
		"in a new term":                         {term: 2, clock: 5000, want: 5000},
		"in a collection that a restore fills":  {term: 1, clock: 5000, empty: true, want: 5000},
		"under a master whose clock is behind":  {term: 2, clock: 10, want: 1000},
		"after a recovery":                      {term: 2, clock: 5000, recovered: true, want: 5000},
		"after a recovery, with a clock behind": {term: 2, clock: 1040, recovered: true, want: 1000 + lostChanges},
		"and then only once":                    {term: 1, clock: 10, recovered: true, empty: true, want: 1000},
	} {
		g := &Group{}
		if c.recovered {
			g.Generation = 1
		}
		got := numbering{Base: 1000, Term: 1}.before(c.clock, c.term, g, fiftyChanges{empty: c.empty})
		if got != (numbering{Base: c.want, Term: c.term}) {
			t.Errorf("%s: %+v, want the base %d", name, got, c.want)
		}
	}
}

func TestAnAbsurdClockLeavesVersionsInRange(t *testing.T) {
	if early, late := VersionClock(time.Unix(0, 0)), VersionClock(time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)); early != 1 || late > operation.MaxVersion/2+1 {
		t.Errorf("the clocks are %d and %d", early, late)
	}
}

func TestSessionsHoldBoundedResultsAndNeverTakeAForgottenRequestForNew(t *testing.T) {
	s := &State{sessions: sessions{}}
	results := make(operation.Results, MaxOperations)
	for i := range results {
		results[i] = operation.Result{Outcome: operation.Created, Version: uint64(i%2) << 50}
	}
	const requests = 1000
	for i := range uint64(requests) {
		s.sessions.record(fmt.Sprint(i), session{Sequence: 1, Results: results.Encode(), Index: i})
		s.sessions.forgetOldResults()
	}
	held := 0
	for _, other := range s.sessions {
		held += len(other.Results)
	}
	if newest, err := s.Results(fmt.Sprint(requests-1), 1, MaxOperations); err != nil || !newest.Settled() || held > maxResultBytes {
		t.Errorf("the sessions hold %d bytes, and the newest gives %v", held, err)
	}
	if _, err := s.Results("0", 1, MaxOperations); !errcode.Is(err, errcode.Unavailable) {
		t.Errorf("a request whose results are forgotten gives %v", err)
	}
}

package replication

import (
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

func TestAWitnessKeepsWhatNoMajorityOfRowsHolds(t *testing.T) {
	row := func(id state.MemberID, number int) state.Member {
		return state.Member{ID: id, Place: state.Place{Row: number}, Voter: true}
	}
	two := []state.Member{row(1, 0), row(2, 1), {ID: 3, Place: state.Place{Witness: true}, Voter: true}}
	four := append([]state.Member{row(4, 2), row(5, 3)}, two...)
	for _, c := range []struct {
		rows    int
		members []state.Member
		matches map[uint64]uint64
		want    retention
	}{
		{2, two, map[uint64]uint64{1: 90, 2: 40, 3: 90}, retention{rows: 40, following: 40, witness: 40}},
		{2, two, map[uint64]uint64{1: 90, 2: 80, 3: 10}, retention{rows: 10, following: 80, witness: 80}},
		{2, two, map[uint64]uint64{1: 120, 2: 110, 3: 110}, retention{rows: 100, following: 100, witness: 100}},
		{2, []state.Member{two[0], two[2]}, map[uint64]uint64{1: 90, 3: 90}, retention{rows: 90, following: 90}},
		{4, four, map[uint64]uint64{1: 90, 2: 90, 3: 90, 4: 20}, retention{following: 20, witness: 20}},
		// From three rows to two: what only the dropped row shares with the master must stay on the witness.
		{2, append([]state.Member{row(4, 2)}, two...), map[uint64]uint64{1: 90, 2: 40, 3: 90, 4: 90}, retention{rows: 40, following: 40, witness: 40}},
		{2, []state.Member{two[0], two[1], row(4, 2), {ID: 3, Place: two[2].Place}}, map[uint64]uint64{1: 90, 2: 40, 4: 90}, retention{following: 40, witness: 40}},
		// From four rows to two: while five members vote, two rows are no majority.
		{2, four, map[uint64]uint64{1: 90, 2: 90, 3: 90, 4: 20, 5: 10}, retention{rows: 10, following: 10, witness: 20}},
	} {
		g := &state.Group{Members: c.members, Plan: client.Plan{Columns: []client.ColumnPlan{{Rows: make([]string, c.rows)}}}}
		if got := retain(g, 0, 100, c.matches, func(id state.MemberID) bool { return id != 3 }); got != c.want {
			t.Errorf("%v: %+v", c.matches, got)
		}
	}
}

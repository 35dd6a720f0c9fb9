package column

import (
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

func TestAWitnessKeepsWhatNoMajorityOfRowsHolds(t *testing.T) {
	two := []member{voter(1, row0), voter(2, row1), voter(3, witnessPlace)}
	four := append([]member{voter(4, row2), voter(5, Place{Row: 3})}, two...)
	for _, c := range []struct {
		rows    int
		members []member
		matches map[uint64]uint64
		want    retention
	}{
		{2, two, map[uint64]uint64{1: 90, 2: 40, 3: 90}, retention{rows: 40, following: 40, witness: 40}},
		{2, two, map[uint64]uint64{1: 90, 2: 80, 3: 10}, retention{rows: 10, following: 80, witness: 80}},
		{2, two, map[uint64]uint64{1: 120, 2: 110, 3: 110}, retention{rows: 100, following: 100, witness: 100}},
		{2, []member{two[0], two[2]}, map[uint64]uint64{1: 90, 3: 90}, retention{rows: 90, following: 90}},
		{4, four, map[uint64]uint64{1: 90, 2: 90, 3: 90, 4: 20}, retention{following: 20, witness: 20}},
	} {
		g := group{Plan: client.Plan{Columns: []client.ColumnPlan{{Rows: make([]string, c.rows)}}}}
		if got := retain(c.members, g.enoughRows(0), 100, c.matches, func(id memberID) bool { return id != 3 }); got != c.want {
			t.Errorf("%v: %+v", c.matches, got)
		}
	}
}

package state

import (
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

func TestAPlanThatAColumnCannotFollowIsRefused(t *testing.T) {
	for name, c := range map[string]client.ColumnPlan{
		"no rows":           {},
		"even, no witness":  {Rows: []string{"a:1", "b:1"}},
		"odd, with witness": {Rows: []string{"a:1"}, Witness: "w:1"},
		"no port":           {Rows: []string{"a"}},
	} {
		if CheckPlan(client.Plan{Columns: []client.ColumnPlan{c}}, 0) == nil {
			t.Errorf("%s was taken", name)
		}
	}
	plan := client.Plan{Columns: []client.ColumnPlan{{Rows: []string{"a:1", "[::1]:1"}, Witness: "w:1"}}}
	if err := CheckPlan(plan, 0); err != nil || CheckPlan(plan, 1) == nil {
		t.Errorf("a good plan gave %v, or was taken for a column that it lacks", err)
	}
}

package crawl

import (
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
)

func TestOneRequestHasTheForegroundUntilItLapses(t *testing.T) {
	var all priorities
	now := time.Now()
	for i, step := range []struct {
		after time.Duration
		name  string
		renew bool
		want  client.Priority
	}{
		{0, "a", false, client.PriorityForeground}, {0, "b", false, client.PriorityForeground}, {0, "a", true, client.PriorityHigh},
		{0, "b", true, client.PriorityForeground}, {0, "c", true, client.PriorityHigh}, {priorityLife + 1, "c", true, client.PriorityForeground},
	} {
		now = now.Add(step.after)
		next, got, err := all.at(now).with(client.Prioritization{Name: step.name, Priority: client.PriorityForeground, Renew: step.renew}, now)
		if all = next; got != step.want || err != nil {
			t.Errorf("step %d: %s, %v, want %s", i, got, err, step.want)
		}
	}
}

package mergeheap

import (
	"math/rand/v2"
	"slices"
	"testing"
)

type run struct{ rest []int }

func (r *run) Before(other *run) bool { return r.rest[0] < other.rest[0] }

func TestRunsComeOutInOneOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for runs := range 20 {
		var h Heap[*run]
		var want, got []int
		for range runs {
			r := &run{random.Perm(30)[:1+random.IntN(9)]}
			slices.Sort(r.rest)
			h, want = append(h, r), append(want, r.rest...)
		}
		for h.Init(); len(h) > 0; {
			if got, h[0].rest = append(got, h[0].rest[0]), h[0].rest[1:]; len(h[0].rest) == 0 {
				h.Ended()
			} else {
				h.Advanced()
			}
		}
		if slices.Sort(want); !slices.Equal(got, want) {
			t.Errorf("%d runs gave %v", runs, got)
		}
	}
}

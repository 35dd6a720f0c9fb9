package heap

import (
	"slices"
	"testing"
)

func TestASmallHeapGetsALargerShareOfGarbage(t *testing.T) {
	for live, want := range map[uint64]int{0: 400, 4 << 20: 400, 20 << 20: 80, 40 << 20: 40, 1 << 40: 40} {
		if got := percentFor(live); got != want {
			t.Errorf("%d bytes get %d%%, want %d%%", live, got, want)
		}
	}
}

func TestMemoryGoesBackOnceAfterWorkHasEnded(t *testing.T) {
	var (
		idle      idleness
		allocated uint64
		returned  []int
	)
	for look, kibibytes := range []uint64{9000, 1, 900, 1, 1, 1, 1, 900, 1, 1, 1} {
		if allocated += kibibytes << 10; idle.due(allocated) {
			returned = append(returned, look)
		}
	}
	if !slices.Equal(returned, []int{4}) {
		t.Errorf("it went back at the looks %v", returned)
	}
}

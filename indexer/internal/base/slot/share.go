package slot

import (
	"sync"
)

// shares holds, by the number of columns, the slots of each.
var shares sync.Map

// Share returns the slots that a column should own in a cluster of so many columns.
//
// Shares differ by at most one slot. Each further column takes its share from those before it and
// nothing else changes hands, so between any two sizes only the slots that must move do.
// Every row must compute the same shares, in every release.
func Share(column, columns int) Set {
	if column >= columns {
		return Set{}
	}
	all, known := shares.Load(columns)
	if !known {
		all, _ = shares.LoadOrStore(columns, deal(columns))
	}
	return all.([]Set)[column]
}

func deal(columns int) []Set {
	var (
		owner [Count]int
		sizes = []int{Count}
	)
	for added := 1; added < columns; added++ {
		sizes = append(sizes, 0)
		for slot := Count - 1; slot >= 0; slot-- {
			if from := owner[slot]; sizes[from] > (Count-from+added)/(added+1) {
				owner[slot] = added
				sizes[from]--
				sizes[added]++
			}
		}
	}
	dealt := make([]Set, columns)
	for slot, column := range owner {
		dealt[column].add(slot, slot)
	}
	return dealt
}

package catalog

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/sensor"
)

// Settings steer indexing and merging. They bear the names of Index Server's registry entries.
type Settings struct {
	MaxWordLists          int
	MaxWordlistSize       int64
	MinSizeMergeWordlists int64
	MaxIndexes            int
	MaxIdealIndexes       int
	// MaxFreshCount is 0 to let it grow with the master index, which keeps the cost of a load at N log N.
	MaxFreshCount int64
	// These three are 0 to let them grow with the volume.
	MinDiskFreeForceMerge, MaxShadowFreeForceMerge, MaxShadowIndexSize int64
}

// WithDefaults fills in the settings that are zero. Under a small memory limit,
// which is 0 for none, the sizes shrink: building a word list takes about five times its documents.
func (s Settings) WithDefaults(memoryLimit int64) Settings {
	share := min(2<<20, cmp.Or(memoryLimit, math.MaxInt64)/64+1)
	s.MaxWordLists = cmp.Or(s.MaxWordLists, 20)
	s.MaxWordlistSize = cmp.Or(s.MaxWordlistSize, share)
	s.MinSizeMergeWordlists = cmp.Or(s.MinSizeMergeWordlists, 3*share)
	s.MaxIndexes = cmp.Or(s.MaxIndexes, 16)
	s.MaxIdealIndexes = cmp.Or(s.MaxIdealIndexes, 5)
	return s
}

// Conditions is the state of the row and its machine.
type Conditions struct {
	sensor.Readings
	// SuspendedAt is the log index at which indexing was suspended, or 0.
	SuspendedAt uint64
	// Lent is true while a move reads the store in the order of the log, which a compaction would lose.
	Lent  bool
	Trace bool
	// ClusterVersion says which formats may be written.
	ClusterVersion compat.Version
}

// Why work waits.
const (
	suspended = "indexing is suspended"
	lowMemory = "memory is near its limit"
	diskFull  = "the disk is too full"
	onBattery = "the machine runs on a battery"
	queryLoad = "the query load is high"
	stopped   = "the collection is stopped"
)

// demand is what a merge asks of the machine.
type demand struct {
	// optional merges only make searches faster. One that frees memory goes on when that is low.
	optional, freesMemory bool
	bytes                 int64
}

// pauseReason returns why a master merge that runs must pause, if it must. A suspension lets it finish (MS-FSIADM 3.1.1).
func (c Conditions) pauseReason(d demand) string {
	switch {
	case c.LowMemory && !d.freesMemory:
		return lowMemory
	case c.Battery && d.optional:
		return onBattery
	case c.UserActive && d.optional:
		return queryLoad
	}
	return ""
}

// startBlocker returns why a merge cannot start, if it cannot.
func (c Conditions) startBlocker(d demand, space disk.Space) string {
	switch {
	case c.SuspendedAt > 0:
		return suspended
	case space.Room() <= max(0, d.bytes):
		return diskFull
	}
	return c.pauseReason(d)
}

const (
	// flushAge bounds how long a change lives in word lists alone, and so what a restart must index again.
	flushAge = 30 * time.Second
	// bulkLoadTime is how long after a full word list a bulk load is taken to go on.
	bulkLoadTime  = 2 * time.Second
	minFreshCount = 500_000
	maxMergeWidth = 10
	// maxPersistent is Index Server's limit on persistent indexes. At it, shadow merges wait for the others.
	maxPersistent = 255
)

// Tier sums up the segments of one kind.
type Tier struct {
	Segments          int
	Documents, Active int64
	Bytes             int64
	// After, Last and Built span the segments' SegmentInfo.
	After, Last uint64
	Built       int64
}

// Add takes in the segments of another tier.
func (t *Tier) Add(other Tier) {
	if other.Segments == 0 {
		return
	}
	if t.Segments == 0 || other.After < t.After {
		t.After = other.After
	}
	t.Segments += other.Segments
	t.Documents += other.Documents
	t.Active += other.Active
	t.Bytes += other.Bytes
	t.Last, t.Built = max(t.Last, other.Last), max(t.Built, other.Built)
}

// shape is all that the choice of a merge depends on.
type shape struct {
	tiers [kinds]Tier
}

func (v *View) shape() shape {
	var s shape
	for _, p := range v.parts {
		s.tiers[p.info.Kind].Add(Tier{
			Segments: 1, Documents: int64(p.Segment.Docs()), Active: int64(p.live()), Bytes: p.info.Size,
			After: p.info.After, Last: p.info.Last, Built: p.info.Built,
		})
	}
	return s
}

func (s shape) persistent() int { return s.tiers[Shadow].Segments + s.tiers[Master].Segments }

// flushDue reports whether the word lists should become a shadow index.
func (s shape) flushDue(settings Settings) bool {
	lists := s.tiers[WordList]
	return lists.Segments > settings.MaxWordLists || lists.Bytes > settings.MinSizeMergeWordlists
}

// crowded reports whether indexing must wait for a shadow merge. This bounds the memory of word lists.
func (s shape) crowded(settings Settings) bool {
	lists := s.tiers[WordList]
	return lists.Segments > 2*settings.MaxWordLists || lists.Bytes > 3*settings.MinSizeMergeWordlists
}

// trigger is why a master merge starts.
type trigger string

const (
	byRequest    trigger = "a request"
	byShadowSize trigger = "maxShadowIndexSize"
	byDiskSpace  trigger = "minDiskFreeForceMerge"
	byFreshCount trigger = "maxFreshCount"
	byTime       trigger = "masterMergeTime"
)

func (t trigger) optional() bool { return t == byFreshCount || t == byTime }

// merged reports whether a master merge would change nothing.
func (s shape) merged() bool {
	return s.tiers[WordList].Segments+s.tiers[Shadow].Segments == 0 && s.tiers[Master].Active == s.tiers[Master].Documents
}

// masterTrigger returns why all indexes should become the master index, unasked, or "". night is true from MasterMergeTime until it is served.
// During a bulk load, the default count of fresh documents waits: the merge would be out of date before it was done.
func (s shape) masterTrigger(settings Settings, space disk.Space, night, bulkLoad bool) trigger {
	master, shadow := s.tiers[Master], s.tiers[Shadow]
	fresh := s.tiers[WordList].Documents + shadow.Documents + master.Documents - master.Active
	percent := func(n int64) int64 { return space.Total / 100 * n }
	switch {
	case shadow.Bytes > cmp.Or(settings.MaxShadowIndexSize, percent(15)):
		return byShadowSize
	case space.Free < cmp.Or(settings.MinDiskFreeForceMerge, percent(15)) && shadow.Bytes > cmp.Or(settings.MaxShadowFreeForceMerge, percent(5)):
		return byDiskSpace
	case fresh > cmp.Or(settings.MaxFreshCount, max(minFreshCount, master.Active)) && (!bulkLoad || settings.MaxFreshCount > 0):
		return byFreshCount
	case night && !s.merged():
		return byTime
	}
	return ""
}

// nextShadowMerge picks shadow indexes to merge with each other, by their place
// in sizes, which lists those that no master merge has claimed.
func (s shape) nextShadowMerge(sizes []int64, settings Settings, idle bool) (chosen []int, annealing bool) {
	const headroom = 16
	switch excess := s.persistent() - settings.MaxIdealIndexes; {
	case len(sizes) < 2:
	case len(sizes) > settings.MaxIndexes || s.persistent() > maxPersistent-headroom:
		return mostEvenSizes(sizes), false
	case idle && excess > 0:
		return bySize(sizes)[:min(len(sizes), excess+1)], true
	}
	return nil, false
}

func bySize(sizes []int64) []int {
	order := make([]int, len(sizes))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(sizes[a], sizes[b]) })
	return order
}

// mostEvenSizes picks some of like size.
func mostEvenSizes(sizes []int64) []int {
	var best []int
	order, lowest := bySize(sizes), math.Inf(1)
	for from := range order {
		sum := float64(sizes[order[from]])
		for to := from + 1; to < min(from+maxMergeWidth, len(order)); to++ {
			largest := float64(sizes[order[to]])
			sum += largest
			// An even merge multiplies the size of every input; of two that are as even, the small one is cheaper.
			if cost := largest / sum * math.Pow(sum, 0.1); cost < lowest {
				best, lowest = order[from:to+1], cost
			}
		}
	}
	return best
}

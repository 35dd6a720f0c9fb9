package catalog

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// stampOf returns the stamp of the parts together. An index with no segment lacks nothing.
func stampOf(parts []part) mapping.Stamp {
	stamp := mapping.Stamp{Generation: math.MaxUint64}
	for _, p := range parts {
		stamp = stamp.Merge(p.info.Stamp)
	}
	return stamp
}

// Serves reports whether the view holds the fields that a search under m reads.
// It does not if this row has missed a rebuild, or if m is from before the last switch.
func (v *View) Serves(m mapping.Mapping) bool { return v.stamp.Serves(m) }

// Reaches reports whether every segment of the index has the definitions of a generation.
func (c *Catalog) Reaches(generation uint64) bool { return c.peek().stamp.Generation >= generation }

// RebuildDue reports whether a change of the fields, or an upgrade, has left the index outdated.
func (c *Catalog) RebuildDue() bool { return c.outdated() != "" }

// outdated returns why the index must be rebuilt from the store although it is sound, or "".
func (c *Catalog) outdated() string {
	if !c.Reaches(c.orders().Fields.TargetGeneration()) {
		return "the definition of a field has changed"
	}
	view := c.View()
	defer view.Release()
	// Until the upgrade is complete, a master of the first release may drop the columns again.
	lacksColumns := func(p part) bool { return p.Segment.LacksColumns() }
	if c.scheduler.Conditions().ClusterVersion >= compat.V2 && slices.ContainsFunc(view.parts, lacksColumns) {
		return "an earlier release has left the values of a text field out of it"
	}
	return ""
}

// outdatedWithRoom is outdated, but returns "" while the disk lacks room for the rebuild. Merges then go on, since they may make room.
func (c *Catalog) outdatedWithRoom() string {
	reason := c.outdated()
	if reason == "" {
		return ""
	}
	view := c.View()
	defer view.Release()
	if c.dir.Space().Room() <= rebuildCopies*liveBytes(view.parts) {
		return ""
	}
	return reason
}

// dropRetired returns the choice of fields that a merge leaves out, and notes it in the stamp of the merge's output.
func (c *Catalog) dropRetired(output *SegmentInfo) func(indexName string) bool {
	m := c.orders().Fields
	output.Stamp.Switched = max(output.Stamp.Switched, m.Switched)
	return m.IsRetired
}

// hasRetired reports whether a merge would leave out a field of the part.
func (c *Catalog) hasRetired(p part) bool {
	return slices.ContainsFunc(slices.Collect(p.Segment.FieldNames), c.orders().Fields.IsRetired)
}

// Rebuild is how far a master has come with replacing an outdated index.
type Rebuild struct {
	// Due is true from when the index is outdated until it has been replaced.
	Due bool `json:"due,omitempty"`
	// Progress is from 0 to 1.
	Progress float64 `json:"progress,omitempty"`
	// Waiting is why it cannot go on.
	Waiting string `json:"waiting,omitempty"`
}

// Rebuild returns the state of the rebuild that a change of the fields, or an upgrade, calls for.
func (l *Leader) Rebuild() Rebuild {
	stats, hasRoom := l.Stats(), l.outdatedWithRoom() != ""
	if !l.RebuildDue() {
		return Rebuild{Progress: 1}
	}
	rebuild := Rebuild{Due: true, Waiting: cmp.Or(stats.Work[Master].Waiting, *l.flushBlocker.Load())}
	if running := stats.Work[Master].Running > 0 && !stats.Merges.Master; running {
		rebuild.Progress = stats.Work[Master].Progress
	} else if !hasRoom {
		rebuild.Waiting = diskFull
	}
	if rebuild.Waiting == "" && len(stats.Retries) > 0 {
		rebuild.Waiting = fmt.Sprintf("%s fails: %v", stats.Retries[0].Job, stats.Retries[0].Cause)
	}
	return rebuild
}

package state

import (
	"cmp"
	"net"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/sensor"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

// StayingColumns counts the columns that do not retire.
func StayingColumns(plan client.Plan) int {
	if first := slices.IndexFunc(plan.Columns, func(c client.ColumnPlan) bool { return c.Retiring }); first >= 0 {
		return first
	}
	return len(plan.Columns)
}

// Share returns the slots that the plan gives a column.
func (g *Group) Share(column int) slot.Set { return slot.Share(column, StayingColumns(g.Plan)) }

// CheckPlan refuses a plan that a column could not follow.
func CheckPlan(plan client.Plan, column int) error {
	if len(plan.Columns) <= column || len(plan.Columns) > client.MaxColumns {
		return errcode.Errorf(errcode.Invalid, "the plan has %d columns, and must have %d to %d", len(plan.Columns), column+1, client.MaxColumns)
	}
	for number, c := range plan.Columns {
		if len(c.Rows) < 1 || len(c.Rows) > client.MaxRows {
			return errcode.Errorf(errcode.Invalid, "column %d has %d rows, and must have 1 to %d", number, len(c.Rows), client.MaxRows)
		}
		if c.Retiring != (number >= max(1, StayingColumns(plan))) {
			return errcode.Errorf(errcode.Invalid, "only the last columns can retire, and never column 0")
		}
		if even := len(c.Rows)%2 == 0; even != (c.Witness != "") {
			return errcode.Errorf(errcode.Invalid, "column %d must have a witness if, and only if, its number of rows is even", number)
		}
		for _, place := range Places(c) {
			address := Seat{Column: number, Place: place}.Target(plan).Address
			if _, _, err := net.SplitHostPort(address); err != nil {
				return errcode.Errorf(errcode.Invalid, "column %d has the address %q, which is not host:port", number, address)
			}
		}
	}
	return nil
}

// CatalogSettings returns the settings for indexing and merging, with their defaults.
func (g *Group) CatalogSettings(memoryLimit int64) catalog.Settings {
	s := g.Plan.Settings
	return catalog.Settings{
		MaxWordLists: s.MaxWordLists, MaxWordlistSize: s.MaxWordlistSize, MinSizeMergeWordlists: s.MinSizeMergeWordlists,
		MaxIndexes: s.MaxIndexes, MaxIdealIndexes: s.MaxIdealIndexes, MaxFreshCount: s.MaxFreshCount, MinDiskFreeForceMerge: s.MinDiskFreeForceMerge,
		MaxShadowFreeForceMerge: s.MaxShadowFreeForceMerge, MaxShadowIndexSize: s.MaxShadowIndexSize,
	}.WithDefaults(memoryLimit)
}

// Thresholds returns the settings for measuring the machine, with their defaults.
func (g *Group) Thresholds(memoryLimit int64) sensor.Thresholds {
	s := g.Plan.Settings
	return sensor.Thresholds{
		MemoryLimit: memoryLimit, IOPressure: float64(cmp.Or(s.HighIOPressure, 60)), QueriesPerSecond: float64(cmp.Or(s.UserActiveQueries, 500)),
		IdleInterval: time.Duration(cmp.Or(s.MaxMergeInterval, 600)) * time.Second, IdlePercent: float64(cmp.Or(s.MinMergeIdleTime, 90)),
		Nightly: time.Duration(s.MasterMergeTime) * time.Minute,
	}
}

// PropertyCacheBytes returns how much property cache a row keeps in memory.
func (g *Group) PropertyCacheBytes() int64 {
	return cmp.Or(g.Plan.Settings.PropertyStoreMappedCache, 16<<20)
}

// QueueLimits returns the sizes of the master's queues.
func (g *Group) QueueLimits() feed.Limits {
	return feed.Limits{API: cmp.Or(g.Plan.Settings.APIQueueBytes, 64<<20), Spare: cmp.Or(g.Plan.Settings.SpareQueueBytes, 32<<20)}
}

// WitnessLogBytes returns how much log the witness may hold.
func (g *Group) WitnessLogBytes() int64 { return cmp.Or(g.Plan.Settings.WitnessLogBytes, 768<<20) }

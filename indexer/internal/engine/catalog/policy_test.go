package catalog

import (
	"math"
	"slices"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/sensor"
)

var (
	defaults = Settings{}.WithDefaults(0)
	roomy    = disk.Space{Free: 90 << 30, Total: 100 << 30}
)

func TestWordListsAreMergedPastEitherLimit(t *testing.T) {
	for _, c := range []struct {
		lists        Tier
		due, crowded bool
	}{
		{Tier{Segments: 20, Bytes: 6 << 20}, false, false},
		{Tier{Segments: 21}, true, false},
		{Tier{Segments: 1, Bytes: 6<<20 + 1}, true, false},
		{Tier{Segments: 41}, true, true},
		{Tier{Segments: 1, Bytes: 19 << 20}, true, true},
	} {
		if s := (shape{tiers: [kinds]Tier{WordList: c.lists}}); s.flushDue(defaults) != c.due || s.crowded(defaults) != c.crowded {
			t.Errorf("%+v: due %v, crowded %v", c.lists, s.flushDue(defaults), s.crowded(defaults))
		}
	}
}

func TestASmallMemoryLimitShrinksTheDefaultSizes(t *testing.T) {
	small, large := Settings{}.WithDefaults(64<<20), Settings{}.WithDefaults(1<<30)
	if small.MaxWordlistSize>>20 != 1 || small.MinSizeMergeWordlists>>20 != 3 || large != defaults {
		t.Errorf("%+v, %+v", small, large)
	}
}

func TestEachTriggerOfTheGuideStartsAMasterMerge(t *testing.T) {
	large, tight := Tier{Segments: 1, Documents: 2e6, Active: 2e6}, disk.Space{Free: 14 << 30, Total: 100 << 30}
	for name, c := range map[string]struct {
		shadow, master Tier
		settings       Settings
		space          disk.Space
		night          bool
		bulkLoad       bool
		want           trigger
	}{
		"many fresh documents":          {shadow: Tier{Documents: 500_001}, space: roomy, want: byFreshCount},
		"few beside a large master":     {shadow: Tier{Documents: 500_001}, master: large, space: roomy},
		"maxFreshCount":                 {shadow: Tier{Documents: 11}, master: large, settings: Settings{MaxFreshCount: 10}, space: roomy, want: byFreshCount},
		"many, in a bulk load":          {shadow: Tier{Documents: 500_001}, space: roomy, bulkLoad: true},
		"maxFreshCount, in a bulk load": {shadow: Tier{Documents: 11}, settings: Settings{MaxFreshCount: 10}, space: roomy, bulkLoad: true, want: byFreshCount},
		"a mostly dead master":          {master: Tier{Documents: 2e6, Active: 9e5}, space: roomy, want: byFreshCount},
		"large shadows":                 {shadow: Tier{Bytes: 16 << 30}, space: roomy, want: byShadowSize},
		"large shadows go first":        {shadow: Tier{Bytes: 16 << 30}, space: tight, want: byShadowSize},
		"maxShadowIndexSize":            {shadow: Tier{Bytes: 11}, settings: Settings{MaxShadowIndexSize: 10}, space: roomy, want: byShadowSize},
		"middling shadows":              {shadow: Tier{Bytes: 6 << 30}, space: roomy},
		"middling shadows, little disk": {shadow: Tier{Bytes: 6 << 30}, space: tight, want: byDiskSpace},
		"small shadows, little disk":    {shadow: Tier{Bytes: 4 << 30}, space: tight},
		"both disk settings":            {shadow: Tier{Bytes: 11}, settings: Settings{MinDiskFreeForceMerge: 91 << 30, MaxShadowFreeForceMerge: 10}, space: roomy, want: byDiskSpace},
		"the night":                     {shadow: Tier{Segments: 1}, space: roomy, night: true, want: byTime},
		"a night with nothing to do":    {master: large, space: roomy, night: true},
	} {
		if got := (shape{tiers: [kinds]Tier{Shadow: c.shadow, Master: c.master}}).masterTrigger(c.settings, c.space, c.night, c.bulkLoad); got != c.want {
			t.Errorf("%s: %q", name, got)
		}
	}
}

func TestAnIdleRowAnnealsItsSmallestShadowIndexes(t *testing.T) {
	s, sizes := shape{tiers: [kinds]Tier{Shadow: {Segments: 6}, Master: {Segments: 1}}}, []int64{9, 1, 8, 3, 2, 7}
	if chosen, annealing := s.nextShadowMerge(sizes, defaults, true); !annealing || !slices.Equal(chosen, []int{1, 4, 3}) {
		t.Errorf("idle: %v, %v", chosen, annealing)
	}
	if chosen, _ := s.nextShadowMerge(sizes, defaults, false); chosen != nil {
		t.Errorf("busy: %v", chosen)
	}
	s.tiers[Shadow].Segments = 245
	if chosen, annealing := s.nextShadowMerge(sizes, defaults, false); chosen == nil || annealing {
		t.Errorf("near the limit, with most claimed: %v, %v", chosen, annealing)
	}
}

func TestConditionsHoldBackTheRightMerges(t *testing.T) {
	for _, c := range []struct {
		conditions                 Conditions
		space                      disk.Space
		optional, needed, flushing string
	}{
		{Conditions{Readings: sensor.Readings{HighIO: true}}, roomy, "", "", ""},
		{Conditions{Readings: sensor.Readings{Battery: true}}, roomy, onBattery, "", ""},
		{Conditions{Readings: sensor.Readings{UserActive: true}}, roomy, queryLoad, "", ""},
		{Conditions{Readings: sensor.Readings{LowMemory: true}}, roomy, lowMemory, lowMemory, ""},
		{Conditions{SuspendedAt: 7}, roomy, suspended, suspended, suspended},
		{Conditions{}, disk.Space{Free: 60 << 20, Total: 100 << 30}, diskFull, diskFull, diskFull},
	} {
		got := []string{c.conditions.startBlocker(demand{optional: true}, c.space), c.conditions.startBlocker(demand{}, c.space), c.conditions.startBlocker(demand{freesMemory: true}, c.space)}
		if !slices.Equal(got, []string{c.optional, c.needed, c.flushing}) {
			t.Errorf("%+v: %q", c.conditions, got)
		}
	}
	if got := (Conditions{}).startBlocker(demand{bytes: 91 << 30}, roomy); got != diskFull {
		t.Errorf("a merge that cannot fit: %q", got)
	}
}

func TestWithTheDefaultsALoadCostsNLogN(t *testing.T) {
	const flushes, documents = 20_000, 100_000
	var (
		s       shape
		sizes   []int64
		written int64
	)
	for range flushes {
		sizes = append(sizes, documents)
		s.tiers[Shadow].Documents += documents
		if s.tiers[Shadow].Segments = len(sizes); s.masterTrigger(defaults, roomy, false, false) != "" {
			all := s.tiers[Master].Active + s.tiers[Shadow].Documents
			s, sizes, written = shape{tiers: [kinds]Tier{Master: {Segments: 1, Documents: all, Active: all}}}, nil, written+all
		}
		if chosen, _ := s.nextShadowMerge(sizes, defaults, false); chosen != nil {
			var merged int64
			for _, i := range chosen {
				merged, sizes[i] = merged+sizes[i], 0
			}
			sizes, written = append(slices.DeleteFunc(sizes, func(size int64) bool { return size == 0 }), merged), written+merged
		}
		if len(sizes) > defaults.MaxIndexes {
			t.Fatalf("%d shadow indexes", len(sizes))
		}
	}
	if times := float64(written) / flushes / documents; times > math.Log2(flushes) {
		t.Errorf("each document was rewritten %.1f times", times)
	}
}

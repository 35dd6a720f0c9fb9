package indexer

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/column/repair"
)

// RepairConfig says what to repair.
type RepairConfig struct {
	// DataDir is the data directory of an indexer that is not running.
	DataDir string
	// DryRun makes the report, and leaves the data as it is.
	DryRun bool
}

// RepairReport is what a repair has found.
type RepairReport struct {
	// Damage says what was wrong with the files. It is empty for a sound volume, which is left as it is.
	Damage []string `json:"damage,omitempty"`
	// LostEntries counts the entries of the log that could not be mended and were still needed.
	LostEntries uint64 `json:"lostEntries,omitempty"`
	// Notes tells of losses that the lists of documents do not cover.
	Notes       []string             `json:"notes,omitempty"`
	Collections []RepairedCollection `json:"collections"`
	// Kept is the directory with this report, the files that were replaced, and the older versions of lost documents.
	// It is empty if nothing was changed.
	Kept string `json:"kept,omitempty"`
}

// RepairedCollection is one collection after a repair.
type RepairedCollection struct {
	Name string `json:"name"`
	// Documents counts those that it has.
	Documents int64 `json:"documents"`
	// Lost has the ids whose last change is lost. The collection has no document under them.
	// LostUnnamed counts further ones, whose ids are lost too.
	Lost        []string `json:"lost,omitempty"`
	LostUnnamed int      `json:"lostUnnamed,omitempty"`
	// Uncertain has the ids whose documents may be wrong or outdated.
	Uncertain []string `json:"uncertain,omitempty"`
	// Incomplete is true if changes may be lost that these lists do not show. Any document may then be outdated, or have been deleted.
	Incomplete bool `json:"incomplete,omitempty"`
}

// Lossless reports whether the data is known to be whole.
func (r RepairReport) Lossless() bool {
	return r.LostEntries == 0 && len(r.Notes) == 0 && !slices.ContainsFunc(r.Collections, func(c RepairedCollection) bool {
		return len(c.Lost)+c.LostUnnamed+len(c.Uncertain) > 0 || c.Incomplete
	})
}

// Repair mends the damaged data directory of a standalone indexer, or of the only row of a column. It keeps all that is sound,
// and reports what is not. If it is interrupted, the data is as it was, or else the next call finishes the repair.
func Repair(ctx context.Context, config RepairConfig) (report RepairReport, err error) {
	// Taking the lock would create the directory.
	if _, err := os.Stat(config.DataDir); err != nil {
		return report, fmt.Errorf("there is no data directory to repair: %w", err)
	}
	lock, err := disk.Lock(config.DataDir)
	if err != nil {
		return report, err
	}
	defer func() { err = errors.Join(err, lock.Close()) }()
	found, err := repair.Run(ctx, repair.Config{
		Dir: disk.Dir{FS: disk.OS, Path: config.DataDir}, DryRun: config.DryRun, Now: time.Now(),
		StandaloneSeat: Config{Standalone: true}.seat(), StandalonePlan: standalonePlan(),
	})
	if err != nil {
		return report, err
	}
	report = RepairReport{Damage: found.Damage, LostEntries: found.LostEntries, Notes: found.Notes, Collections: []RepairedCollection{}}
	for _, c := range found.Collections {
		report.Collections = append(report.Collections, RepairedCollection(c))
	}
	if found.Kept != "" {
		report.Kept = filepath.Join(config.DataDir, found.Kept)
	}
	return report, nil
}

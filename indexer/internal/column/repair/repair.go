// Package repair owns the repair of a damaged volume that is the only copy of its column.
//
// It works on a stopped volume, and stages all its changes. It salvages the identity, the checkpoint, the log and
// the stores, applies the log around its lost entries, and ends with a checkpoint and an empty log in a new term.
// A document whose last change is lost is taken out, so that no older version passes for the current one.
package repair

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/staging"
	"github.com/colonnade-search/colonnade/indexer/internal/base/panics"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus/raftlog"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

// Config says what to repair. The caller must hold the directory's lock.
type Config struct {
	Dir disk.Dir
	// DryRun makes the report and changes nothing.
	DryRun bool
	// Now names the directory of what is kept, and is the least that new version numbers start from.
	Now time.Time
	// StandaloneSeat and StandalonePlan are what a standalone indexer is founded with.
	StandaloneSeat state.Seat
	StandalonePlan client.Plan
}

// repair is one run.
type repair struct {
	Config
	*findings
	ctx context.Context
	// dir is the volume with the staged changes.
	dir       disk.Dir
	scheduler *catalog.Scheduler

	identity volume.Identity
	// start is the checkpoint to go on from. startLost is true if it was put together from what is left.
	start     state.Checkpoint
	startLost bool
	log       *raftlog.Salvaged
	// births is the result of namesByBirth.
	births map[uint64]string
	// diverged is true once a part of the state's history is known to be missing. lastLost is the last lost entry so far.
	diverged bool
	lastLost uint64
	// lastUnknown is the last lost entry of which it is not known what it held.
	lastUnknown uint64
	// freshBase is above every version number that the volume has given out.
	freshBase uint64
	volume    *volume.Volume
}

// Run repairs a volume, or finishes a repair that was interrupted. It changes nothing of a volume that is sound.
func Run(ctx context.Context, config Config) (Report, error) {
	names, err := config.Dir.List()
	switch {
	case err != nil:
		return Report{}, err
	case slices.Contains(names, staging.PlanName):
		return resume(config)
	case !slices.ContainsFunc(names, volume.OwnedName):
		return Report{}, fmt.Errorf("%s holds no data of an indexer, so there is nothing to repair", config.Dir.Path)
	}
	stage, err := staging.Begin(config.Dir)
	if err != nil {
		return Report{}, err
	}
	r := &repair{Config: config, ctx: ctx, dir: stage.Dir()}
	var report Report
	// A page that the disk cannot give ends the repair with the name of its file.
	err = panics.CatchFaults(func() (err error) {
		report, err = r.stage(keptName(names, config.Now))
		return err
	})
	if err != nil || config.DryRun || len(report.Damage) == 0 {
		report.Kept = ""
		return report, errors.Join(err, stage.Discard())
	}
	return report, stage.Commit(replacedPath(report.Kept))
}

func resume(config Config) (Report, error) {
	if config.DryRun {
		return Report{}, errors.New("an earlier repair was interrupted while it put its files in place; run the repair without a dry run to finish it")
	}
	replaced, err := staging.Finish(config.Dir)
	if err != nil {
		return Report{}, err
	}
	return readReport(config.Dir, replaced)
}

// stage makes all changes in r.dir.
func (r *repair) stage(kept string) (report Report, err error) {
	if r.findings, err = newFindings(r.dir, kept); err != nil {
		return report, err
	}
	defer r.closeOutdated()
	r.scheduler = catalog.NewScheduler(catalog.Environment{
		Settings: func() catalog.Settings { return catalog.Settings{}.WithDefaults(0) },
		// No store is compacted meanwhile, as in a move, since the repair reads back what it has applied.
		Conditions: func() catalog.Conditions { return catalog.Conditions{Lent: true} },
		Report:     func(event catalog.Event) { r.noteDamage(errors.New(event.Message)) },
		Logger:     slog.New(slog.DiscardHandler),
	})
	if r.log, err = raftlog.Salvage(disk.Dir{FS: r.dir.FS, Path: r.dir.Join(volume.LogDirName)}); err != nil {
		return report, err
	}
	defer r.log.Release()
	r.volume = volume.New(volume.Config{Dir: r.dir, Scheduler: r.scheduler, Stored: func(uint64, *state.Write) {}, Configure: func(*client.Settings) {}})
	defer r.volume.Close()
	for _, step := range []func() error{r.salvageRecords, r.refuseUnlessAlone, r.salvageStores, r.volume.Recover, r.replay, r.conclude} {
		if err := cmp.Or(step(), r.ctx.Err()); err != nil {
			return report, err
		}
	}
	return r.writeReport(r.volume)
}

// conclude takes a checkpoint in a new term, and starts an empty log after it.
func (r *repair) conclude() error {
	head := *r.volume.Head()
	head.Index, head.Term = max(head.Index, r.log.Last)+1, max(head.Term, r.log.Term)+1
	if r.diverged {
		// Log indexes are the versions of collections, and some may have been given out that the log no longer knows of.
		head.Index += lostNumbers
	}
	r.volume.SetHead(head)
	for _, c := range r.volume.Collections() {
		if err := r.settle(c); err != nil {
			return fmt.Errorf("collection %q: %w", c.Name, err)
		}
	}
	saved, err := r.volume.Checkpoint()
	if err != nil {
		return err
	}
	if err := errors.Join(r.dir.Remove(volume.LogDirName), r.dir.Remove(volume.ForgetfulName)); err != nil {
		return err
	}
	logDir, err := r.dir.Sub(volume.LogDirName)
	if err != nil {
		return err
	}
	return errors.Join(raftlog.Create(logDir, saved.Index, saved.Term), r.identity.Save(r.dir))
}

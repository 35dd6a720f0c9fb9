package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// maxListed bounds the names in one message.
const maxListed = 8

// restoration feeds a backup through the cluster's own front, so it fits any number of columns.
// Each step is an ordered feed, and so repeating one, even in part, changes nothing.
type restoration struct {
	*Service
	*contents
	job     *job
	objects clusterObjects
}

func (s *Service) checkEmpty(ctx context.Context, j *job) error {
	masters, err := s.awaitSettled(ctx, j)
	counts := countDocuments(masters)
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		if counts[name] > 0 {
			return fail(reasonNotEmpty, "collection %q has documents, and a backup is restored only into an empty cluster", name)
		}
	}
	return err
}

func countDocuments(masters []client.RowStatus) map[string]int64 {
	counts := map[string]int64{}
	for _, master := range masters {
		for _, c := range master.Collections {
			counts[c.Name] += c.Documents
		}
	}
	return counts
}

func (s *Service) restore(ctx context.Context, j *job, d destination, order client.RestoreOrder) error {
	found, err := findRecord(ctx, d, order.Name, order.ID)
	if err != nil {
		return err
	}
	r := &restoration{Service: s, job: j, objects: objectsOf(d, found.ClusterID)}
	if r.contents, err = r.objects.survey(ctx, found.Manifests); errors.Is(err, errSlots) {
		return damage(recordsDir+"/"+recordName(found.Name, found.ID), "does not name all slots")
	} else if err != nil {
		return err
	}
	j.update(found.describe)
	if order.DryRun {
		return nil
	}
	if err := r.awaitClusterVersion(ctx); err != nil {
		return err
	}
	for _, name := range r.collections() {
		if err := r.declare(ctx, name); err != nil {
			return err
		}
	}
	for done := min(order.Steps, len(r.steps)); ; done++ {
		j.update(func(to *report) { to.Steps = done })
		if done == len(r.steps) {
			if err := r.finish(ctx); err != nil {
				return err
			}
			return r.restoreAliases(ctx)
		}
		if err := r.feedStep(ctx, done); err != nil {
			return err
		}
	}
}

// awaitClusterVersion gives a new cluster a moment to reach cluster version 2, under which restored documents get version
// numbers that the original cluster never gave out. A backup of format 1 can do without, and one of format 2 cannot.
func (r *restoration) awaitClusterVersion(ctx context.Context) error {
	for {
		err := r.row.RequireVersion(ctx, compat.V2, "backups of format 2")
		if err == nil || r.format == firstFormat {
			return nil
		}
		if err := r.job.wait(ctx, "waiting for every indexer to run a release that reads backups of format 2"); err != nil {
			return err
		}
	}
}

// findRecord needs no id if only one backup has the name.
func findRecord(ctx context.Context, d destination, name, id string) (*record, error) {
	records, err := d.list(ctx, recordsDir, "")
	if err != nil {
		return nil, err
	}
	var ids, others []string
	for _, key := range slices.Sorted(maps.Keys(records)) {
		switch hasName, hasID, _ := strings.Cut(key, "_"); {
		case !validName.MatchString(hasName) || !validID.MatchString(hasID):
		case hasName == name && (id == "" || id == hasID):
			ids = append(ids, hasID)
		default:
			others = append(others, hasName)
		}
	}
	switch {
	case len(ids) == 0 && len(others) == 0:
		return nil, fail(reasonNotFound, "the destination has no complete backup at all: check the bucket or volume, and the prefix")
	case len(ids) == 0 && slices.Contains(others, name):
		return nil, fail(reasonNotFound, "no backup named %s in the destination has the id %s", name, id)
	case len(ids) == 0:
		return nil, fail(reasonNotFound, "the destination has no complete backup %s; it has %s", name, shortList(slices.Compact(others)))
	case len(ids) > 1:
		return nil, fail(reasonAmbiguous, "the destination has several backups named %s: give one of the ids %s", name, shortList(ids))
	}
	return readRecord(ctx, d, name, ids[0])
}

// shortList keeps the last names, which are the newest of a schedule.
func shortList(names []string) string {
	if len(names) <= maxListed {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[len(names)-maxListed:], ", "), len(names)-maxListed)
}

// retry repeats a request to the cluster until it succeeds or cannot.
func (r *restoration) retry(ctx context.Context, name string, request func() error) error {
	for {
		err := request()
		why := "waiting for every column to take writes"
		switch {
		case err == nil:
			r.job.update(func(to *report) { to.Waiting = "" })
			return nil
		case errcode.Is(err, errcode.Conflict):
			return fail(reasonMismatch, "collection %q cannot be restored (%v): delete it", name, err)
		case !isTransient(err):
			return err
		case errcode.Is(err, errcode.Full):
			why = "waiting for room on a column's full disk: raise the size of the volumes"
		case errcode.Is(err, errcode.Busy):
			why = "waiting for indexing, which is behind or suspended"
		}
		if err := r.job.wait(ctx, why); err != nil {
			return err
		}
	}
}

// declare gives a collection its fields, so that none takes its type from whichever document comes first.
func (r *restoration) declare(ctx context.Context, name string) error {
	// A change that was under way is complete in the restored collection, which has had no other definitions.
	wanted := r.schemas[name].Targets()
	for i := range wanted {
		wanted[i].Generation = 0
	}
	return r.retry(ctx, name, func() error {
		has, err := r.router.Describe(ctx, name)
		if err != nil && !errcode.Is(err, errcode.NotFound) {
			return err
		}
		// A collection that has been given its state may refuse even the fields that it has.
		lacking := slices.DeleteFunc(slices.Clone(wanted), func(f mapping.Field) bool { return slices.Contains(has.Fields, f) })
		if has, err = r.router.Declare(ctx, state.Declaration{Subject: state.Subject{Collection: name}, Fields: lacking}); err != nil {
			return err
		}
		for _, field := range wanted {
			switch got, _ := has.Target(field.Name); {
			case got.Type != field.Type:
				return errcode.Errorf(errcode.Conflict, "field %q has type %s here, and %s in the backup", field.Name, got.Type, field.Type)
			case !got.SameDefinition(field):
				return errcode.Errorf(errcode.Conflict, "field %q has other options here than in the backup", field.Name)
			}
		}
		return nil
	})
}

func (r *restoration) feedStep(ctx context.Context, number int) error {
	step, fed, total := r.steps[number], documentsIn(r.steps[:number]), documentsIn(r.steps)
	r.job.advance(int(100 * fed / total))
	// The batches depend on their size, so a release that changed it would feed under other names.
	feed := cluster.Feed{Collection: step.collection, Name: fmt.Sprintf("restore.%d.%s", batchBytes, step.manifest)}
	return r.objects.replay(ctx, r.config.Data, step, func(batch []cluster.Document) error {
		feed.Sequence++
		feed.Documents, feed.Size = batch, 0
		for _, document := range batch {
			feed.Size += int64(len(document.ID) + len(document.Source))
		}
		err := r.retry(ctx, step.collection, func() error {
			switch reply, err := r.router.Feed(ctx, feed); {
			case err != nil:
				return err
			case reply.Parked:
				return errcode.Errorf(errcode.Conflict, "it has lost batches that it had taken")
			case len(reply.Failed) > 0:
				return fail(reasonMismatch, "collection %q refuses a document of the backup (%s): restore with the release that took it", step.collection, reply.Failed[0].Error)
			}
			return nil
		})
		if err == nil {
			fed += int64(len(batch))
			r.job.advance(int(100 * fed / total))
		}
		return err
	})
}

// restoreAliases comes last, so that no alias leads to a collection that is half restored.
// An alias that exists is left alone, since it may have been switched after an earlier attempt.
func (r *restoration) restoreAliases(ctx context.Context) error {
	if len(r.aliases) == 0 {
		return nil
	}
	return r.retry(ctx, "", func() error {
		existing, err := r.router.Aliases(ctx)
		if err != nil {
			return err
		}
		missing := maps.Clone(r.aliases)
		for name := range existing {
			delete(missing, name)
		}
		_, err = r.router.ChangeAliases(ctx, state.AliasChange{Set: missing})
		if errcode.Is(err, errcode.Conflict) {
			return fail(reasonMismatch, "the aliases cannot be restored: %v", err)
		}
		return err
	})
}

// finish checks the counts, waits until all can be found, and gives the collections their states, which may forbid feeding.
func (r *restoration) finish(ctx context.Context) error {
	for _, name := range r.collections() {
		err := r.retry(ctx, name, func() error {
			if has, err := r.router.Describe(ctx, name); err != nil || has.State != mapping.Writable {
				return err
			}
			reply, err := r.router.Feed(ctx, cluster.Feed{Collection: name, Body: bytes.NewReader(nil), WaitVisible: true})
			if err == nil && reply.NotVisible != "" {
				return errcode.Errorf(errcode.Busy, "%s", reply.NotVisible)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	// Counting comes after the wait, by which even a new master has applied all that was acknowledged.
	masters, err := r.awaitSettled(ctx, r.job)
	if err != nil {
		return err
	}
	counts := countDocuments(masters)
	for _, name := range r.collections() {
		want := documentsIn(slices.DeleteFunc(slices.Clone(r.steps), func(s step) bool { return s.collection != name }))
		if counts[name] != want {
			return fail(reasonMismatch, "collection %q does not have exactly the backup's %d documents: something else has changed it during the restore; accept that, or restore into a new cluster", name, want)
		}
		err := r.retry(ctx, name, func() error {
			_, err := r.router.Declare(ctx, state.Declaration{Subject: state.Subject{Collection: name}, State: new(r.schemas[name].State)})
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

const slotsMove = "waiting for slots to finish moving between columns"

func noMaster(number int) string {
	return fmt.Sprintf("waiting for column %d to have a master", number)
}

// take has every column upload its part, and completes the backup once the parts fit together.
func (s *Service) take(ctx context.Context, j *job, d destination, order client.BackupOrder) error {
	r, err := objectsOf(d, s.row.Status().ClusterID).claim(ctx, order.Name, order.ID)
	for r == nil && err == nil || errors.Is(err, errSlots) {
		r, err = s.attempt(ctx, j, d, order)
	}
	if err != nil {
		return err
	}
	j.update(r.describe)
	return nil
}

func (r *record) describe(to *report) {
	to.ID, to.Documents, to.Bytes, to.UploadedBytes = r.ID, r.Documents, r.Bytes, r.UploadedBytes
}

func (s *Service) attempt(ctx context.Context, j *job, d destination, order client.BackupOrder) (*record, error) {
	masters, err := s.awaitSettled(ctx, j)
	if err != nil {
		return nil, err
	}
	manifests, err := s.gather(ctx, j, order, len(masters))
	if err != nil {
		return nil, err
	}
	r := &record{Name: order.Name, ID: order.ID, Cluster: s.row.Seat().Cluster, ClusterID: masters[0].ClusterID, Manifests: manifests}
	return r, r.complete(ctx, d)
}

// complete writes the record, if all that it names is there.
func (r *record) complete(ctx context.Context, d destination) error {
	s := objectsOf(d, r.ClusterID)
	o, err := s.survey(ctx, r.Manifests)
	if failedWith(err, reasonDamaged) {
		return fail(reasonIncomplete, "the master of column 0 does not find what another column has just uploaded: all rows must see the same volume or bucket, and nothing else may delete from it")
	} else if err != nil {
		return err
	}
	attempts, err := s.list(ctx, s.manifests, "")
	if err != nil {
		return err
	}
	own := map[string]bool{}
	for name := range attempts {
		if validManifest.MatchString(stem(name)) && belongsTo(name, r.ID) {
			own[strings.Split(name, "_")[1]] = true
		}
	}
	for upload, size := range o.bytes {
		r.Bytes += size
		if own[upload] {
			r.UploadedBytes += size
		}
	}
	// Another master may have completed the backup meanwhile, or another cluster have taken the name and id.
	if earlier, err := s.claim(ctx, r.Name, r.ID); err != nil {
		return err
	} else if earlier != nil {
		*r = *earlier
		return nil
	}
	r.Documents, r.Completed = documentsIn(o.steps), time.Now().UTC().Truncate(time.Second)
	return d.put(ctx, recordsDir+"/"+recordName(r.Name, r.ID), encode(kindRecord, firstFormat, r))
}

// awaitSettled returns the report of each column's master, once no slot is on the move.
func (s *Service) awaitSettled(ctx context.Context, j *job) ([]client.RowStatus, error) {
	for {
		status, _ := s.router.Status(ctx) // Without columns it is not settled.
		masters, why := settled(status)
		if why == "" {
			j.update(func(r *report) { r.Waiting = "" })
			return masters, nil
		}
		if err := j.wait(ctx, why); err != nil {
			return nil, err
		}
	}
}

// settled returns the masters' reports, or what to wait for.
func settled(status client.ClusterStatus) (masters []client.RowStatus, why string) {
	slots := 0
	for _, c := range status.Columns {
		// One that is not ready may have yet to apply its log, and would count too few documents.
		rows := slices.DeleteFunc(slices.Clone(c.Rows), func(r client.RowStatus) bool { return r.Role != client.RoleMaster || !r.Ready })
		if len(rows) == 0 {
			return nil, noMaster(c.Column)
		}
		master := slices.MaxFunc(rows, func(a, b client.RowStatus) int { return cmp.Compare(a.Term, b.Term) })
		if !master.Settled() {
			return nil, slotsMove
		}
		masters, slots = append(masters, master), slots+master.SlotCount
	}
	if slots != slot.Count {
		return nil, slotsMove
	}
	return masters, ""
}

// gather returns a manifest of each column. If a master changes, the question starts the upload again on the new one.
func (s *Service) gather(ctx context.Context, j *job, order client.BackupOrder, columns int) ([]string, error) {
	reports := make([]report, columns)
	for {
		var asking sync.WaitGroup
		for number := range reports {
			if !reports[number].Done {
				asking.Go(func() { reports[number] = s.askColumn(ctx, number, order) })
			}
		}
		asking.Wait()
		var (
			manifests []string
			percent   int
			waiting   string
		)
		for number, r := range reports {
			if r.Failure != nil {
				return nil, fail(r.Failure.Reason, "column %d: %s", number, r.Failure.Message)
			}
			percent, waiting = percent+r.Percent, cmp.Or(waiting, r.Waiting)
			if r.Done {
				manifests = append(manifests, r.Manifest)
			}
		}
		j.advance(percent / columns)
		switch {
		case len(manifests) == columns:
			return manifests, nil
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case len(s.row.Knowledge().Plan.Columns) != columns:
			return nil, errSlots
		case waiting != "":
			_ = j.wait(ctx, waiting) // The next round sees the context's end.
		}
	}
}

func (s *Service) askColumn(ctx context.Context, number int, order client.BackupOrder) report {
	r, err := callMaster(ctx, s, number, uploadCall, order)
	switch {
	case errcode.Is(err, errcode.Unavailable):
		return report{BackupProgress: client.BackupProgress{Waiting: noMaster(number)}}
	case err != nil:
		return report{BackupProgress: client.BackupProgress{Failure: troubleOf(err)}}
	}
	return *r
}

// upload puts this column's part of a backup into the destination.
func (s *Service) upload(ctx context.Context, j *job, d destination, order client.BackupOrder) error {
	capture, err := s.capture(ctx, j)
	if err != nil {
		return err
	}
	defer capture.Release()
	j.advance(0)
	u, err := newUpload(ctx, objectsOf(d, s.row.Status().ClusterID), s.row.Seat().Column, order.ID, order.Full, capture)
	if err != nil {
		return err
	}
	name, err := u.run(ctx, j.advance)
	if err != nil {
		return err
	}
	j.update(func(r *report) { r.Manifest = name })
	return u.prune(ctx, order.Name)
}

func (s *Service) capture(ctx context.Context, j *job) (*volume.Capture, error) {
	for {
		capture, err := s.row.Capture(ctx)
		switch {
		case errcode.Is(err, errcode.Conflict):
			err = j.wait(ctx, slotsMove)
		case isTransient(err):
			err = j.wait(ctx, noMaster(s.row.Seat().Column))
		default:
			return capture, err
		}
		if err != nil {
			return nil, err
		}
	}
}

// isTransient reports whether an error of the cluster may go by itself.
func isTransient(err error) bool {
	return errcode.Retryable(err) || errcode.Is(err, errcode.Unavailable) || errcode.Is(err, errcode.Busy) || errcode.Is(err, errcode.Full)
}

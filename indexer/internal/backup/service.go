// Package backup owns backups and restores: their format, the destinations that
// hold them, and the jobs that take, delete and restore them.
//
// The master of column 0 runs each job, and every column's master uploads its own part.
package backup

import (
	"cmp"
	"context"
	"sync"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
)

// The calls between rows. Only a master takes any but the last.
const (
	takeCall    rpc.Method[client.BackupOrder, report]    = "backup-take"
	uploadCall  rpc.Method[client.BackupOrder, report]    = "backup-upload"
	deleteCall  rpc.Method[client.BackupDeletion, report] = "backup-delete"
	restoreCall rpc.Method[client.RestoreOrder, report]   = "backup-restore"
	stopCall    rpc.Method[stopRequest, rpc.None]         = "backup-stop"
)

// stopRequest names the backup whose taking is to end, or with no ID, any restore.
type stopRequest struct {
	ID string `json:"id,omitempty"`
}

// Config says where a row may put files.
type Config struct {
	// Dir is the one directory that may hold backups, or empty if none may.
	Dir string
	// Data is the row's own volume, on which a restore keeps scratch files.
	Data disk.Dir
}

// Service is one row's part in backups and restores.
type Service struct {
	row    *column.Row
	router *cluster.Router
	config Config
	jobs   *jobs
	end    context.CancelFunc
}

// New registers the service's calls, and so must come before the row serves. The service must be closed.
func New(row *column.Row, router *cluster.Router, config Config) *Service {
	ctx, end := context.WithCancel(context.Background())
	s := &Service{row: row, router: router, config: config, end: end}
	s.jobs = &jobs{ctx: ctx, mayRun: s.isMaster, all: map[task]*job{}}
	_ = config.Data.Remove(scratchName) // A restore tries again, and says what is wrong.
	takeCall.Handle(row.Endpoint, func(ctx context.Context, order *client.BackupOrder) (*report, error) {
		return s.poll(ctx, taskOf(taking, order.Backup), inDestination(s, order.Destination, *order, s.take))
	})
	uploadCall.Handle(row.Endpoint, func(ctx context.Context, order *client.BackupOrder) (*report, error) {
		return s.poll(ctx, taskOf(uploading, order.Backup), inDestination(s, order.Destination, *order, s.upload))
	})
	deleteCall.Handle(row.Endpoint, func(ctx context.Context, order *client.BackupDeletion) (*report, error) {
		return s.poll(ctx, taskOf(deleting, order.Backup), inDestination(s, order.Destination, *order, s.delete))
	})
	restoreCall.Handle(row.Endpoint, func(ctx context.Context, order *client.RestoreOrder) (*report, error) {
		t := taskOf(restoring, order.Backup)
		t.dryRun, t.resume = order.DryRun, order.Resume
		return s.poll(ctx, t, func(ctx context.Context, j *job) error {
			// A cluster that has documents says so whatever has become of the destination.
			if !order.Resume {
				if err := s.checkEmpty(ctx, j); err != nil {
					return err
				}
			}
			return inDestination(s, order.Destination, *order, s.restore)(ctx, j)
		})
	})
	stopCall.Handle(row.Endpoint, func(ctx context.Context, request *stopRequest) (*rpc.None, error) {
		return &rpc.None{}, s.jobs.stop(ctx, func(t task) bool {
			return request.ID == "" && t.kind == restoring || t.id == request.ID && (t.kind == taking || t.kind == uploading)
		})
	})
	return s
}

// inDestination gives work its destination, open.
func inDestination[Order any](s *Service, where client.Destination, order Order, do func(context.Context, *job, destination, Order) error) work {
	return func(ctx context.Context, j *job) error {
		d, err := open(where, s.config.Dir)
		if err != nil {
			return err
		}
		defer d.close()
		return do(ctx, j, d, order)
	}
}

func (s *Service) poll(ctx context.Context, t task, do work) (*report, error) {
	if !s.isMaster() {
		return nil, errcode.Errorf(errcode.Elsewhere, "%s is not the master", s.row.Seat())
	}
	return s.jobs.poll(ctx, t, do), nil
}

func (s *Service) isMaster() bool {
	seat := s.row.Seat()
	return !seat.Witness && s.row.Knowledge().Master == seat.Row
}

// Close ends the jobs, and waits for them.
func (s *Service) Close() {
	s.jobs.mu.Lock()
	s.end()
	s.jobs.mu.Unlock()
	s.jobs.running.Wait()
}

// Take starts a backup of the whole cluster, or reports on it.
func (s *Service) Take(ctx context.Context, order client.BackupOrder) (client.BackupProgress, error) {
	return forward(ctx, s, takeCall, order, check(order.Backup, true))
}

// Delete starts to remove a backup, or reports on that.
func (s *Service) Delete(ctx context.Context, deletion client.BackupDeletion) (client.BackupProgress, error) {
	err := check(deletion.Backup, true)
	if deletion.ClusterID != "" && !validID.MatchString(deletion.ClusterID) {
		err = errcode.Errorf(errcode.Invalid, "clusterID must be up to 64 letters, digits and hyphens")
	}
	return forward(ctx, s, deleteCall, deletion, err)
}

// Restore starts to feed a backup into the cluster, or reports on that.
func (s *Service) Restore(ctx context.Context, order client.RestoreOrder) (client.BackupProgress, error) {
	err := check(order.Backup, order.Resume)
	if order.Steps < 0 || order.Steps > 0 && !order.Resume {
		err = errcode.Errorf(errcode.Invalid, "steps needs resume, and cannot be negative")
	}
	return forward(ctx, s, restoreCall, order, err)
}

// StopRestore ends any restore.
func (s *Service) StopRestore(ctx context.Context) error {
	// A row that does not answer is no master for long, and its jobs end with that.
	if s.stopAll(ctx, 0, stopRequest{}) {
		return nil
	}
	return errcode.Errorf(errcode.Unavailable, "no row of column 0 answers")
}

// forward gives an order to the master of column 0, unless it has been refused.
func forward[Order any](ctx context.Context, s *Service, method rpc.Method[Order, report], order Order, refusal error) (client.BackupProgress, error) {
	if refusal != nil {
		return client.BackupProgress{}, refusal
	}
	r, err := callMaster(ctx, s, 0, method, order)
	if err != nil {
		return client.BackupProgress{}, err
	}
	return r.BackupProgress, nil
}

// callMaster asks each row of a column once. Whoever polls for a job asks again anyway.
func callMaster[Order any](ctx context.Context, s *Service, number int, method rpc.Method[Order, report], order Order) (*report, error) {
	for _, target := range s.rowsOf(number) {
		r, err := method.Call(ctx, s.row.Endpoint, target, &order)
		if !errcode.Retryable(err) {
			return r, err
		}
	}
	return nil, errcode.Errorf(errcode.Unavailable, "%s", noMaster(number))
}

// rowsOf puts the rows that have just failed last.
func (s *Service) rowsOf(number int) []rpc.Target {
	var rows, suspects []rpc.Target
	for row := range client.MaxRows {
		target, err := s.router.Target(number, row)
		switch {
		case err != nil:
		case s.row.Endpoint.Suspect(target):
			suspects = append(suspects, target)
		default:
			rows = append(rows, target)
		}
	}
	return append(rows, suspects...)
}

// stopAll asks every row of a column to stop jobs, and reports whether any has answered.
func (s *Service) stopAll(ctx context.Context, number int, request stopRequest) (answered bool) {
	for _, target := range s.rowsOf(number) {
		ctx, cancel := context.WithTimeout(ctx, 2*tidyTimeout)
		_, err := stopCall.Call(ctx, s.row.Endpoint, target, &request)
		cancel()
		answered = answered || err == nil
	}
	return answered
}

func (s *Service) delete(ctx context.Context, _ *job, d destination, deletion client.BackupDeletion) error {
	// Column 0 comes first, or the backup's own job would start the uploads again.
	request := stopRequest{ID: deletion.ID}
	s.stopAll(ctx, 0, request)
	var stopping sync.WaitGroup
	for number := range s.row.Knowledge().Plan.Columns {
		stopping.Go(func() { s.stopAll(ctx, number, request) })
	}
	stopping.Wait()
	return objectsOf(d, cmp.Or(deletion.ClusterID, s.row.Status().ClusterID)).erase(ctx, deletion.Name, deletion.ID)
}

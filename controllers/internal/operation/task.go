package operation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/indexers"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

const (
	// orderTimeout is for one request, which must reach a column's disks.
	orderTimeout = 10 * time.Second
	noMaster     = "waiting for its column to have a master"
)

// tasks holds what a master lists as pending for each type of operation that it carries out.
var tasks = map[v1alpha1.OperationType]client.Task{
	v1alpha1.OperationReset:   client.TaskReset,
	v1alpha1.OperationReindex: client.TaskReindex,
	v1alpha1.OperationMerge:   client.TaskMerge,
}

// runTask asks each column for a reset, reindex or merge, and then follows it.
// A column that has been asked finishes by itself, whoever its master is.
func (r *reconciler) runTask(ctx context.Context, cluster *v1alpha1.IndexCluster, spec v1alpha1.IndexOperationSpec, status *v1alpha1.IndexOperationStatus) {
	var columns sync.WaitGroup
	for i := range status.Targets {
		target := &status.Targets[i]
		if verdict.Ended(target.Phase) {
			continue
		}
		columns.Go(func() {
			_, master := r.indexers.Column(ctx, cluster, target.Column)
			if master == nil {
				move(target, target.Phase, noMaster)
				return
			}
			if target.Phase == v1alpha1.PhaseRunning {
				follow(target, spec, master.Report)
				return
			}
			switch err := r.ask(ctx, master, spec); indexers.Status(err) {
			case http.StatusBadRequest, http.StatusNotFound, http.StatusConflict:
				move(target, v1alpha1.PhaseFailed, "%v", err)
			default:
				if target.Phase, target.Message = v1alpha1.PhaseRunning, ""; err != nil {
					move(target, v1alpha1.PhasePending, "not started yet: %v", err)
				}
			}
		})
	}
	columns.Wait()
}

func (r *reconciler) ask(ctx context.Context, master *indexers.Row, spec v1alpha1.IndexOperationSpec) error {
	switch spec.Type {
	case v1alpha1.OperationReset:
		_, err := r.admin(ctx, master, "reset_index", nil)
		return err
	case v1alpha1.OperationReindex:
		taken, err := r.admin(ctx, master, "request_reindex", map[string]any{"partition": *spec.Partition})
		if err == nil && taken != "true" {
			err = errors.New("indexing is suspended, or a reset is under way")
		}
		return err
	}
	if spec.Collection != "" {
		return r.merge(ctx, master, spec.Collection)
	}
	for _, collection := range master.Report.Collections {
		// A collection that is stopped, or has just been deleted, is left out.
		err := r.merge(ctx, master, collection.Name)
		if code := indexers.Status(err); err != nil && code != http.StatusConflict && code != http.StatusNotFound {
			return err
		}
	}
	return nil
}

func (r *reconciler) merge(ctx context.Context, master *indexers.Row, collection string) error {
	return r.indexers.Call(ctx, master.Pod, orderTimeout, func(ctx context.Context, c *client.Client) error {
		return c.Merge(ctx, collection, client.MergeOptions{Column: &master.Report.Column})
	})
}

// admin calls a method of indexer_admin, and returns its result as JSON.
func (r *reconciler) admin(ctx context.Context, row *indexers.Row, method string, arguments map[string]any) (result string, err error) {
	err = r.indexers.Call(ctx, row.Pod, orderTimeout, func(ctx context.Context, c *client.Client) error {
		raw, err := c.Call(ctx, client.Call{Interface: client.IndexerAdmin, Method: method, Arguments: arguments})
		result = string(raw)
		return err
	})
	return result, err
}

// follow reads a task's progress from its column's master. Each collection counts alike.
func follow(target *v1alpha1.OperationTarget, spec v1alpha1.IndexOperationSpec, master *client.RowStatus) {
	var concerned, pending, percent int
	waiting := ""
	for _, collection := range master.Collections {
		if spec.Collection != "" && collection.Name != spec.Collection {
			continue
		}
		concerned++
		if !slices.Contains(collection.Pending, tasks[spec.Type]) {
			percent += 100
			continue
		}
		pending++
		percent += min(max(collection.Progress, 0), 99)
		if collection.Waiting != "" {
			waiting = cmp.Or(waiting, fmt.Sprintf("collection %s waits: %s", collection.Name, collection.Waiting))
		}
	}
	if pending == 0 {
		move(target, v1alpha1.PhaseSucceeded, "")
		return
	}
	target.Progress = int32(percent / concerned)
	move(target, v1alpha1.PhaseRunning, "%s", waiting)
}

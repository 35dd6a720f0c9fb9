package operation

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"sync"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/indexers"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

const (
	maxInterruptions = 3
	// maxListed keeps an IndexOperation small.
	maxListed = 100
)

// selfCheck takes in the checks that have ended, starts those that can, and resumes the columns in which none runs.
func (r *reconciler) selfCheck(ctx context.Context, cluster *v1alpha1.IndexCluster, op *v1alpha1.IndexOperation, status *v1alpha1.IndexOperationStatus) {
	// unchecked holds, by column, the rows whose check is neither done nor under way.
	unchecked, busy := map[int32][]*v1alpha1.OperationTarget{}, map[int32]bool{}
	for i := range status.Targets {
		target := &status.Targets[i]
		if verdict.Ended(target.Phase) {
			continue
		}
		switch c := r.checks.find(op, target); {
		case c == nil && *target.Row >= cluster.Spec.Rows:
			move(target, v1alpha1.PhaseFailed, "the row was removed before it was checked")
		case c == nil:
			unchecked[target.Column] = append(unchecked[target.Column], target)
		default:
			// The column stays as it is until the outcome is on record.
			busy[target.Column] = true
			if c.ended() {
				takeIn(status, target, c)
			}
		}
	}

	eachColumn(cluster, status, func(column int32, ours bool) bool {
		if len(unchecked[column]) == 0 && (busy[column] || !ours) {
			return ours
		}
		rows, master := r.indexers.Column(ctx, cluster, column)
		// self_check suspends its column. Whose suspension that will be must be on record first.
		claim := false
		for _, target := range unchecked[column] {
			switch row := rows[*target.Row]; {
			case master == nil:
				move(target, v1alpha1.PhasePending, noMaster)
			case row == nil:
				move(target, v1alpha1.PhasePending, "waiting for the row to answer and be ready")
			case !ours && !master.Report.Suspended:
				claim = true
			default:
				r.checks.start(op, target, row)
				move(target, v1alpha1.PhaseRunning, "")
				claim = ours
			}
		}
		// A row that is away does not keep its column suspended.
		return claim || ours && (busy[column] || !r.resume(ctx, master))
	})
}

// eachColumn runs step for all columns at once. It is told whether the
// column's suspension is the operation's, and returns whether it still is.
func eachColumn(cluster *v1alpha1.IndexCluster, status *v1alpha1.IndexOperationStatus, step func(column int32, ours bool) bool) {
	// A cluster that is adopting its volumes again has no layout yet, and its suspensions stay on record.
	count := cmp.Or(cluster.Status.Layout.Columns, client.MaxColumns)
	ours := make([]bool, count)
	var columns sync.WaitGroup
	for column := range count {
		columns.Go(func() { ours[column] = step(column, slices.Contains(status.SuspendedColumns, column)) })
	}
	columns.Wait()
	status.SuspendedColumns = nil
	for column := range count {
		if ours[column] {
			status.SuspendedColumns = append(status.SuspendedColumns, column)
		}
	}
}

// resume reports whether the operation is rid of the column's suspension. It is
// also if the spec has since taken it over: turning that off lifts both.
func (r *reconciler) resume(ctx context.Context, master *indexers.Row) bool {
	if master == nil {
		return false
	}
	_, err := r.admin(ctx, master, "resume_indexing", nil)
	return err == nil || indexers.Status(err) == http.StatusConflict
}

// withdraw undoes what a self-check that is being deleted has caused.
func (r *reconciler) withdraw(ctx context.Context, cluster *v1alpha1.IndexCluster, op *v1alpha1.IndexOperation, status *v1alpha1.IndexOperationStatus) []verdict.Finding {
	// A check that was only just sent may yet suspend its column, so the resume waits for the next pass.
	if !r.checks.keepOnly(clusterOf(op), "") {
		eachColumn(cluster, status, func(column int32, ours bool) bool {
			if !ours {
				return false
			}
			_, master := r.indexers.Column(ctx, cluster, column)
			return !r.resume(ctx, master)
		})
	}
	if len(status.SuspendedColumns) > 0 {
		return resuming(status)
	}
	return []verdict.Finding{verdict.Progress("Deleting", "stopped, and resumed indexing")}
}

// takeIn records a check that has ended. One that broke off counts for nothing.
func takeIn(status *v1alpha1.IndexOperationStatus, target *v1alpha1.OperationTarget, c *check) {
	if c.err != nil {
		phase := v1alpha1.PhasePending
		if target.Interruptions++; target.Interruptions >= maxInterruptions {
			phase = v1alpha1.PhaseFailed
		}
		move(target, phase, "the check broke off: %v", c.err)
		return
	}
	if status.Findings == nil {
		status.Findings = &v1alpha1.CheckFindings{}
	}
	sum := status.Findings
	sum.Checked += c.Checked
	sum.Unindexed += c.Unindexed
	sum.Duplicates += c.Duplicates
	sum.Waiting += c.Waiting
	sum.Documents = append(sum.Documents, c.Documents[:min(len(c.Documents), max(0, maxListed-len(sum.Documents)))]...)
	move(target, v1alpha1.PhaseSucceeded, "")
	if c.Unindexed+c.Duplicates > 0 {
		move(target, v1alpha1.PhaseFailed, "found %d unindexed and %d duplicate among %d documents: see status.findings, and mend the index with a Reset", c.Unindexed, c.Duplicates, c.Checked)
	}
}

package operation

import (
	"cmp"
	"fmt"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

// move sets a target's phase and message.
func move(target *v1alpha1.OperationTarget, phase v1alpha1.Phase, format string, args ...any) {
	target.Phase, target.Message = phase, verdict.Line(fmt.Sprintf(format, args...))
	if phase == v1alpha1.PhaseSucceeded {
		target.Progress = 100
	}
}

func end(status *v1alpha1.IndexOperationStatus, phase v1alpha1.Phase) {
	status.Phase, status.CompletionTime = phase, new(metav1.Now())
}

// begin returns the first status of an operation whose turn has come.
func begin(cluster *v1alpha1.IndexCluster, op *v1alpha1.IndexOperation) (v1alpha1.IndexOperationStatus, []verdict.Finding) {
	spec, status := op.Spec, *op.Status.DeepCopy()
	status.Phase, status.StartTime, status.ClusterID = v1alpha1.PhaseRunning, new(metav1.Now()), cluster.Status.ClusterID
	columns, rows := numbers(cluster.Status.Layout.Columns, spec.Column), numbers(cluster.Spec.Rows, spec.Row)
	if len(columns) == 0 || len(rows) == 0 {
		end(&status, v1alpha1.PhaseFailed)
		return status, []verdict.Finding{verdict.Stalled("NoSuchTarget", "cluster %s has %s and %s, which count from 0",
			cluster.Name, verdict.Count(cluster.Status.Layout.Columns, "column"), verdict.Count(cluster.Spec.Rows, "row"))}
	}
	for _, column := range columns {
		target := v1alpha1.OperationTarget{Name: objects.ColumnName(cluster.Name, column), Column: column, Phase: v1alpha1.PhasePending}
		if spec.Type != v1alpha1.OperationSelfCheck {
			status.Targets = append(status.Targets, target)
			continue
		}
		for _, row := range rows {
			target.Name, target.Row = objects.RowName(cluster.Name, column, row), &row
			status.Targets = append(status.Targets, target)
		}
	}
	return status, conclude(&status)
}

// numbers returns those below count: all, or only the chosen one.
func numbers(count int32, chosen *int32) (list []int32) {
	for number := range count {
		if chosen == nil || number == *chosen {
			list = append(list, number)
		}
	}
	return list
}

// conclude sums up the targets. It ends the operation once all have ended and no column is left suspended.
func conclude(status *v1alpha1.IndexOperationStatus) []verdict.Finding {
	var failures []verdict.Finding
	var progress, ended int32
	holdUp := ""
	for _, target := range status.Targets {
		progress += target.Progress
		switch {
		case target.Phase == v1alpha1.PhaseFailed:
			failures = append(failures, verdict.Stalled("Failed", "%s: %s", target.Name, target.Message))
			ended++
		case target.Phase == v1alpha1.PhaseSucceeded:
			ended++
		case target.Message != "":
			holdUp = cmp.Or(holdUp, "; "+target.Name+": "+target.Message)
		}
	}
	total := int32(len(status.Targets))
	status.Progress = progress / max(total, 1)
	switch {
	case ended < total:
		return []verdict.Finding{verdict.Progress("Running", "%d of %s done%s", ended, verdict.Count(total, "target"), holdUp)}
	case len(status.SuspendedColumns) > 0:
		return resuming(status)
	case len(failures) > 0:
		end(status, v1alpha1.PhaseFailed)
	default:
		end(status, v1alpha1.PhaseSucceeded)
	}
	return failures
}

func resuming(status *v1alpha1.IndexOperationStatus) []verdict.Finding {
	return []verdict.Finding{verdict.Progress("Resuming", "waiting for the master of column %d to resume indexing", status.SuspendedColumns[0])}
}

// abandon ends an operation whose cluster is gone.
func abandon(op *v1alpha1.IndexOperation, status *v1alpha1.IndexOperationStatus) []verdict.Finding {
	end(status, v1alpha1.PhaseFailed)
	for i := range status.Targets {
		if target := &status.Targets[i]; !verdict.Ended(target.Phase) {
			move(target, v1alpha1.PhaseFailed, "its cluster was deleted")
		}
	}
	left := ""
	if len(status.SuspendedColumns) > 0 {
		left = ": if its volumes are adopted, call resume_indexing in the columns of status.suspendedColumns"
	}
	return []verdict.Finding{verdict.Stalled("ClusterDeleted", "cluster %s was deleted before the operation had ended%s", op.Spec.Cluster, left)}
}

// dropRemoved ends the targets whose columns have left the cluster.
func dropRemoved(cluster *v1alpha1.IndexCluster, status *v1alpha1.IndexOperationStatus) {
	for i := range status.Targets {
		if target := &status.Targets[i]; !verdict.Ended(target.Phase) && cluster.Status.ClusterID != "" && target.Column >= cluster.Status.Layout.Columns {
			move(target, v1alpha1.PhaseFailed, "its column was removed")
		}
	}
}

// scope names what an operation acts on.
func scope(spec v1alpha1.IndexOperationSpec) string {
	var parts []string
	if spec.Collection != "" {
		parts = append(parts, "collection "+spec.Collection)
	}
	if spec.Partition != nil {
		parts = append(parts, fmt.Sprint("partition ", *spec.Partition))
	}
	switch {
	case spec.Column == nil:
		parts = append(parts, "cluster "+spec.Cluster)
	case spec.Row != nil && spec.Type == v1alpha1.OperationSelfCheck:
		parts = append(parts, "row "+objects.RowName(spec.Cluster, *spec.Column, *spec.Row))
	default:
		parts = append(parts, "column "+objects.ColumnName(spec.Cluster, *spec.Column))
	}
	return strings.Join(parts, " in ")
}

// success is what status says of an operation that has succeeded.
func success(spec v1alpha1.IndexOperationSpec, status v1alpha1.IndexOperationStatus) string {
	if status.Recovery != nil && status.Recovery.Documents != nil {
		return verdict.Line(outcome(status.Recovery))
	}
	if status.Findings != nil {
		return fmt.Sprintf("found no fault in %s (documents checked: %d)", scope(spec), status.Findings.Checked)
	}
	return fmt.Sprintf("finished the %s of %s", spec.Type, scope(spec))
}

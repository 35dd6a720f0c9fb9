package cluster

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/controllers/internal/backup"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

// maxNames bounds a list of names in one line.
const maxNames = 4

// summarize returns the status that the cluster should have, and the events that go
// with it. freshID becomes the cluster's id if it turns out to need one.
func summarize(o *observed, findings []verdict.Finding, freshID string) (v1alpha1.IndexClusterStatus, []verdict.Event) {
	cluster := o.cluster
	status := *cluster.Status.DeepCopy()
	status.Access, status.SlotsToMove = o.access, 0
	var first, last []verdict.Finding
	var events []verdict.Event
	switch {
	case status.Layout.Columns > 0:
		first, last, events = o.reshard(&status)
	case !cluster.Spec.Hibernate:
		first, events = o.identify(&status, freshID)
		last = []verdict.Finding{verdict.Progress("Founding", "waiting to hear from every pod whether its volume is new or kept")}
	}
	if cluster.Spec.Paused {
		first = []verdict.Finding{verdict.Paused}
	}
	findings = append(findings, first...)
	for number, column := range o.columns[:o.running] {
		if int32(number) >= max(cluster.Spec.Columns, cluster.Status.Layout.Columns) && cluster.Status.ClusterID != "" {
			continue // It was joining, and is being called off.
		}
		if o.current(column) {
			findings = append(findings, verdict.Findings(column.Health)...)
		} else {
			findings = append(findings, verdict.Progress("Progressing", "column %s has yet to take up the spec", objects.ColumnName(cluster.Name, int32(number))))
		}
	}
	findings = append(findings, last...)
	unavailable, suspended := o.addUp(&status)

	findings = append(findings, backup.Findings(cluster)...)

	suspension := ""
	switch {
	case len(suspended) > 0 && cluster.Spec.SuspendIndexing:
		suspension = "indexing is suspended by spec.suspendIndexing"
	case len(suspended) > 0:
		suspension = "indexing is suspended in " + shortList(suspended)
	}
	allWell, asleep := "all rows are in step", o.hibernated()
	if asleep {
		allWell = verdict.Hibernated
	} else if cluster.Spec.Hibernate {
		findings = append(findings, verdict.Progress("Hibernating", "waiting for all pods to stop"))
	}
	verdict.RecordIndexing(&status.Health, cluster.Generation, findings, allWell, suspension)
	verdict.SetHibernated(&status.Health, asleep)
	if len(unavailable) == 0 {
		verdict.Set(&status.Health, v1alpha1.ConditionAvailable, true, "HasMasters", "every column has a master")
	} else {
		verdict.Set(&status.Health, v1alpha1.ConditionAvailable, false, "ColumnUnavailable", "not known to take writes: "+shortList(unavailable))
	}
	return status, append(events, verdict.Events(cluster.Status.Health, status.Health)...)
}

// addUp fills in the figures. A column that is joining is listed, but the cluster does not depend on it yet.
func (o *observed) addUp(status *v1alpha1.IndexClusterStatus) (unavailable, suspended []string) {
	status.Columns, status.Documents, status.Stale, status.ClusterVersion = nil, 0, false, 0
	var masters []string
	var rows []int32
	for number, column := range o.columns[:o.running] {
		name := objects.ColumnName(o.cluster.Name, int32(number))
		status.Columns = append(status.Columns, v1alpha1.ColumnSummary{Name: name, ColumnState: column.ColumnState})
		masters = append(masters, cmp.Or(column.Master, "<none>"))
		status.ClusterVersion = max(status.ClusterVersion, column.ClusterVersion)
		if int32(number) >= o.running-o.cluster.Status.Layout.Joining {
			continue
		}
		status.Documents += column.Documents
		status.Stale = status.Stale || column.Stale || column.ClusterGeneration == 0
		rows = append(rows, votingRows(column))
		if !available(column) {
			unavailable = append(unavailable, name)
		}
		if column.Suspended {
			suspended = append(suspended, name)
		}
	}
	status.Masters, status.Rows = shortList(masters), slices.Min(rows)
	return unavailable, suspended
}

func votingRows(column v1alpha1.IndexColumnStatus) (rows int32) {
	for _, member := range column.Members {
		if member.Voter && !member.Witness {
			rows++
		}
	}
	return rows
}

func shortList(names []string) string {
	if len(names) <= maxNames {
		return strings.Join(names, ",")
	}
	return fmt.Sprintf("%s,+%d", strings.Join(names[:maxNames], ","), len(names)-maxNames)
}

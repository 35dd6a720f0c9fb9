package cluster

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

// observed is all that the cluster's status and its next layout rest on.
type observed struct {
	cluster *v1alpha1.IndexCluster
	// columns holds the status of each column by number, zero if it has none. It
	// includes those that are leaving, or, before there is a layout, those that are surplus.
	columns []v1alpha1.IndexColumnStatus
	// running counts the others.
	running int32
	// claims are those of the rows and witnesses, by name.
	claims []corev1.PersistentVolumeClaim
	// removed is true once nothing is left of the columns that are leaving.
	removed bool
	// backup names an IndexBackup that is under way.
	backup string
	access v1alpha1.Access
}

// current reports whether a column's status describes the present spec and layout.
func (o *observed) current(column v1alpha1.IndexColumnStatus) bool {
	return column.ClusterGeneration == o.cluster.Generation && column.Layout.Revision == o.cluster.Status.Layout.Revision
}

// lacking names the first of the first n columns that is not known to have a quality. It returns nothing if all have it.
func (o *observed) lacking(n int32, quality func(v1alpha1.IndexColumnStatus) bool) string {
	i := slices.IndexFunc(o.columns[:n], func(column v1alpha1.IndexColumnStatus) bool { return !o.current(column) || !quality(column) })
	if i < 0 {
		return ""
	}
	return objects.ColumnName(o.cluster.Name, int32(i))
}

func formed(c v1alpha1.IndexColumnStatus) bool  { return c.Formed }
func planned(c v1alpha1.IndexColumnStatus) bool { return c.Layout.Planned }
func settled(c v1alpha1.IndexColumnStatus) bool { return c.Layout.Settled }

func available(c v1alpha1.IndexColumnStatus) bool {
	return meta.IsStatusConditionTrue(c.Conditions, v1alpha1.ConditionAvailable)
}

// hibernated reports whether the spec wants no pod, and every column says that it has none.
func (o *observed) hibernated() bool {
	for number, column := range o.columns {
		gone := int32(number) >= o.running && column.ClusterGeneration == 0
		if !gone && (!o.current(column) || !meta.IsStatusConditionTrue(column.Conditions, v1alpha1.ConditionHibernated)) {
			return false
		}
	}
	return o.cluster.Spec.Hibernate
}

// nextLayout takes one safe step toward spec.columns. It also says what is under way or awaited, unless the goal is reached.
//
// A new column is founded outside the plan and enters it with a master, so that one which cannot start harms
// nothing. An old one retires, leaves the plan when all are settled, and is removed when all know that.
func (o *observed) nextLayout() (next v1alpha1.Layout, state string) {
	next, want := o.cluster.Status.Layout, o.cluster.Spec.Columns
	switch {
	case next.Leaving > 0:
		if o.removed {
			next.Leaving = 0
		}
		return next, "removing the columns that own no slot"
	case !next.Formed:
		next.Formed = o.lacking(next.Columns, formed) == ""
		return next, "waiting for all columns to be founded"
	case want < next.Columns+next.Joining && next.Joining > 0:
		next.Joining, next.Leaving = 0, next.Joining
		return next, "calling off the new columns"
	case want > next.Columns+next.Joining:
		next.Joining = want - next.Columns
		return next, "starting the new columns"
	case want != next.Columns-next.Retiring:
		if state = o.holdUp(); state == "" {
			next.Columns, next.Joining = next.Columns+next.Joining, 0
			next.Retiring, state = next.Columns-want, "giving the new plan to all columns"
		}
		return next, state
	case next.Retiring > 0:
		if o.lacking(next.Columns, settled) == "" {
			next.Columns, next.Retiring, next.Leaving = want, 0, next.Retiring
		}
		return next, "waiting for all columns to settle"
	}
	return next, ""
}

// holdUp says why no slot should start to move. A column that is lost must be recovered under the plan that it had.
func (o *observed) holdUp() string {
	restore := o.cluster.Status.Restore
	switch name := o.lacking(o.running, available); {
	case name != "":
		return "waiting for column " + name + " to take writes"
	case o.backup != "":
		return "waiting for IndexBackup " + o.backup + " to end"
	case restore != nil && restore.Phase == v1alpha1.PhaseRunning && restore.Trouble == nil:
		return "waiting for the restore to end"
	}
	return ""
}

// reshard records the next layout and the progress in status. It returns what should be said before, and after, what the columns say.
func (o *observed) reshard(status *v1alpha1.IndexClusterStatus) (first, last []verdict.Finding, events []verdict.Event) {
	spec, before := o.cluster.Spec, status.Layout
	for _, column := range o.columns[:before.Columns] {
		status.SlotsToMove += column.Layout.SlotsToTake
	}
	if spec.Paused || spec.Hibernate {
		return nil, nil, nil
	}
	goal := verdict.Count(spec.Columns, "column")
	if status.SlotsToMove > 0 {
		first = append(first, verdict.Progress("Resharding", "going to %s: %s to move", goal, verdict.Count(status.SlotsToMove, "slot")))
	}
	next, state := o.nextLayout()
	if state != "" {
		last = append(last, verdict.Progress("Resharding", "going to %s: %s", goal, state))
	}
	if next != before {
		next.Revision++
		status.Layout = next
		if before.Formed {
			events = append(events, verdict.Normal("Resharding", "going to %s: %d are in the plan, of which %d retire; %d are joining and %d leaving",
				goal, next.Columns, next.Retiring, next.Joining, next.Leaving))
		}
	}
	return first, last, events
}

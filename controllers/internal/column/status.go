package column

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

// newStatus returns the status that the column should have once next is taken.
func newStatus(o *observed, v survey, next step, failures []verdict.Finding) v1alpha1.IndexColumnStatus {
	status := *o.column.Status.DeepCopy()
	status.ClusterGeneration = o.cluster.Generation
	status.Empty = v.empty
	status.Formed = v.formed
	if next.action == recordFounder {
		status.Founding = &v1alpha1.Founding{MemberID: next.target.report.MemberID, ClusterID: o.cluster.Status.ClusterID}
	}
	recordContent(&status, v)
	recordMembers(&status, v)
	recordLayout(&status, o, v)
	status.OutdatedPods, status.RestartBlockedBy = o.outdatedPods(), next.blockedBy

	// Among equally grave findings the first is shown, so causes go before their
	// effects: why a pod is silent, then what follows for the column and the other pods.
	var causes, effects []verdict.Finding
	for _, s := range o.seats {
		switch {
		case o.cluster.Spec.Hibernate:
		case s.report == nil:
			causes = append(causes, o.diagnose(s, v)...)
		default:
			effects = append(effects, o.diagnose(s, v)...)
		}
	}
	findings := slices.Concat(failures, causes, next.findings, effects)
	suspension := ""
	if status.Suspended {
		suspension = "indexing is suspended"
	}
	allWell := "all rows are in step"
	if o.hibernated() {
		allWell = verdict.Hibernated
	}
	verdict.RecordIndexing(&status.Health, o.column.Generation, findings, allWell, suspension)
	verdict.SetHibernated(&status.Health, o.hibernated())

	switch {
	case v.master == nil:
		verdict.Set(&status.Health, v1alpha1.ConditionAvailable, false, "NoMaster", "no row answers as master")
	case !v.master.report.Formed:
		verdict.Set(&status.Health, v1alpha1.ConditionAvailable, false, "NotFormed", "the column takes no write before it has all its first members")
	default:
		verdict.Set(&status.Health, v1alpha1.ConditionAvailable, true, "HasMaster", v.master.name+" is master")
	}
	return status
}

func recordContent(status *v1alpha1.IndexColumnStatus, v survey) {
	best := v.best()
	status.Stale = !v.empty && (best == nil || best.Indexer == nil)
	switch {
	case v.empty:
		status.ClusterID, status.Slots, status.Documents, status.Suspended = "", "", 0, false
		status.ClusterVersion = 0
	case best != nil:
		status.ClusterID, status.Slots, status.Suspended = best.ClusterID, best.Slots, best.Suspended
		status.ClusterVersion = versionOrFirst(best.ClusterVersion)
		if best.Indexer != nil {
			status.Documents = best.Indexer.Documents.Total
		}
	}
	if len(v.conflicts) > 0 {
		status.ClusterID = ""
	}
}

// recordLayout keeps the last figures while no member answers, but claims nothing that only a master can say.
func recordLayout(status *v1alpha1.IndexColumnStatus, o *observed, v survey) {
	layout := &status.Layout
	switch best := v.best(); {
	case v.empty:
		*layout, status.Move = v1alpha1.ColumnLayout{}, ""
	case best != nil:
		*layout, status.Move = v1alpha1.ColumnLayout{
			Columns: int32(min(best.PlanColumns, client.MaxColumns)), Retiring: int32(min(best.PlanRetiring, client.MaxColumns)),
			Slots: int32(best.SlotCount), SlotsToTake: int32(best.SlotsToTake), SlotsToGive: int32(best.SlotsToGive),
		}, ""
		if move := best.Move; move != nil {
			phase := move.Phase
			if move.Progress > 0 {
				phase += fmt.Sprintf(", %d%%", move.Progress)
			}
			status.Move = verdict.Line(fmt.Sprintf("from column %d to %d (%s): slots %s", move.From, move.To, phase, move.Slots))
		}
	}
	layout.Revision = o.cluster.Status.Layout.Revision
	layout.Planned, layout.Settled = v.planned, v.planned && v.master.report.Settled()
}

func recordMembers(status *v1alpha1.IndexColumnStatus, v survey) {
	status.Master, status.BackupsInStep = "", 0
	if v.master == nil {
		for i := range status.Members {
			status.Members[i].InStep = false
		}
		return
	}
	status.Master, status.Term, status.Members = v.master.name, int64(v.master.report.Term), nil
	for _, m := range v.master.report.Members {
		self := m.MemberID == v.master.report.MemberID
		status.Members = append(status.Members, v1alpha1.Member{Name: m.Name, MemberID: m.MemberID, Witness: m.Witness, Voter: m.Voter, InStep: m.InStep || self})
		if m.Voter && m.InStep && !m.Witness && !self {
			status.BackupsInStep++
		}
	}
	slices.SortFunc(status.Members, func(a, b v1alpha1.Member) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.MemberID, b.MemberID))
	})
}

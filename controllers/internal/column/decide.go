package column

import (
	"slices"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

type action int

const (
	wait action = iota
	// recordFounder writes the target's member id into the column's status.
	recordFounder
	// found tells the recorded founder to start the column.
	found
	// sendPlan gives the wanted plan to the master.
	sendPlan
	// restart deletes the target's pod, so that it comes back from the present template.
	restart
	// replace gives up the target's pod and volume, whose node is lost.
	replace
)

// step is the one thing to do next, and what status says meanwhile.
type step struct {
	action   action
	target   *seat
	findings []verdict.Finding
	// blockedBy names the rule that holds up a restart, and says why.
	blockedBy string
}

func because(finding verdict.Finding, a action, target *seat) step {
	return step{action: a, target: target, findings: []verdict.Finding{finding}}
}

// size returns how many rows should run, and whether a witness should. A pod
// starts as soon as it is planned, and goes only when the master has let go of it.
func size(o *observed, v survey) (rows int32, witness bool) {
	rows, witness = o.cluster.Spec.Rows, objects.NeedsWitness(o.cluster.Spec.Rows)
	switch {
	case o.cluster.Spec.Paused, o.cluster.Spec.Hibernate && slices.ContainsFunc(o.seats, (*seat).doomed):
		return o.rows, o.witness
	case o.cluster.Spec.Hibernate:
		return 0, witness || o.witness
	}

	// Kept volumes may list members that the spec lacks. They must run, or there
	// would be no majority to remove them.
	listing := v.joined
	if v.master != nil {
		listing = []*seat{v.master}
	}
	for _, s := range listing {
		for _, member := range s.report.Members {
			if member.Witness {
				witness = true
			} else if member.Row < client.MaxRows {
				rows = max(rows, int32(member.Row)+1)
			}
		}
	}

	if neverUsed := v.empty && !v.formed; !v.planned && !neverUsed {
		rows, witness = max(rows, o.rows), witness || o.witness
	}
	return rows, witness
}

// nextStep picks one safe step toward the spec, from what was observed alone.
func nextStep(o *observed, v survey) step {
	switch spec := o.cluster.Spec; {
	case spec.Paused:
		paused := because(verdict.Paused, wait, nil)
		if next := nextRunningStep(o, v); next.action == wait && !o.hibernated() {
			paused.findings = append(paused.findings, next.findings...)
		}
		return paused
	case o.hibernated():
		return step{}
	case spec.Hibernate:
		if i := slices.IndexFunc(o.seats, (*seat).doomed); i >= 0 {
			return because(whyDoomed(o.seats[i]), wait, nil)
		}
		return because(verdict.Progress("Hibernating", "the pods of column %s are stopping", o.column.Name), wait, nil)
	}
	return nextRunningStep(o, v)
}

func nextRunningStep(o *observed, v survey) step {
	if s := dueForReplacement(o, v); s != nil {
		return because(verdict.Progress("Replacing", "replacing %s and its volume, because its node is lost", s.name), replace, s)
	}
	// Repair comes first and has no health gate: the old template may be why nothing is healthy.
	if s := broken(o); s != nil {
		return because(verdict.Progress("Restarting", "replacing %s, which is outdated and not ready", s.name), restart, s)
	}
	switch {
	case len(v.conflicts) > 0:
		return step{findings: v.conflicts}
	case o.leaving():
		return step{}
	case o.cluster.Status.Layout.Columns == 0:
		return waitFor(o, "waiting to hear from every pod whether its volume is new or kept")
	case v.master == nil && v.formed:
		return masterless(o, v)
	case v.empty:
		return founding(o)
	case v.master == nil:
		return waitFor(o, "waiting to hear from every member of column "+o.column.Name)
	case !v.planned:
		return planning(o, v)
	}
	if leaving := slices.IndexFunc(o.seats, func(s *seat) bool { return !s.planned }); leaving >= 0 {
		return because(verdict.Progress("Scaling", "%s is leaving its column", o.seats[leaving].name), wait, nil)
	}
	if !v.master.report.Formed {
		return because(verdict.Progress("Founding", "column %s is admitting its first members", o.column.Name), wait, nil)
	}
	next := rolling(o, v)
	if report := v.master.report; !report.Settled() {
		next.findings = append(next.findings, verdict.Progress("Resharding", "column %s has %s to take and %d to give",
			o.column.Name, verdict.Count(int32(report.SlotsToTake), "slot"), report.SlotsToGive))
	}
	return next
}

// waitFor says nothing if a silent pod of this column is the cause, because that pod's finding says more.
func waitFor(o *observed, what string) step {
	if slices.ContainsFunc(o.seats, func(s *seat) bool { return s.report == nil }) {
		return step{}
	}
	return because(verdict.Progress("Founding", "%s", what), wait, nil)
}

// founding records a founder before it tells it. So whatever is lost or
// repeated in between, only one volume that still exists can ever be told.
func founding(o *observed) step {
	for _, s := range o.seats {
		if !s.planned || s.terminating() {
			return because(verdict.Progress("Founding", "waiting for %s to go before founding its column", s.name), wait, nil)
		}
	}
	founder, record := o.seats[0], o.column.Status.Founding
	next := recordFounder
	if record != nil && record.MemberID == founder.report.MemberID && record.ClusterID == o.cluster.Status.ClusterID {
		next = found
	}
	return because(verdict.Progress("Founding", "founding column %s on %s", o.column.Name, founder.name), next, founder)
}

package column

import (
	"slices"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/indexers"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

// survey is what the indexers' reports say when they are read together.
type survey struct {
	// joined holds the seats whose volumes belong to this cluster, and have not been left behind by a recovery.
	joined []*seat
	// master is nil if no row answers as one.
	master *seat
	// conflicts lists the volumes that do not fit. With any, the column is left as it is.
	conflicts []verdict.Finding
	// planned is true if the master follows the wanted plan, and no volume conflicts.
	planned bool
	// formed is true if the column is, or was ever seen, formed.
	formed bool
	// empty is true if every indexer answers with an empty volume. Until the column is
	// formed, an unplanned one may be silent: its pod may never have been able to start.
	empty bool
}

func takeSurvey(o *observed) survey {
	// The cluster's record outlives the IndexColumn. A column that is joining has nothing to lose.
	layout := o.cluster.Status.Layout
	v := survey{formed: !o.joining() && o.column.Status.Formed || layout.Formed && o.column.Spec.Column < layout.Columns, empty: true}
	clusterID, generation := o.cluster.Status.ClusterID, int64(0)
	for _, s := range o.seats {
		if s.report == nil || s.empty() {
			v.empty = v.empty && (s.empty() || !s.planned && !v.formed)
			continue
		}
		v.empty = false
		if clusterID != "" && s.report.ClusterID != "" && s.report.ClusterID != clusterID {
			v.conflicts = append(v.conflicts, verdict.Stalled("ForeignVolume",
				"the volume of %s belongs to cluster %s, and this is cluster %s: put the right volume back, or delete the claim %s and then the pod to start it empty",
				s.name, s.report.ClusterID, clusterID, objects.ClaimName(s.name)))
			continue
		}
		v.joined = append(v.joined, s)
		// Until the cluster has an id, this volume may yet turn out to be another's.
		v.formed = v.formed || s.report.Formed && clusterID != ""
		generation = max(generation, s.report.Generation)
	}
	v.joined = slices.DeleteFunc(v.joined, func(s *seat) bool { return s.report.Generation < generation })
	for _, s := range v.joined {
		// A deposed master may not know it yet.
		if s.report.Role == client.RoleMaster && (v.master == nil || indexers.Succeeds(s.report, v.master.report)) {
			v.master = s
		}
	}
	v.conflicts = append(v.conflicts, mixedGroups(v.joined)...)
	v.planned = v.master != nil && len(v.conflicts) == 0 && v.master.report.PlanDigest == o.plan.Digest()
	return v
}

// best returns the report to trust for the column's facts: the master's, or that
// of a row that has caught up, or any that has opened its volume. It may be nil.
func (v survey) best() *client.RowStatus {
	if v.master != nil {
		return v.master.report
	}
	var best *client.RowStatus
	for _, s := range v.joined {
		if s.report.PlanDigest != "" && (best == nil || !s.witness && (s.report.Ready || best.Witness)) {
			best = s.report
		}
	}
	return best
}

// member finds the seat's present volume in the master's list.
func (v survey) member(s *seat) (client.Member, bool) {
	if v.master != nil && s.report != nil {
		for _, member := range v.master.report.Members {
			if member.MemberID == s.report.MemberID {
				return member, true
			}
		}
	}
	return client.Member{}, false
}

func mixedGroups(joined []*seat) []verdict.Finding {
	var first *seat
	for _, s := range joined {
		switch {
		case s.report.GroupID == "":
		case first == nil:
			first = s
		case s.report.GroupID != first.report.GroupID || s.report.ClusterID != first.report.ClusterID:
			return []verdict.Finding{verdict.Stalled("ForeignVolume",
				"the volumes of %s and %s come from different foundings: delete the claim (%s or %s) and then the pod of the one that does not belong here",
				first.name, s.name, objects.ClaimName(first.name), objects.ClaimName(s.name))}
		}
	}
	return nil
}

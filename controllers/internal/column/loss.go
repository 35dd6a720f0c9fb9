package column

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/indexers"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

const reasonNoMaster = "NoMaster"

// whyNoMaster tells a column that may come back by itself from one that cannot, and gives the remedy.
func whyNoMaster(o *observed, v survey) verdict.Finding {
	operation := fmt.Sprintf("cluster: %s, type: Recover, column: %d", o.cluster.Name, o.column.Spec.Column)
	// A seat that is silent may yet have its volume, and a damaged one that could be opened still votes.
	gone := func(s *seat) bool {
		return s.report != nil && (s.empty() || s.report.Damaged && s.report.PlanDigest == "")
	}
	if len(o.seats) == 1 && gone(o.seats[0]) && o.seats[0].report.Damaged {
		return noSoundCopy(o.seats[0])
	}
	if !slices.ContainsFunc(o.seats, func(s *seat) bool { return !s.witness && !gone(s) }) {
		return verdict.Stalled("DataLost",
			"the volume of every row of column %s is empty or damaged, so its documents are lost: put a volume back, restore a backup into a new cluster, "+
				"or go on without them: delete the claim and pod of each damaged row, and apply an IndexOperation with {%s, startEmpty: true}", o.column.Name, operation)
	}

	var voters int
	var lost []string
	for _, member := range v.lastMembers() {
		if !member.Voter {
			continue
		}
		voters++
		if slices.ContainsFunc(o.seats, func(s *seat) bool {
			return s.name == member.Name && s.report != nil && (gone(s) || s.report.MemberID != member.MemberID)
		}) {
			lost = append(lost, member.Name)
		}
	}
	if len(lost) > 0 && 2*len(lost) >= voters {
		return verdict.Stalled("MajorityLost",
			"column %s takes no writes, because %d of its %d members have an empty or damaged volume (%s): put the volumes back, "+
				"or apply an IndexOperation with {%s}, which may lose the latest writes", o.column.Name, len(lost), voters, strings.Join(lost, ", "), operation)
	}
	if !o.unavailableFor(recoveryPatience) {
		return verdict.Warning(reasonNoMaster,
			"column %s has no master that answers: it elects one by itself while a majority of its members runs", o.column.Name)
	}
	return verdict.Warning(reasonNoMaster,
		"column %s has no master that answers, and takes writes only while a majority of its members runs: bring their pods back, "+
			"or, if their volumes are gone for good, apply an IndexOperation with {%s}, which may lose the latest writes", o.column.Name, operation)
}

// recoveryPatience is how long a column has no master before status names a recovery, which can lose writes. Pods restart sooner.
const recoveryPatience = 2 * time.Minute

// unavailableFor reports whether the column's status has said for so long that it takes no writes.
func (o *observed) unavailableFor(patience time.Duration) bool {
	available := meta.FindStatusCondition(o.column.Status.Conditions, v1alpha1.ConditionAvailable)
	return available != nil && available.Status == metav1.ConditionFalse && o.now.Sub(available.LastTransitionTime.Time) > patience
}

// noSoundCopy is the finding for a damaged row that is alone in its column.
func noSoundCopy(s *seat) verdict.Finding {
	return verdict.Stalled("NoSoundCopy", "the volume of %s is damaged, and no other row can mend it: "+
		"hibernate the cluster and run 'colonnade repair' on the claim %s, or restore a backup into a new cluster", s.name, objects.ClaimName(s.name))
}

// lastMembers returns the column's members as the longest log that answers has them.
func (v survey) lastMembers() []client.Member {
	if len(v.joined) == 0 {
		return nil
	}
	return slices.MaxFunc(v.joined, func(a, b *seat) int { return indexers.CompareLogs(a.report, b.report) }).report.Members
}

package column

import (
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

var lostAt = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func condition(kind corev1.PodConditionType, status corev1.ConditionStatus, reason, message string) corev1.PodCondition {
	return corev1.PodCondition{Type: kind, Status: status, Reason: reason, Message: message, LastTransitionTime: metav1.NewTime(lostAt)}
}

// absent silences a seat, gives its pod some conditions, and has its master miss it.
func absent(i int, conditions ...corev1.PodCondition) change {
	return func(o *observed) {
		s := o.seats[i]
		s.report.Members[i].InStep = false // All reports share the list.
		s.report, s.pod.Namespace, s.pod.Spec.NodeName, s.pod.Status.Conditions = nil, "shop", "node-2", conditions
		s.claim = &corev1.PersistentVolumeClaim{Status: corev1.PersistentVolumeClaimStatus{Phase: corev1.ClaimBound}}
	}
}

func onLostNode(i int) change {
	return absent(i, condition(corev1.PodReady, corev1.ConditionFalse, "", ""), condition(corev1.ContainersReady, corev1.ConditionTrue, "", ""))
}

func unscheduled(i int, message string) change {
	return func(o *observed) {
		absent(i, condition(corev1.PodScheduled, corev1.ConditionFalse, corev1.PodReasonUnschedulable, message))(o)
		o.seats[i].pod.Spec.NodeName = ""
	}
}

func TestALostMemberIsReplacedOnlyWhenItIsDueAndSafe(t *testing.T) {
	after := func(waited time.Duration) change { return func(o *observed) { o.now = lostAt.Add(waited) } }
	setting := func(value string) change { return func(o *observed) { o.cluster.Spec.ReplaceLostRowsAfter = value } }
	const pinned = "2 node(s) didn't match PersistentVolume's node affinity"
	for name, c := range map[string]struct {
		rows    int32
		changes []change
		// replaced names the pod, and says is a part of the trouble NodeLost.
		replaced, says string
	}{
		"a row":     {2, []change{onLostNode(1)}, "c-0-1", "node-2 of pod c-0-1"},
		"a witness": {2, []change{onLostNode(2)}, "c-0-witness-0", "node-2"},
		"not yet": {2, []change{onLostNode(1), after(9 * time.Minute)}, "",
			"at 2026-03-01T12:10:00Z (spec.replaceLostRowsAfter); to replace it now, run `kubectl delete -n shop pvc/data-c-0-1 pod/c-0-1 --force --wait=false`"},
		"sooner by the spec":            {3, []change{onLostNode(1), after(30 * time.Second), setting("30s")}, "c-0-1", "12:00:30Z"},
		"never by the spec":             {3, []change{onLostNode(1), setting("Never")}, "", "is Never"},
		"while paused":                  {3, []change{onLostNode(1), func(o *observed) { o.cluster.Spec.Paused = true }}, "", "node-2"},
		"the only row":                  {1, []change{onLostNode(0)}, "", "may be on that volume alone"},
		"a master with no majority":     {3, []change{onLostNode(1), absent(2)}, "", "keep the claim data-c-0-1"},
		"a damaged master":              {3, []change{onLostNode(1), at(0, func(s *seat) { s.report.Damaged = true })}, "", "keep the claim"},
		"two of five":                   {5, []change{onLostNode(1), onLostNode(2)}, "c-0-1", "node-2"},
		"a claim that is deleted first": {2, []change{onLostNode(1), at(1, doomed)}, "c-0-1", "node-2"},
		"an indexer that still answers": {2, []change{onLostNode(1), at(1, func(s *seat) { s.report = &client.RowStatus{ClusterID: "id"} })}, "", ""},
		"a crashed indexer":             {2, []change{absent(1, condition(corev1.PodReady, corev1.ConditionFalse, "ContainersNotReady", ""))}, "", ""},
		"a readiness gate": {2, []change{absent(1,
			condition(corev1.PodReady, corev1.ConditionFalse, "ReadinessGatesNotReady", ""), condition(corev1.ContainersReady, corev1.ConditionTrue, "", ""))}, "", ""},
		"an unready pod that was evicted": {2, []change{absent(1, condition(corev1.DisruptionTarget, corev1.ConditionTrue, evictedByTaint, "")), at(1, stopping)}, "c-0-1", "node-2"},
		"a pod that a drain evicts":       {2, []change{absent(1, condition(corev1.DisruptionTarget, corev1.ConditionTrue, "EvictionByEvictionAPI", "")), at(1, stopping)}, "", ""},
		"a volume whose node was removed": {2, []change{unscheduled(1, pinned)}, "c-0-1", "no node that has the volume"},
		"a volume whose node is full":     {2, []change{unscheduled(1, "1 Insufficient memory, "+pinned)}, "", ""},
	} {
		o := healthy(c.rows)
		o.now = lostAt.Add(defaultReplaceAfter)
		for _, change := range c.changes {
			change(o)
		}
		v := takeSurvey(o)
		next, replaced, says := nextStep(o, v), "", ""
		if next.action == replace {
			replaced = next.target.name
		}
		troubles := newStatus(o, v, next, nil).Troubles
		if i := slices.IndexFunc(troubles, func(t v1alpha1.Trouble) bool { return t.Reason == "NodeLost" }); i >= 0 {
			says = troubles[i].Message
		}
		if replaced != c.replaced || !strings.Contains(says, c.says) || (says == "") != (c.says == "") {
			t.Errorf("%s: replaces %q, and says %q", name, replaced, says)
		}
	}
}

func TestARecoveryIsSuggestedOnlyAfterARealWait(t *testing.T) {
	for waited, want := range map[time.Duration]bool{time.Second: false, recoveryPatience + time.Second: true} {
		o := healthy(3)
		each(silent)(o)
		o.now = lostAt.Add(waited)
		o.column.Status.Conditions = []metav1.Condition{{Type: v1alpha1.ConditionAvailable, Status: metav1.ConditionFalse, LastTransitionTime: metav1.NewTime(lostAt)}}
		if message := whyNoMaster(o, takeSurvey(o)).Message; strings.Contains(message, "type: Recover") != want {
			t.Errorf("after %v: %s", waited, message)
		}
	}
}

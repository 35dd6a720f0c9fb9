package column

import (
	"context"
	"fmt"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	kube "sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

// The operator may not read Nodes, so it learns of a lost one from what Kubernetes does to its pods.

// ReasonNodeLost is the reason of the trouble that a column has for each member whose node is lost.
const ReasonNodeLost = "NodeLost"

const (
	defaultReplaceAfter = 10 * time.Minute
	// evictedByTaint is the reason that Kubernetes gives a pod which it evicts from a node that has long been silent.
	evictedByTaint = "DeletionByTaintManager"
)

// lostSince returns when Kubernetes found that the seat's node is gone, or the zero time. An indexer that answers is never lost.
func (s *seat) lostSince() time.Time {
	if s.pod == nil || s.report != nil {
		return time.Time{}
	}
	ready, scheduled := podCondition(s.pod, corev1.PodReady), podCondition(s.pod, corev1.PodScheduled)
	disruption := podCondition(s.pod, corev1.DisruptionTarget)
	// The node controller marks a silent node's pods as not ready, and leaves their containers as the kubelet last saw them.
	// The kubelet itself does that only for a readiness gate, and then says so.
	markedByNodeController := ready.Status == corev1.ConditionFalse && ready.Reason != "ReadinessGatesNotReady" &&
		podCondition(s.pod, corev1.ContainersReady).Status == corev1.ConditionTrue
	switch {
	case markedByNodeController:
		return ready.LastTransitionTime.Time
	case s.terminating() && disruption.Status == corev1.ConditionTrue && disruption.Reason == evictedByTaint:
		return disruption.LastTransitionTime.Time
	case s.unschedulable() && s.claim != nil && !s.claimUnbound() && volumeOutOfReach(scheduled.Message):
		return scheduled.LastTransitionTime.Time
	}
	return time.Time{}
}

// volumeOutOfReach reports whether the scheduler finds no node for a pod because of where its volume is. A node that is only full is not lost.
func volumeOutOfReach(message string) bool {
	// Releases of Kubernetes word it in two ways.
	pinned := strings.Contains(message, "PersistentVolume's node affinity") || strings.Contains(message, "volume node affinity conflict")
	return pinned && !strings.Contains(message, "Insufficient ") && !strings.Contains(message, "Too many pods")
}

// replaceAfter returns how long a member may be lost, and false if it is never replaced.
func replaceAfter(spec v1alpha1.IndexClusterSpec) (time.Duration, bool) {
	if spec.ReplaceLostRowsAfter == "" {
		return defaultReplaceAfter, true
	}
	// The API server admits only durations and "Never".
	after, err := time.ParseDuration(spec.ReplaceLostRowsAfter)
	return after, err == nil
}

// canDoWithout reports whether every acknowledged write is on other volumes than the seat's: a sound master has a majority without it.
func (v survey) canDoWithout(lost *seat) bool {
	if v.master == nil || v.master.report.Damaged || len(v.conflicts) > 0 {
		return false
	}
	voters, following := 0, 0
	for _, member := range v.master.report.Members {
		if !member.Voter {
			continue
		}
		voters++
		if member.Name != lost.name && (member.InStep || member.MemberID == v.master.report.MemberID) {
			following++
		}
	}
	return 2*following > voters
}

// dueForReplacement returns a member that has been lost for long enough, and that its column can do without.
func dueForReplacement(o *observed, v survey) *seat {
	after, replaces := replaceAfter(o.cluster.Spec)
	for _, s := range o.seats {
		since := s.lostSince()
		if replaces && !since.IsZero() && o.now.Sub(since) >= after && v.canDoWithout(s) {
			return s
		}
	}
	return nil
}

// whyLost says what is lost, when it will be replaced, and how to do that now.
func whyLost(o *observed, v survey, s *seat) verdict.Finding {
	since := s.lostSince()
	what := fmt.Sprintf("the node %s of pod %s has been silent since %s", s.pod.Spec.NodeName, s.name, since.UTC().Format(time.RFC3339))
	if s.pod.Spec.NodeName == "" {
		what = fmt.Sprintf("no node that has the volume of pod %s has taken it since %s", s.name, since.UTC().Format(time.RFC3339))
	}
	if !v.canDoWithout(s) {
		return verdict.Warning(ReasonNodeLost, "%s: bring the node back and keep the claim %s, because the column has no master with a majority without it, "+
			"and acknowledged writes may be on that volume alone", what, objects.ClaimName(s.name))
	}
	when := "spec.replaceLostRowsAfter is Never, so it stays"
	if after, replaces := replaceAfter(o.cluster.Spec); replaces {
		when = fmt.Sprintf("unless it is back, it starts anew on another node at %s (spec.replaceLostRowsAfter)", since.Add(after).UTC().Format(time.RFC3339))
	}
	return verdict.Warning(ReasonNodeLost, "%s: %s; to replace it now, run `kubectl delete -n %s pvc/%s pod/%s --force --wait=false`",
		what, when, s.pod.Namespace, objects.ClaimName(s.name), s.name)
}

// abandon deletes a lost member's claim, and then its pod, which no kubelet will confirm as stopped. The StatefulSet makes both anew.
// The claim goes first, so that no new pod can share the volume with an old one that is only cut off.
func (r *reconciler) abandon(ctx context.Context, s *seat) error {
	if s.claim != nil && s.claim.DeletionTimestamp == nil {
		if err := r.keeper.Delete(ctx, s.claim); err != nil {
			return err
		}
	}
	return r.keeper.Delete(ctx, s.pod, kube.GracePeriodSeconds(0))
}

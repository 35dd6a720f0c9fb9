package column

import (
	corev1 "k8s.io/api/core/v1"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

// seat is a place for one indexer, that the spec plans or a StatefulSet still fills.
type seat struct {
	name    string
	row     int32
	witness bool
	planned bool

	// pod and claim are nil if they do not exist.
	pod   *corev1.Pod
	claim *corev1.PersistentVolumeClaim
	// outdated is true if the pod is known to come from an older template.
	outdated bool

	// report is nil if the indexer did not answer. If it was asked, silence says why.
	report  *client.RowStatus
	silence string

	// complaint is a warning of Kubernetes about a pod that is not made or does not start, or about its claim.
	complaint string
	// missingClaims and unboundClaims are the user's own, of a pod that fits no node.
	missingClaims []corev1.Volume
	unboundClaims []*corev1.PersistentVolumeClaim

	// indexRow is nil until this pass has applied it, and for a witness.
	indexRow *v1alpha1.IndexRow
}

func (s *seat) empty() bool {
	return s.report != nil && s.report.Role == client.RoleEmpty
}

func (s *seat) terminating() bool {
	return s.pod != nil && s.pod.DeletionTimestamp != nil
}

// doomed reports whether the pod is all that keeps its volume from being deleted.
func (s *seat) doomed() bool {
	return s.claim != nil && s.claim.DeletionTimestamp != nil && !s.terminating()
}

func (s *seat) claimUnbound() bool {
	return s.claim != nil && s.claim.Status.Phase != corev1.ClaimBound
}

func (s *seat) unschedulable() bool {
	return podCondition(s.pod, corev1.PodScheduled).Reason == corev1.PodReasonUnschedulable
}

// podReady is the kubelet's view, which decides whether the Service uses the pod.
func (s *seat) podReady() bool {
	return s.pod != nil && podCondition(s.pod, corev1.PodReady).Status == corev1.ConditionTrue
}

func podCondition(pod *corev1.Pod, kind corev1.PodConditionType) corev1.PodCondition {
	for _, condition := range pod.Status.Conditions {
		if condition.Type == kind {
			return condition
		}
	}
	return corev1.PodCondition{}
}

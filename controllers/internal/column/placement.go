package column

import (
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

// placementTrouble says why a pod has no node or no volume, if it lacks one.
func placementTrouble(s *seat) (verdict.Finding, bool) {
	// What follows the cause is about evicting other pods, and changes with them.
	cause, _, _ := strings.Cut(podCondition(s.pod, corev1.PodScheduled).Message, " preemption: ")
	// A claim that waits for its first consumer is also pending while the pod fits no node.
	overVolumes := s.unschedulable() && strings.Contains(strings.ReplaceAll(strings.ToLower(cause), " ", ""), "persistentvolume")
	switch {
	case len(s.missingClaims) > 0:
		volume := s.missingClaims[0]
		return verdict.Warning("ClaimMissing", "pod %s cannot start, because there is no PersistentVolumeClaim %s in this namespace: create it, or correct %s",
			s.name, volume.PersistentVolumeClaim.ClaimName, objects.FieldOfVolume(volume)), true
	case overVolumes && len(s.unboundClaims) > 0 && (!s.claimUnbound() || s.complaint == ""):
		return verdict.Warning("ClaimUnbound", "pod %s cannot start, because the claim %s has no volume: %s", s.name, s.unboundClaims[0].Name, claimAdvice(s.unboundClaims[0])), true
	case overVolumes && s.claimUnbound():
		return verdict.Warning("ClaimUnbound", "pod %s cannot start, because its claim %s has no volume: %s", s.name, s.claim.Name, ownClaimAdvice(s)), true
	case s.unschedulable():
		return verdict.Warning("Unschedulable", "pod %s fits no node: %s (%s)", s.name, schedulingAdvice(cause), cause), true
	case s.claimUnbound() && s.complaint != "":
		return verdict.Warning("ClaimUnbound", "pod %s gets no volume for its claim %s: %s", s.name, s.claim.Name, ownClaimAdvice(s)), true
	case s.claimUnbound():
		return verdict.Progress("ClaimUnbound", "pod %s waits for a volume for its claim %s: if this lasts, %s", s.name, s.claim.Name, claimAdvice(s.claim)), true
	}
	return verdict.Finding{}, false
}

func claimAdvice(claim *corev1.PersistentVolumeClaim) string {
	if class := claim.Spec.StorageClassName; class != nil && *class != "" {
		return fmt.Sprintf("check that the storage class %q exists and can provide %s", *class, claim.Spec.Resources.Requests.Storage())
	}
	return "it names no storage class, so mark one as the default or provide a PersistentVolume"
}

func ownClaimAdvice(s *seat) string {
	advice := claimAdvice(s.claim) + "; to give a new cluster another class or a smaller size, delete it and its pending claims, and apply it again"
	if s.complaint != "" {
		advice += " (" + s.complaint + ")"
	}
	return advice
}

// schedulingAdvice goes by the words of the scheduler's plugins. Taints come last, since nearly every cluster has a node with one.
func schedulingAdvice(cause string) string {
	for _, rule := range []struct{ words, advice string }{
		{"PersistentVolume's node affinity", "bring back the node that has its volume, or delete the claim and the pod if other rows have the documents"},
		{"Insufficient ", "lower spec.resources, or add a node with room"},
		{"affinity", "correct the selector or affinity in spec.podTemplate, or add a node that meets it"},
		{"topology spread", "bring back or uncordon a node in the zone that lacks a pod, or loosen the topologySpreadConstraints in spec.podTemplate"},
		{"unschedulable", "uncordon a node, or add one"},
		{"taint", "mend the tainted node, add another, or put a toleration in spec.podTemplate"},
	} {
		if strings.Contains(cause, rule.words) {
			return rule.advice
		}
	}
	return "add a node that suits it, or change spec.podTemplate"
}

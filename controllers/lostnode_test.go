package controllers

import (
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"
)

func TestARowOnALostNodeIsReplacedWhenTheSpecSays(t *testing.T) {
	w := readyWorld(t, "{rows: 2, replaceLostRowsAfter: Never}")
	before := get[corev1.PersistentVolumeClaim](w, "data-demo-0-1").UID
	// The kubelet falls silent, and the node controller marks the pod as not ready.
	w.node.round.Lock()
	w.node.set(func() { w.node.paused, w.node.hung = true, map[string]bool{"demo-0-1": true} })
	w.node.round.Unlock()
	pod := get[corev1.Pod](w, "demo-0-1")
	pod.Status.Conditions = []corev1.PodCondition{
		{Type: corev1.PodReady, Status: corev1.ConditionFalse, LastTransitionTime: metav1.Now()},
		{Type: corev1.ContainersReady, Status: corev1.ConditionTrue},
	}
	w.must(admin.Status().Update(t.Context(), pod))

	w.awaitTrouble("demo", kstatus.InProgressStatus, "NodeLost", "replaceLostRowsAfter is Never")
	w.awaitMetric("lost_members", 1)
	w.must(w.change("demo", "{replaceLostRowsAfter: 1h}"))
	w.awaitTrouble("demo", kstatus.InProgressStatus, "NodeLost", "starts anew on another node at")
	if get[corev1.PersistentVolumeClaim](w, "data-demo-0-1").DeletionTimestamp != nil {
		t.Fatal("the claim was deleted before its time")
	}

	w.must(w.change("demo", "{replaceLostRowsAfter: 1s}"))
	w.awaitEvent("demo", "Replacing", "demo-0-1 and its volume")
	w.node.set(func() { w.node.paused, w.node.hung = false, nil })
	w.awaitReady("demo")
	if get[corev1.PersistentVolumeClaim](w, "data-demo-0-1").UID == before {
		t.Error("the new pod has the volume that the lost one may still use")
	}
}

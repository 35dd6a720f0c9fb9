package controllers

import (
	"fmt"
	"maps"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
)

// expandable makes a storage class that allows expansion, and returns its name.
func (w *world) expandable() string {
	w.must(admin.Create(w.Context(), &storagev1.StorageClass{ObjectMeta: metav1.ObjectMeta{Name: w.namespace}, Provisioner: "example.com/none", AllowVolumeExpansion: new(true)}))
	return w.namespace
}

func (w *world) capacity(pod string) string {
	return get[corev1.PersistentVolumeClaim](w, "data-"+pod).Status.Capacity.Storage().String()
}

func TestVolumesExpandUnderAnUnhealthyPodAndRestartNothing(t *testing.T) {
	w := newWorld(t)
	w.withReadyCluster("{rows: 2, storage: {storageClassName: " + w.expandable() + "}}")
	pods := w.pods()
	w.node.set(func() { w.node.hung["demo-0-1"], w.node.unready["demo-0-1"], w.node.holdVolumes = true, true, true })
	w.must(w.change("demo", "{storage: {size: 20Gi, witnessSize: 3Gi}}"))
	w.await("the request", func() bool {
		return get[corev1.PersistentVolumeClaim](w, "data-demo-0-1").Spec.Resources.Requests.Storage().String() == "20Gi"
	})
	w.node.set(func() { w.node.hung["demo-0-1"], w.node.unready["demo-0-1"] = false, false })
	w.awaitTrouble("demo", kstatus.InProgressStatus, "Expanding", "data-demo-0-0 is growing to 20Gi")
	w.node.set(func() { w.node.holdVolumes = false })
	w.awaitReady("demo")
	template := get[appsv1.StatefulSet](w, "demo-0").Spec.VolumeClaimTemplates[0].Spec.Resources.Requests.Storage().String()
	if got := []string{w.capacity("demo-0-0"), w.capacity("demo-0-witness-0"), template}; fmt.Sprint(got) != "[20Gi 3Gi 20Gi]" || !maps.Equal(pods, w.pods()) {
		t.Errorf("the sizes are %v, and the pods went from %v to %v", got, pods, w.pods())
	}
}

func TestRefusedExpansionCanBeTakenBack(t *testing.T) {
	w := readyWorld(t, "{rows: 1}")
	w.must(w.change("demo", "{storage: {size: 20Gi}}"))
	w.awaitTrouble("demo", kstatus.FailedStatus, "ExpansionRefused", "data-demo-0-0 cannot grow to 20Gi")
	w.must(w.change("demo", "{storage: {size: 10Gi}}"))
	w.awaitReady("demo")
	w.wantStopped()
}

func TestInfeasibleExpansionCanBeLowered(t *testing.T) {
	w := newWorld(t)
	w.withReadyCluster("{rows: 1, storage: {storageClassName: " + w.expandable() + "}}")
	claim := func() *corev1.PersistentVolumeClaim { return get[corev1.PersistentVolumeClaim](w, "data-demo-0-0") }
	w.node.set(func() { w.node.holdVolumes = true })
	w.must(w.change("demo", "{storage: {size: 900Ti}}"))
	w.awaitTrouble("demo", kstatus.InProgressStatus, "Expanding", "900Ti")
	refused := claim()
	refused.Status.AllocatedResourceStatuses = map[corev1.ResourceName]corev1.ClaimResourceStatus{corev1.ResourceStorage: corev1.PersistentVolumeClaimControllerResizeInfeasible}
	w.must(admin.Status().Patch(t.Context(), refused, kube.MergeFrom(claim())))
	w.awaitTrouble("demo", kstatus.FailedStatus, "ExpansionRefused", "Infeasible")
	w.must(w.change("demo", "{storage: {size: 20Gi}}"))
	w.await("the lower request", func() bool { return claim().Spec.Resources.Requests.Storage().String() == "20Gi" })
}

func TestVolumesCanBeSavedDuringAPause(t *testing.T) {
	w := readyWorld(t, "{rows: 1, storage: {deletionPolicy: Delete}}")
	w.must(w.change("demo", "{paused: true, storage: {deletionPolicy: Retain}}"))
	w.await("the claim to have no owner", func() bool { return len(get[corev1.PersistentVolumeClaim](w, "data-demo-0-0").OwnerReferences) == 0 })
}

func TestDeletionPolicyDecidesOnTheVolumes(t *testing.T) {
	w := readyWorld(t, "{rows: 1, storage: {deletionPolicy: Delete}}")
	claim := get[corev1.PersistentVolumeClaim](w, "data-demo-0-0").UID
	w.must(w.change("demo", "{storage: {deletionPolicy: Retain}}"))
	w.awaitReady("demo")
	w.deleteCluster("demo")
	w.must(w.create("demo", "{rows: 1, storage: {deletionPolicy: Delete}}"))
	w.awaitReady("demo")
	if get[corev1.PersistentVolumeClaim](w, "data-demo-0-0").UID != claim {
		t.Error("the claim was not kept")
	}
	w.stopOperator()
	w.deleteCluster("demo")
	w.await("the claim to go", func() bool { return len(w.claims()) == 0 })
}

package controllers

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/util/retry"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

// awaitDescribed waits for a trouble with the texts, and checks that `kubectl describe` shows it in the status: events expire.
func (w *world) awaitDescribed(reason string, texts ...string) {
	w.Helper()
	var message string
	w.await(reason+": "+strings.Join(texts, " ... "), func() bool {
		status := get[v1alpha1.IndexCluster](w, "demo").Status
		if status.Backups != nil && status.Backups.Trouble != nil {
			status.Troubles = append(status.Troubles, *status.Backups.Trouble)
		}
		return slices.ContainsFunc(status.Troubles, func(trouble v1alpha1.Trouble) bool {
			message = trouble.Message
			return trouble.Reason == reason && !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(message, text) })
		})
	})
	described := w.tool("kubectl", "describe", "indexcluster/demo", "--show-events=false")
	if !regexp.MustCompile(regexp.QuoteMeta(message) + `\s+Reason: +` + reason).MatchString(described) {
		w.Errorf("%s is not in:\n%s", message, described)
	}
}

// stuck makes a cluster whose one pod the node leaves alone, and gives that the status that a scheduler or kubelet would.
func (w *world) stuck(fields string, status corev1.PodStatus) {
	w.node.set(func() { w.node.paused = true })
	w.must(w.create("demo", "{rows: 1, "+fields+"}"))
	w.await("the pod", func() bool { return get[corev1.Pod](w, "demo-0-0").Name != "" })
	w.must(retry.RetryOnConflict(retry.DefaultBackoff, func() error {
		pod := get[corev1.Pod](w, "demo-0-0")
		pod.Status.Conditions, pod.Status.ContainerStatuses = status.Conditions, status.ContainerStatuses
		return admin.Status().Update(w.Context(), pod)
	}))
}

func fitsNoNode(cause string) corev1.PodStatus {
	return corev1.PodStatus{Conditions: []corev1.PodCondition{{
		Type: corev1.PodScheduled, Status: corev1.ConditionFalse, Reason: corev1.PodReasonUnschedulable, Message: "0/1 nodes are available: " + cause,
	}}}
}

func (w *world) bindClaim() {
	w.must(retry.RetryOnConflict(retry.DefaultBackoff, func() error {
		claim := get[corev1.PersistentVolumeClaim](w, "data-demo-0-0")
		claim.Status.Phase, claim.Status.Capacity = corev1.ClaimBound, claim.Spec.Resources.Requests
		return admin.Status().Update(w.Context(), claim)
	}))
}

func (w *world) complain(obj metav1.Object, reason, message string) {
	w.must(admin.Create(w.Context(), &corev1.Event{
		ObjectMeta:     metav1.ObjectMeta{Namespace: w.namespace, GenerateName: "complaint-"},
		InvolvedObject: corev1.ObjectReference{Namespace: w.namespace, Name: obj.GetName(), UID: obj.GetUID()},
		Type:           corev1.EventTypeWarning, Reason: reason, Message: message, LastTimestamp: metav1.Now(),
	}))
}

// Wrong backup keys are in TestABackupNamesWhatHoldsItUpAndGoesOnOnceThatIsMended.
func TestDescribeGivesCauseAndRemedy(t *testing.T) {
	t.Parallel()
	const files = "files: {volumes: [{name: share, claimName: shared}]}"
	for name, breakage := range map[string]func(*world){
		"a bad image": func(w *world) {
			w.must(w.create("demo", "{rows: 1, image: '"+missingImage+"'}"))
			w.awaitDescribed("ImagePullFailed", missingImage, "not found", "check spec.image")
		},
		"no storage class": func(w *world) {
			w.stuck("storage: {storageClassName: fast}", fitsNoNode("pod has unbound immediate PersistentVolumeClaims."))
			w.complain(get[corev1.PersistentVolumeClaim](w, "data-demo-0-0"), "ProvisioningFailed", `storageclass.storage.k8s.io "fast" not found`)
			w.awaitDescribed("ClaimUnbound", "data-demo-0-0", `"fast" not found`, `check that the storage class "fast" exists`, "apply it again")
		},
		"no room on any node": func(w *world) {
			w.stuck("resources: {requests: {cpu: 64}}", fitsNoNode("1 Insufficient cpu."))
			w.awaitDescribed("Unschedulable", "Insufficient cpu", "lower spec.resources")
		},
		"no claim for files, and then no volume for it": func(w *world) {
			w.stuck(files, fitsNoNode(`persistentvolumeclaim "shared" not found.`))
			w.awaitDescribed("ClaimMissing", "no PersistentVolumeClaim shared", "create it, or correct spec.files.volumes")
			claim := get[corev1.PersistentVolumeClaim](w, "data-demo-0-0")
			claim.ObjectMeta, claim.Spec.StorageClassName = metav1.ObjectMeta{Namespace: w.namespace, Name: "shared"}, new("nfs")
			w.must(admin.Create(w.Context(), claim))
			w.awaitDescribed("ClaimUnbound", "the claim shared has no volume", `storage class "nfs"`)
		},
		"no claim for backups": func(w *world) {
			w.stuck("backups: {destination: {volume: {claimName: saved}}}", fitsNoNode(`persistentvolumeclaim "saved" not found.`))
			w.awaitDescribed("ClaimMissing", "no PersistentVolumeClaim saved", "spec.backups.destination.volume")
		},
		"a volume that does not mount": func(w *world) {
			w.stuck(files, corev1.PodStatus{})
			w.bindClaim()
			w.complain(get[corev1.Pod](w, "demo-0-0"), "FailedMount", `MountVolume.SetUp failed for volume "share"`)
			w.awaitDescribed("PodStuck", `failed for volume "share"`, "provide or mend")
		},
		"a pod that admission refuses": func(w *world) {
			w.must(w.create("demo", "{rows: 1, podTemplate: {spec: {priorityClassName: urgent}}}"))
			w.awaitDescribed("PodRefused", "no PriorityClass with name urgent", "spec.podTemplate")
			w.must(w.change("demo", "{podTemplate: null}"))
			w.awaitReady("demo")
		},
		"no Secret": func(w *world) {
			w.must(w.create("demo", "{rows: 1, security: {tls: {secretName: ours}}}"))
			w.awaitDescribed("SecretMissing", "no Secret ours", "create it in this namespace with the keys tls.crt")
		},
		"killed for memory": func(w *world) {
			w.stuck("resources: {limits: {memory: 16Mi}}", corev1.PodStatus{ContainerStatuses: []corev1.ContainerStatus{{
				Name: "indexer", RestartCount: 3, State: corev1.ContainerState{Waiting: &corev1.ContainerStateWaiting{Reason: "CrashLoopBackOff"}},
				LastTerminationState: corev1.ContainerState{Terminated: &corev1.ContainerStateTerminated{Reason: "OOMKilled", ExitCode: 137}},
			}}})
			w.bindClaim()
			w.awaitDescribed("CrashLoop", "ran out of memory", "raise spec.resources.limits.memory")
		},
		"full disks, low memory, and then a lost majority": func(w *world) {
			w.must(w.create("demo", "{rows: 2}"))
			w.awaitReady("demo")
			w.node.set(func() {
				w.node.troubles["demo-0-0"] = []client.Trouble{{Reason: "DiskFull", Message: "full"}, {Reason: "MemoryLow", Message: "low"}}
				w.node.troubles["demo-0-witness-0"] = []client.Trouble{{Reason: "DiskFull", Message: "full"}}
			})
			w.awaitDescribed("DiskFull", "demo-0-0", "spec.storage.size")
			w.awaitDescribed("DiskFull", "demo-0-witness-0", "spec.storage.witnessSize")
			w.awaitDescribed("MemoryLow", "demo-0-0", "spec.resources.limits.memory")
			w.wipe("demo-0-1", "demo-0-witness-0")
			w.awaitDescribed("MajorityLost", "2 of its 3 members", "put the volumes back", "{cluster: demo, type: Recover, column: 0}")
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.startOperator(defaultImage)
			breakage(w)
		})
	}
}

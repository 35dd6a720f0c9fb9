package column

import (
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
)

func unschedulable(message string) corev1.PodStatus {
	return corev1.PodStatus{Conditions: []corev1.PodCondition{{Type: corev1.PodScheduled, Reason: corev1.PodReasonUnschedulable, Message: message}}}
}

func waiting(reason, message string, last *corev1.ContainerStateTerminated) corev1.PodStatus {
	return corev1.PodStatus{ContainerStatuses: []corev1.ContainerStatus{{
		Name: objects.Container, Image: "img", RestartCount: crashLoopRestarts,
		State:                corev1.ContainerState{Waiting: &corev1.ContainerStateWaiting{Reason: reason, Message: message}},
		LastTerminationState: corev1.ContainerState{Terminated: last},
	}}}
}

func TestCauseIsShownBeforeItsEffect(t *testing.T) {
	o := healthy(3)
	o.seats[0].report.Troubles = []client.Trouble{{Reason: "MemberUnreachable", Message: "c-0-2 does not answer"}}
	o.seats[2].report, o.seats[2].pod.Status = nil, unschedulable("1 Insufficient cpu")
	v := takeSurvey(o)
	if troubles := newStatus(o, v, nextStep(o, v), nil).Troubles; len(troubles) != 2 || troubles[0].Reason != "Unschedulable" {
		t.Errorf("the troubles are %v", troubles)
	}
}

func TestARowThatHasYetToFindItsMasterIsNoOutage(t *testing.T) {
	o := healthy(3)
	o.seats[2].report.Ready, o.seats[2].report.Troubles = false, []client.Trouble{{Reason: "NoMaster", Message: "the column takes no writes"}}
	if findings := o.diagnose(o.seats[2], takeSurvey(o)); len(findings) != 1 || findings[0].Reason != "CatchingUp" {
		t.Errorf("the findings are %v", findings)
	}
}

func TestSilentPodIsExplained(t *testing.T) {
	pending := &corev1.PersistentVolumeClaim{Spec: corev1.PersistentVolumeClaimSpec{StorageClassName: new("fast")}}
	log := `{"time":"1","msg":"starting"}` + "\n" + `{"time":"2","msg":"cannot open","error":"disk\u001b full"}` + "\n"
	for _, c := range []struct {
		status corev1.PodStatus
		claim  *corev1.PersistentVolumeClaim
		want   string
	}{
		{corev1.PodStatus{}, nil, "PodStarting"},
		{corev1.PodStatus{}, pending, `if this lasts, check that the storage class "fast"`},
		{unschedulable("1 Insufficient cpu"), pending, "Unschedulable: pod p fits no node: lower spec.resources, or add a node with room (1 Insufficient cpu)"},
		{unschedulable("1 node(s) had untolerated taint(s), 2 Insufficient memory. preemption: 0/3 nodes"), nil, "with room (1 node(s) had untolerated taint(s), 2 Insufficient memory.)"},
		{unschedulable("1 node(s) didn't match PersistentVolume's node affinity"), nil, "bring back the node that has its volume"},
		{unschedulable("1 node(s) were unschedulable, 2 node(s) didn't match pod topology spread constraints"), nil, "loosen the topologySpreadConstraints"},
		{unschedulable("1 node(s) didn't match Pod's node affinity/selector"), nil, "correct the selector or affinity in spec.podTemplate"},
		{unschedulable("1 node(s) were unschedulable"), nil, "uncordon a node"},
		{unschedulable("1 node(s) had untolerated taint(s)"), nil, "put a toleration in spec.podTemplate"},
		{unschedulable("pod has unbound immediate PersistentVolumeClaims"), &corev1.PersistentVolumeClaim{}, "has no volume: it names no storage class"},
		{unschedulable("didn't find available persistent volumes to bind"), pending, `has no volume: check that the storage class "fast"`},
		{waiting("ErrImagePull", "denied", nil), nil, "spec.imagePullSecrets (denied)"},
		{waiting("ImagePullBackOff", `Back-off pulling image "img": ErrImagePull: denied`, nil), nil, "spec.imagePullSecrets (denied)"},
		{waiting("CreateContainerConfigError", "runs as root", nil), nil, "ContainerFailed: pod p cannot start its container: check spec.podTemplate and spec.image (runs as root)"},
		{waiting("CrashLoopBackOff", "back-off 40s", &corev1.ContainerStateTerminated{ExitCode: 1, Message: log}), nil, "CrashLoop: the indexer in pod p keeps stopping: exit code 1, cannot open: disk full (if that began"},
		{waiting("CrashLoopBackOff", "", &corev1.ContainerStateTerminated{ExitCode: 137, Message: log}), nil, "stopping: it was killed"},
		{waiting("CrashLoopBackOff", "", &corev1.ContainerStateTerminated{Reason: "OOMKilled"}), nil, "raise spec.resources.limits.memory"},
	} {
		finding := whySilent(&seat{name: "p", pod: &corev1.Pod{Status: c.status}, claim: c.claim})
		if got := finding.Reason + ": " + finding.Message; !strings.Contains(got, c.want) {
			t.Errorf("got %q, want %q in it", got, c.want)
		}
	}
}

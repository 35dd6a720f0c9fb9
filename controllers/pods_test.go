package controllers

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/labels"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

func TestBudgetKeepsAMajorityOfEachColumn(t *testing.T) {
	w := readyWorld(t, "{rows: 1}")
	for _, c := range []struct{ spec, want string }{{"{}", ""}, {"{rows: 2}", "2 of 3"}, {"{rows: 5}", "3 of 5"}, {"{disruptionBudget: {disabled: true}}", ""}} {
		w.must(w.change("demo", c.spec))
		w.awaitReady("demo")
		got := ""
		if budget := get[policyv1.PodDisruptionBudget](w, "demo-0"); budget.Name != "" {
			selector := labels.SelectorFromSet(budget.Spec.Selector.MatchLabels).String()
			got = fmt.Sprint(budget.Spec.MinAvailable, " of ", strings.Count(w.tool("kubectl", "get", "pods", "-o", "name", "-l", selector), "\n"))
		}
		if got != c.want {
			t.Errorf("after %s the budget is %q, want %q", c.spec, got, c.want)
		}
	}
}

func TestPodTemplateReachesAllPodsAndAMistakeInItTouchesNone(t *testing.T) {
	w := readyWorld(t, `{rows: 2, podTemplate: {metadata: {labels: {team: search, colonnade.dev/cluster: other}, annotations: {note: hello}}, spec: {
		nodeSelector: {disk: ssd}, affinity: {nodeAffinity: {}},
		containers: [{name: sidecar, image: side, securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}}, {name: indexer, env: [{name: A, value: b}]}]}}}`)
	for name := range w.pods() {
		pod := get[corev1.Pod](w, name)
		apart := pod.Spec.Affinity.PodAntiAffinity.PreferredDuringSchedulingIgnoredDuringExecution
		got := fmt.Sprintln(pod.Labels["team"], pod.Labels[v1alpha1.LabelCluster], pod.Annotations["note"], pod.Spec.NodeSelector["disk"],
			pod.Spec.Containers[0].Env[0].Value, pod.Spec.Containers[1].Image, apart[0].PodAffinityTerm.TopologyKey, apart[1].PodAffinityTerm.TopologyKey)
		if got != "search demo hello ssd b side kubernetes.io/hostname topology.kubernetes.io/zone\n" {
			t.Errorf("%s has %s", name, got)
		}
	}
	w.must(w.change("demo", "{podTemplate: {spec: {nodeSelecter: {disk: hdd}}}}"))
	w.awaitTrouble("demo", kstatus.FailedStatus, "BadPodTemplate", `unknown field "nodeSelecter"`)
	w.must(w.change("demo", "{podTemplate: {spec: {nodeSelecter: null, restartPolicy: Never}}}"))
	w.awaitTrouble("demo", kstatus.FailedStatus, "WriteRefused", "restartPolicy")
	w.must(w.change("demo", "{podTemplate: {spec: {restartPolicy: null}}}"))
	w.awaitReady("demo")
	w.wantStopped()
}

func TestSpecReachesPodsAndClaims(t *testing.T) {
	w := readyWorld(t, `{image: "localhost/own:1", imagePullSecrets: [{name: pull}],
		storage: {size: 3Gi, witnessSize: 1Gi, storageClassName: fast},
		resources: {requests: {cpu: 5m}, limits: {cpu: 2, memory: 1000Mi}}}`)
	for name, want := range map[string]struct{ size, memory string }{"demo-0-1": {"3Gi", "1000Mi"}, "demo-0-witness-0": {"1Gi", "64Mi"}} {
		pod, claim := get[corev1.Pod](w, name).Spec, get[corev1.PersistentVolumeClaim](w, "data-"+name).Spec
		c := pod.Containers[0]
		got := []string{
			c.Image, pod.ImagePullSecrets[0].Name, *claim.StorageClassName, claim.Resources.Requests.Storage().String(),
			c.Resources.Requests.Cpu().String(), c.Resources.Requests.Memory().String(), c.Resources.Limits.Cpu().String(), flagOf(get[corev1.Pod](w, name), "--memory-limit"),
		}
		if want := []string{"localhost/own:1", "pull", "fast", want.size, "5m", want.memory, "2", "1048576000"}; !slices.Equal(got, want) {
			t.Errorf("%s has %v, want %v", name, got, want)
		}
	}
}

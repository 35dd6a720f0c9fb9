package controllers

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

// feed puts documents into the column of a pod.
func (w *world) feed(pod string, documents int64) {
	w.node.set(func() { w.node.group(pod).documents += documents })
}

func (w *world) awaitDocuments(cluster string, documents int64) {
	w.Helper()
	w.await("the count of documents", func() bool { return get[v1alpha1.IndexCluster](w, cluster).Status.Documents == documents })
}

func (w *world) wantPods(names ...string) {
	w.Helper()
	w.await("exactly the pods "+strings.Join(names, " "), func() bool { return slices.Equal(slices.Sorted(maps.Keys(w.pods())), names) })
}

func (w *world) wantFoundings(want int) {
	w.Helper()
	w.node.set(func() {
		if w.node.foundings != want {
			w.Errorf("%d columns were founded, want %d", w.node.foundings, want)
		}
	})
}

func TestClusterYieldsThePromisedObjectsAndShowsThemAtAGlance(t *testing.T) {
	w := newWorld(t)
	w.must(w.create("demo", "{columns: 2, rows: 2}"))
	if health := w.health("demo"); health != kstatus.InProgressStatus {
		t.Errorf("kstatus calls a cluster that no operator has seen %s", health)
	}
	w.startOperator(defaultImage)
	w.awaitReady("demo")
	w.wantPods("demo-0-0", "demo-0-1", "demo-0-witness-0", "demo-1-0", "demo-1-1", "demo-1-witness-0")

	service := get[corev1.Service](w, "demo")
	if service.Spec.Ports[0].Port != 13390 || !get[corev1.Service](w, "demo-peers").Spec.PublishNotReadyAddresses {
		t.Error("the Services are not as promised")
	}
	if ports := get[corev1.Service](w, "demo-peers").Spec.Ports; len(ports) != 2 || ports[0].Port != 13391 || ports[1].Port != 13390 {
		t.Errorf("the headless Service lists %v, and a mesh needs both ports at which pods are called", ports)
	}
	for name := range w.pods() {
		pod, isRow := get[corev1.Pod](w, name), !strings.Contains(name, "witness")
		row, labelled := pod.Labels[v1alpha1.LabelRow]
		selected := labels.SelectorFromSet(service.Spec.Selector).Matches(labels.Set(pod.Labels))
		mirrored := get[v1alpha1.IndexRow](w, name).Name != ""
		if labelled != isRow || selected != isRow || mirrored != isRow || isRow && name != "demo-"+pod.Labels[v1alpha1.LabelColumn]+"-"+row {
			t.Errorf("%s has the labels %v; in the Service: %v; has an IndexRow: %v", name, pod.Labels, selected, mirrored)
		}
		if *pod.Spec.AutomountServiceAccountToken || pod.Spec.Containers[0].Image != defaultImage {
			t.Errorf("%s has a token or the wrong image", name)
		}
	}

	w.feed("demo-0-0", 30)
	w.feed("demo-1-0", 12)
	w.awaitDocuments("demo", 42)
	table := w.tool("kubectl", "get", "colonnade", "-o", "wide")
	for _, line := range []string{
		`/demo +2 +2 +demo-0-0,demo-1-0 +42 +True `,
		`/demo-1 +512-1023 +demo-1-0 +1 +12 +1 +True `,
		`/demo-0-1 +Backup +30 +30 +0 +0 +\["MASTER_MERGE"\] +True `,
	} {
		if !regexp.MustCompile(line).MatchString(table) {
			t.Errorf("kubectl get has no line like %s:\n%s", line, table)
		}
	}
	w.awaitEvent("demo", "MasterElected", "demo-1-0 is master")
}

func TestIdleClusterCausesNoWritesEvenWithOthersFieldsOnItsObjects(t *testing.T) {
	w := readyWorld(t, "{columns: 1, rows: 2}")
	w.tool("kubectl", "label", "statefulset/demo-0", "service/demo", "indexcolumn/demo-0", "pod/demo-0-0", "team=search")
	w.wantNoWrites("demo-0-0", 3)
	if get[appsv1.StatefulSet](w, "demo-0").Labels["team"] != "search" {
		t.Error("the operator removed a label that is not its own")
	}
}

func TestChangedAndDeletedObjectsArePutBack(t *testing.T) {
	w := readyWorld(t, "{rows: 1}")
	w.tool("kubectl", "patch", "service/demo", "-p", `{"spec": {"selector": {"colonnade.dev/cluster": "other"}}}`)
	w.tool("kubectl", "label", "statefulset/demo-0", "colonnade.dev/cluster-")
	remove[corev1.Service](w, "demo-peers")
	remove[v1alpha1.IndexRow](w, "demo-0-0")
	w.await("the objects to be put back", func() bool {
		return get[corev1.Service](w, "demo").Spec.Selector[v1alpha1.LabelCluster] == "demo" &&
			get[appsv1.StatefulSet](w, "demo-0").Labels[v1alpha1.LabelCluster] == "demo" &&
			get[corev1.Service](w, "demo-peers").Name != "" && get[v1alpha1.IndexRow](w, "demo-0-0").Status.Role == "Master"
	})
}

func TestStrangersServiceIsLeftAlone(t *testing.T) {
	w := newWorld(t)
	w.tool("kubectl", "create", "service", "clusterip", "demo", "--tcp", "80")
	version := get[corev1.Service](w, "demo").ResourceVersion
	w.startOperator(defaultImage)
	w.must(w.create("demo", "{rows: 1}"))
	w.awaitTrouble("demo", kstatus.FailedStatus, "NameTaken", "Service demo exists")
	if get[corev1.Service](w, "demo").ResourceVersion != version {
		t.Error("the operator changed the Service")
	}
	remove[corev1.Service](w, "demo")
	w.awaitReady("demo")
}

func TestFailoverAndSilenceShowInStatus(t *testing.T) {
	w := readyWorld(t, "{rows: 2}")
	w.feed("demo-0-0", 7)
	w.awaitDocuments("demo", 7)

	w.node.set(func() { w.node.hung["demo-0-0"] = true })
	w.awaitTrouble("demo", kstatus.InProgressStatus, "Unreachable", "pod demo-0-0 does not answer")
	w.awaitEvent("demo", "Unreachable", "demo-0-0")
	w.awaitEvent("demo", "MasterElected", "demo-0-1 is master")
	if row := get[v1alpha1.IndexRow](w, "demo-0-0").Status; !row.Stale || row.Role != "Unreachable" || row.Indexer.Documents.Total != 7 {
		t.Errorf("the silent row's status is %+v", row)
	}
	w.tool("kubectl", "wait", "--for=condition=Available", "--for=jsonpath={.status.masters}=demo-0-1", "indexcluster/demo")

	w.node.set(func() { w.node.hung["demo-0-1"] = true })
	w.await("the cluster's status to be stale", func() bool {
		status := get[v1alpha1.IndexCluster](w, "demo").Status
		return status.Stale && status.Masters == "<none>" && status.Documents == 7
	})
	w.tool("kubectl", "wait", "--for=condition=Available=false", "indexcluster/demo")

	// The hung cluster holds up no other.
	w.must(w.create("other", "{rows: 1}"))
	w.awaitReady("other")

	w.node.set(func() { clear(w.node.hung) })
	w.awaitReady("demo")
	if get[v1alpha1.IndexRow](w, "demo-0-0").Status.Stale {
		t.Error("the row is still marked stale")
	}
}

func TestIndexersTroubleReachesTheCluster(t *testing.T) {
	w := readyWorld(t, "{rows: 2}")
	w.node.set(func() {
		w.node.troubles["demo-0-witness-0"] = []client.Trouble{{Reason: "WitnessFull", Message: "the log is at 100% of\nits cap"}}
	})
	w.awaitTrouble("demo", kstatus.InProgressStatus, "WitnessFull", "demo-0-witness-0 reports: the log is at 100% of its cap")
	w.awaitEvent("demo", "WitnessFull", "100% of its cap")
	w.node.set(func() { clear(w.node.troubles) })
	w.awaitReady("demo")
}

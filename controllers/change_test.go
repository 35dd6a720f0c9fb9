package controllers

import (
	"maps"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

// wantStopped checks which pods have stopped so far, in order, and that no column lost its majority.
func (w *world) wantStopped(pods ...string) {
	w.Helper()
	w.node.set(func() {
		if !slices.Equal(w.node.stopped, pods) || w.node.outages > 0 {
			w.Errorf("%v stopped, with %d outages; want %v and none", w.node.stopped, w.node.outages, pods)
		}
	})
}

func TestRowsGoOnlyAfterTheMasterHasRemovedThem(t *testing.T) {
	w := readyWorld(t, "{rows: 2}")
	w.tool("kubectl", "scale", "indexcluster/demo", "--replicas", "3")
	w.awaitReady("demo")
	w.wantPods("demo-0-0", "demo-0-1", "demo-0-2")
	if rows := get[v1alpha1.IndexCluster](w, "demo").Status.Rows; rows != 3 {
		t.Errorf("status.rows is %d", rows)
	}

	w.node.set(func() { w.node.holdMembers = true })
	w.must(w.change("demo", "{rows: 2}"))
	w.awaitTrouble("demo", kstatus.InProgressStatus, "Scaling", "demo-0-2 is leaving")
	w.awaitPasses("demo-0-2", 2)
	w.wantStopped("demo-0-witness-0")

	w.node.set(func() { w.node.holdMembers = false })
	w.awaitReady("demo")
	w.wantPods("demo-0-0", "demo-0-1", "demo-0-witness-0")
	if get[v1alpha1.IndexRow](w, "demo-0-2").Name != "" || get[corev1.PersistentVolumeClaim](w, "data-demo-0-2").Name == "" {
		t.Error("the removed row's IndexRow is still there, or its volume is not")
	}
}

func TestNewImageRollsWitnessThenBackupThenMaster(t *testing.T) {
	w := readyWorld(t, "{rows: 2}")
	w.node.set(func() { w.node.group("demo-0-0").master = "demo-0-1" })
	w.must(w.change("demo", "{image: 'localhost/colonnade:2'}"))
	w.awaitReady("demo")
	w.wantStopped("demo-0-witness-0", "demo-0-0", "demo-0-1")
}

func TestBadImageCostsOnePodAndRevertingRepairsIt(t *testing.T) {
	w := readyWorld(t, "{rows: 3}")
	w.must(w.change("demo", "{image: '"+missingImage+"'}"))
	w.awaitTrouble("demo", kstatus.FailedStatus, "ImagePullFailed", "demo-0-2 cannot pull "+missingImage)
	w.awaitEvent("demo", "ImagePullFailed", "check spec.image")
	w.awaitPasses("demo-0-0", 2)
	w.must(w.change("demo", "{image: null}"))
	w.awaitReady("demo")
	w.wantStopped("demo-0-2")
}

func TestClusterThatNeverStartedIsRepairedByItsSpec(t *testing.T) {
	w := newWorld(t)
	w.startOperator(defaultImage)
	w.must(w.create("demo", "{rows: 3, image: '"+missingImage+"'}"))
	w.awaitTrouble("demo", kstatus.FailedStatus, "ImagePullFailed", "and 2 more")
	w.must(w.change("demo", "{rows: 2, image: null}"))
	w.awaitReady("demo")
	w.wantPods("demo-0-0", "demo-0-1", "demo-0-witness-0")
}

func TestUpgradedOperatorRestartsOnlyClustersThatUseItsImage(t *testing.T) {
	w := readyWorld(t, "{rows: 2, image: '"+defaultImage+"'}")
	pinned, version := w.pods(), get[appsv1.StatefulSet](w, "demo-0").Generation
	w.must(w.create("other", "{rows: 1}"))
	w.awaitReady("other")

	w.stopOperator()
	w.startOperator("localhost/colonnade:2")
	w.await("the new image", func() bool {
		containers := get[corev1.Pod](w, "other-0-0").Spec.Containers
		return len(containers) > 0 && containers[0].Image == "localhost/colonnade:2"
	})
	w.awaitPasses("demo-0-0", 2)
	now := w.pods()
	delete(now, "other-0-0")
	if !maps.Equal(pinned, now) || get[appsv1.StatefulSet](w, "demo-0").Generation != version {
		t.Error("the cluster with a pinned image was touched")
	}
}

func TestNoPodRestartsIntoAMissingSecret(t *testing.T) {
	w := readyWorld(t, "{rows: 1}")
	w.must(w.change("demo", "{security: {tokens: {secretName: mistyped}}}"))
	w.await("the rule", func() bool {
		return strings.Contains(get[v1alpha1.IndexColumn](w, "demo-0").Status.RestartBlockedBy, "SecretsUsable: a Secret")
	})
	w.must(w.change("demo", "{security: {tokens: {secretName: null}}}"))
	w.awaitReady("demo")
	w.wantStopped()
}

func TestPausedClusterIsWatchedAndLeftAsItIs(t *testing.T) {
	w := readyWorld(t, "{rows: 1}")
	w.must(w.change("demo", "{paused: true, columns: 2, rows: 3, restartedAt: now, traceMode: true}"))
	w.awaitTrouble("demo", kstatus.InProgressStatus, "Paused", "spec.paused")
	remove[corev1.Service](w, "demo")
	w.feed("demo-0-0", 4)
	w.awaitDocuments("demo", 4)
	w.wantPods("demo-0-0")
	w.wantStopped()
	if get[corev1.Service](w, "demo").Name != "" || w.settings("demo-0-0").TraceMode {
		t.Error("the operator acted")
	}
	w.must(w.change("demo", "{paused: false, rows: 1, columns: 1}"))
	w.awaitReady("demo")
	if get[corev1.Service](w, "demo").Name == "" || !w.settings("demo-0-0").TraceMode {
		t.Error("the operator did not go on")
	}
}

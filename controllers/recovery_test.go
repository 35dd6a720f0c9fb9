package controllers

import (
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

func TestRecoveryPicksTheBestRowOnceAndSaysWhatMayBeLost(t *testing.T) {
	w := operatedWorld(t, "{rows: 4}")
	w.operate("early", "type: Recover, column: 0")
	w.awaitVerdict(operationKind, "early", kstatus.FailedStatus, "Failed", "has a master, demo-0-0")

	w.feed("demo-0-0", 7)
	w.node.set(func() {
		w.node.cutOff = true
		w.node.logs = map[string]uint64{"demo-0-2": 5, "demo-0-3": 8, "demo-0-witness-0": 9}
	})
	w.wipe("demo-0-0", "demo-0-1")
	w.awaitTrouble("demo", kstatus.InProgressStatus, "NoMaster", "elects one by itself")
	w.operate("held", "type: Merge")
	w.awaitVerdict(operationKind, "held", kstatus.InProgressStatus, "Running", "to have a master")

	w.stopOperator()
	w.operate("recover", "type: Recover, column: 0")
	w.killAfterEachWrite(func() bool { return get[v1alpha1.IndexOperation](w, "recover").Status.Phase == v1alpha1.PhaseSucceeded })
	w.awaitVerdict(operationKind, "recover", kstatus.CurrentStatus, "Ready",
		"recovered 7 documents from demo-0-3; writes after 2023-11-14T22:13:20Z may be lost: "+
			"demo-0-0 had lost its volume; demo-0-1 had lost its volume; demo-0-witness-0 had a longer log (entry 9 of term 0, against 8")
	w.startOperator(defaultImage)
	w.awaitReady("demo")
	w.node.set(func() {
		if w.node.recoveries != 1 {
			t.Errorf("the column was recovered %d times", w.node.recoveries)
		}
	})
}

func TestRealColumnRecoversFromItsLastRow(t *testing.T) {
	w := realWorld(t, "{rows: 2}")
	w.put(w.user("demo-0-1", "write"), 0, 50)
	w.awaitHits(w.user("demo-0-1", "read"), 50)
	w.await("the survivor to have all", func() bool { return get[v1alpha1.IndexRow](w, "demo-0-1").Status.Indexer.Documents.Total == 50 })
	w.wipe("demo-0-0", "demo-0-witness-0")
	w.awaitTrouble("demo", kstatus.FailedStatus, "MajorityLost", "demo-0-0, demo-0-witness-0")
	w.awaitEvent("demo", "MajorityLost", "type: Recover")
	if described := w.tool("kubectl", "describe", "indexcluster/demo"); !strings.Contains(described, "{cluster: demo, type: Recover, column: 0}") {
		t.Errorf("kubectl describe gives no remedy:\n%s", described)
	}

	w.operate("recover", "type: Recover, column: 0")
	w.awaitVerdict(operationKind, "recover", kstatus.CurrentStatus, "Ready", "recovered 50 documents from demo-0-1")
	w.awaitReady("demo")
	w.put(w.user("demo-0-0", "write"), 50, 60)
	w.awaitHits(w.user("demo-0-0", "read"), 60)
}

func TestRealColumnWithNoRowLeftStartsEmptyOnlyWhenToldTo(t *testing.T) {
	w := realWorld(t, "{columns: 2, rows: 1}")
	w.put(w.user("demo-1-0", "write"), 0, 50)
	w.awaitDocuments("demo", 50)
	kept := get[v1alpha1.IndexColumn](w, "demo-1").Status.Documents
	w.wipe("demo-0-0")
	w.awaitTrouble("demo", kstatus.FailedStatus, "DataLost", "startEmpty: true")

	w.operate("plain", "type: Recover, column: 0")
	w.awaitVerdict(operationKind, "plain", kstatus.FailedStatus, "Failed", "make an operation with startEmpty")
	w.operate("empty", "type: Recover, column: 0, startEmpty: true")
	w.awaitVerdict(operationKind, "empty", kstatus.CurrentStatus, "Ready", "all its documents are lost")
	w.awaitReady("demo")
	w.wantSettled("demo-0-0", "demo-1-0")
	w.awaitHits(w.user("demo-0-0", "read"), int(kept))
}

func TestRealColumnFailsOverWithNoWordFromTheAPIServer(t *testing.T) {
	w := realWorld(t, "{rows: 2}")
	master := get[v1alpha1.IndexColumn](w, "demo-0").Status.Master
	other := map[string]string{"demo-0-0": "demo-0-1", "demo-0-1": "demo-0-0"}[master]
	writer, reader := w.user(other, "write"), w.user(other, "read")
	container := get[corev1.Pod](w, other).Spec.Containers[0]
	for _, probe := range []*corev1.Probe{container.StartupProbe, container.LivenessProbe, container.ReadinessProbe} {
		if probe.HTTPGet == nil || probe.HTTPGet.Host != "" {
			t.Errorf("a probe asks something else than its own indexer: %v", probe)
		}
	}

	// The operator and the node are all that speak to the API server.
	w.stopOperator()
	w.node.set(func() {
		w.node.paused = true
		w.node.stop(w.node.processes[master])
	})
	w.node.stopping.Wait()
	w.await("another master", func() bool {
		row, err := reader.Row(t.Context())
		return err == nil && row.Role == client.RoleMaster && row.Ready
	})
	w.put(writer, 0, 10)
	w.awaitHits(reader, 10)
}

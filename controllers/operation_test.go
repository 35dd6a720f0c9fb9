package controllers

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

// operatedWorld has a cluster with the collections books and, stopped, old.
func operatedWorld(t *testing.T, spec string) *world {
	w := readyWorld(t, spec)
	w.node.set(func() {
		w.node.collections["books"] = &client.Collection{State: client.CollectionWritable}
		w.node.collections["old"] = &client.Collection{State: client.CollectionStopped}
	})
	return w
}

func (w *world) operate(name, spec string) {
	w.Helper()
	w.must(w.createKind(operationKind, name, "{cluster: demo, "+spec+"}"))
}

func (w *world) awaitSuccess(name string) v1alpha1.IndexOperationStatus {
	w.Helper()
	w.awaitVerdict(operationKind, name, kstatus.CurrentStatus, "Ready", "")
	status := get[v1alpha1.IndexOperation](w, name).Status
	if status.Phase != v1alpha1.PhaseSucceeded || status.Progress != 100 || status.StartTime == nil || status.CompletionTime == nil {
		w.Errorf("%s has the status %+v", name, status)
	}
	return status
}

// finishTask ends the pending work of the pods' columns, once the operation shows its progress.
func (w *world) finishTask(name string, pods ...string) {
	w.Helper()
	w.await(name+" to show progress", func() bool { return get[v1alpha1.IndexOperation](w, name).Status.Progress == 40 })
	w.node.set(func() {
		for _, pod := range pods {
			w.node.group(pod).pending = nil
		}
	})
	w.awaitSuccess(name)
}

func (w *world) wantSuspended(pod string, want bool) {
	w.Helper()
	w.node.set(func() {
		if w.node.group(pod).suspended() != want {
			w.Errorf("the column of %s is suspended: %v", pod, !want)
		}
	})
}

// startHeldCheck returns when a self-check has suspended column 0, and hangs.
func (w *world) startHeldCheck(name string) {
	w.node.set(func() { w.node.holdChecks = true })
	w.operate(name, "type: SelfCheck, column: 0")
	w.awaitNode("the suspension", func(n *node) bool { return n.group("demo-0-0").suspended() })
}

func TestOperationsRunOnceAndInTurn(t *testing.T) {
	w := operatedWorld(t, "{columns: 2, rows: 1}")
	w.operate("a", "type: Reset")
	w.operate("b", "type: Reindex, partition: 0, column: 1, row: 0")
	w.operate("c", "type: Merge")
	w.awaitVerdict(operationKind, "c", kstatus.InProgressStatus, "Queued", "operation a")
	w.await("the reset to run", func() bool { return get[v1alpha1.IndexOperation](w, "a").Status.Progress == 40 })
	w.wantOrders("reset_index 0", "reset_index 1")
	w.stopOperator()
	w.startOperator(defaultImage)
	w.finishTask("a", "demo-0-0", "demo-1-0")
	w.finishTask("b", "demo-1-0")
	w.finishTask("c", "demo-0-0", "demo-1-0")
	w.awaitEventOf(operationKind, "b", "Started", "Reindex of partition 0 in column demo-1")
	w.awaitEventOf(operationKind, "c", "Succeeded", "Merge of cluster demo")
	w.wantNoWrites("demo-0-0", 2)
	w.wantOrders("merge books 0", "merge books 1", `request_reindex{"partition":0} 1`)
}

func TestOperationSaysWhyItWaitsOrFails(t *testing.T) {
	w := operatedWorld(t, "{rows: 1, suspendIndexing: true}")
	for i, c := range []struct{ spec, reason, text string }{
		{"type: Reset, column: 1", "NoSuchTarget", "1 column and 1 row"},
		{"type: SelfCheck, column: 0, row: 1", "NoSuchTarget", "1 column and 1 row"},
		{"type: Merge, collection: missing", "Failed", "no collection missing"},
		{"type: Merge, collection: old", "Failed", "old is stopped"},
	} {
		w.operate(fmt.Sprint("bad", i), c.spec)
		w.awaitVerdict(operationKind, fmt.Sprint("bad", i), kstatus.FailedStatus, c.reason, c.text)
	}
	w.operate("reindex", "type: Reindex, partition: 2")
	w.operate("reset", "type: Reset")
	w.awaitVerdict(operationKind, "reindex", kstatus.InProgressStatus, "Running", "not started yet: indexing is suspended")
	remove[v1alpha1.IndexOperation](w, "reindex")
	w.awaitVerdict(operationKind, "reset", kstatus.InProgressStatus, "Running", "books waits: indexing is suspended")
	w.must(w.change("demo", "{suspendIndexing: false}"))
	w.finishTask("reset", "demo-0-0")
}

func TestSelfCheckKeepsItsFindingsAndLiftsOnlyItsOwnSuspension(t *testing.T) {
	w := operatedWorld(t, "{columns: 2, rows: 2}")
	w.node.set(func() {
		w.node.group("demo-1-0").suspendedByCall = true
		w.node.callbacks["demo-0-0"] = `{"callback": "report_duplicate_document", "combined_id": "books/twice"}` + "\n" +
			// More than an ordinary reply may hold.
			strings.Repeat(`{"callback": "report_unindexed_document", "combined_id": "books/`+strings.Repeat("x", 500)+`"}`+"\n", 10_000) + finished
		w.node.callbacks["demo-0-1"] = `{"callback": "report_unindexed_document", "combined_id": "books/new", "waiting": true}` + "\n" + finished
		w.node.callbacks["demo-1-1"] = `{"callback": "report_unindexed_document", "combined_id": "books/cut"}` + "\n"
	})
	w.operate("check", "type: SelfCheck")
	w.awaitVerdict(operationKind, "check", kstatus.FailedStatus, "Failed", "demo-0-0: found 10000 unindexed and 1 duplicate")
	w.awaitEventOf(operationKind, "check", "Failed", "demo-1-1: the check broke off")
	status := get[v1alpha1.IndexOperation](w, "check").Status
	if f := status.Findings; f.Checked != 30 || f.Unindexed != 10_000 || f.Duplicates != 1 || f.Waiting != 1 || len(f.Documents) != 100 ||
		f.Documents[0] != (v1alpha1.FaultyDocument{Row: "demo-0-0", Fault: "Duplicate", ID: "books/twice"}) || status.Targets[1].Phase != v1alpha1.PhaseSucceeded {
		t.Errorf("the targets are %+v, and the findings %.20v", status.Targets, f)
	}
	w.wantSuspended("demo-0-0", false)
	w.wantSuspended("demo-1-0", true)
	w.wantOrders(slices.Concat([]string{"resume_indexing 0", "self_check demo-0-0", "self_check demo-0-1", "self_check demo-1-0"}, slices.Repeat([]string{"self_check demo-1-1"}, 3))...)
	w.await("the finalizer to go", func() bool { return len(get[v1alpha1.IndexOperation](w, "check").Finalizers) == 0 })
}

func TestSelfCheckThatCannotEndLeavesNothingBehind(t *testing.T) {
	w := operatedWorld(t, "{rows: 3}")
	awaitGone := func(name string) {
		remove[v1alpha1.IndexOperation](w, name)
		w.await(name+" to go", func() bool { return get[v1alpha1.IndexOperation](w, name).Name == "" })
	}
	w.startHeldCheck("deleted")
	awaitGone("deleted")
	w.wantSuspended("demo-0-0", false)

	// A row that is away does not keep its column suspended, and is checked when it is back.
	w.node.set(func() { w.node.hung["demo-0-2"] = true })
	w.startHeldCheck("patient")
	w.node.set(func() { w.node.holdChecks = false })
	w.awaitNode("the resume", func(n *node) bool { return !n.group("demo-0-0").suspended() })
	w.awaitVerdict(operationKind, "patient", kstatus.InProgressStatus, "Running", "2 of 3 targets done; demo-0-2: waiting for the row")
	w.node.set(func() { clear(w.node.hung) })
	w.awaitSuccess("patient")
	w.wantSuspended("demo-0-0", false)

	w.startHeldCheck("orphan")
	remove[v1alpha1.IndexCluster](w, "demo")
	w.awaitVerdict(operationKind, "orphan", kstatus.FailedStatus, "ClusterDeleted", "resume_indexing")
	awaitGone("orphan")
}

func TestSelfCheckSurvivesAKillAfterEachWrite(t *testing.T) {
	w := operatedWorld(t, "{rows: 1}")
	w.startHeldCheck("interrupted")
	w.stopOperator()
	w.node.set(func() { w.node.holdChecks = false })
	w.operate("next", "type: SelfCheck")

	w.killAfterEachWrite(func() bool { return get[v1alpha1.IndexOperation](w, "next").Status.Phase == v1alpha1.PhaseSucceeded })
	for _, name := range []string{"interrupted", "next"} {
		if checked := w.awaitSuccess(name).Findings.Checked; checked != 10 {
			t.Errorf("%s counts %d documents", name, checked)
		}
	}
	w.wantSuspended("demo-0-0", false)
}

package controllers

import (
	"fmt"
	"regexp"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

func TestEachEventOfAnIndexerIsToldOnce(t *testing.T) {
	w := readyWorld(t, "{rows: 2}")
	happen := func(pod string, numbers ...uint64) {
		w.node.set(func() {
			for _, number := range numbers {
				p := w.node.processes[pod]
				p.events = append(p.events, client.Event{Number: number, Time: time.Now(), Warning: number == 2, Reason: "Merged", Message: fmt.Sprint("merge\n", number)})
			}
		})
	}
	awaitCount := func(onCluster, onRow int) {
		t.Helper()
		w.await(fmt.Sprint(onCluster, " and ", onRow, " events"), func() bool {
			return len(w.events("IndexCluster", "demo", "Merged")) == onCluster && len(w.events("IndexRow", "demo-0-1", "Merged")) == onRow
		})
	}
	happen("demo-0-1", 1, 2, 3)
	happen("demo-0-witness-0", 1)
	awaitCount(4, 3)
	inOrder := regexp.MustCompile(`Normal +Merged .*demo-0-1: merge 1\n +Warning +Merged .*merge 2\n +Normal +Merged .*merge 3\n`)
	for _, resource := range []string{"indexcluster/demo", "indexrow/demo-0-1"} {
		if text := w.tool("kubectl", "describe", resource); !inOrder.MatchString(text) {
			t.Errorf("%s does not show the events:\n%s", resource, text)
		}
	}

	// An operator that stopped before it recorded what it had told tells nothing twice.
	w.stopOperator()
	column := get[v1alpha1.IndexColumn](w, "demo-0")
	column.Status.LastEvents = nil
	w.must(admin.Status().Update(t.Context(), column))
	happen("demo-0-1", 9)
	w.startOperator(defaultImage)
	w.awaitEvent("demo", "EventsMissed", "5 of its events")
	w.wantNoWrites("demo-0-1", 2)
	awaitCount(5, 4)

	// Events that have expired do not come back, and a new run counts from 1.
	w.stopOperator()
	w.tool("kubectl", "delete", "events", "--field-selector", "reason=Merged")
	w.startOperator(defaultImage)
	w.awaitPasses("demo-0-1", 2)
	remove[corev1.Pod](w, "demo-0-1")
	w.awaitNode("a new process", func(n *node) bool { return n.processes["demo-0-1"] != nil && n.processes["demo-0-1"].events == nil })
	happen("demo-0-1", 1)
	awaitCount(1, 1)
}

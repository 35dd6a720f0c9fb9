package controllers

import (
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"

	"github.com/colonnade-search/colonnade/client"
)

func (w *world) settings(pod string) (settings client.Settings) {
	w.node.set(func() { settings = w.node.group(pod).plan.Settings })
	return settings
}

func TestEverySettingReachesTheIndexersWithNoRestart(t *testing.T) {
	w := readyWorld(t, "{columns: 2, rows: 1}")
	const spec = `{suspendIndexing: true, traceMode: true, debugLogging: true, preferredMaster: 0, settings: {
		maxWordLists: 3, maxWordlistSize: 1Mi, minSizeMergeWordlists: 2M, maxIndexes: 4, maxIdealIndexes: 8, minMergeIdleTime: 9,
		maxMergeInterval: 1h30s, masterMergeTime: "3:30", maxFreshCount: 5, minDiskFreeForceMerge: 1Gi, maxShadowFreeForceMerge: 2Gi,
		maxShadowIndexSize: 3Gi, propertyStoreMappedCache: 4Gi, userActiveQueries: 10, highIOPressure: 11,
		apiQueueBytes: 6000, spareQueueBytes: 7Ki, witnessLogBytes: 0.5Gi}}`
	want := client.Settings{
		SuspendIndexing: true, TraceMode: true, DebugLogging: true, PreferredMaster: new(0),
		MaxWordLists: 3, MaxWordlistSize: 1 << 20, MinSizeMergeWordlists: 2e6, MaxIndexes: 4, MaxIdealIndexes: 8, MinMergeIdleTime: 9,
		MaxMergeInterval: 3630, MasterMergeTime: 210, MaxFreshCount: 5, MinDiskFreeForceMerge: 1 << 30, MaxShadowFreeForceMerge: 2 << 30,
		MaxShadowIndexSize: 3 << 30, PropertyStoreMappedCache: 4 << 30, UserActiveQueries: 10, HighIOPressure: 11,
		APIQueueBytes: 6000, SpareQueueBytes: 7 << 10, WitnessLogBytes: 1 << 29,
	}
	for field, value := range reflect.ValueOf(want).Fields() {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); value.IsZero() || !strings.Contains(spec, name+": ") {
			t.Errorf("the spec does not set %s", name)
		}
	}
	w.must(w.change("demo", spec))
	w.awaitReady("demo")
	for _, pod := range []string{"demo-0-0", "demo-1-0"} {
		if diff := cmp.Diff(want, w.settings(pod)); diff != "" {
			t.Errorf("the settings of %s differ from the spec (-):\n%s", pod, diff)
		}
	}
	for at, minutes := range map[string]int{"Never": client.NoNightlyMerge, "'23:59'": 1439, "'00:00'": 0, "90": 90} {
		w.must(w.change("demo", "{settings: {masterMergeTime: "+at+"}}"))
		w.awaitReady("demo")
		if got := w.settings("demo-0-0").MasterMergeTime; got != minutes {
			t.Errorf("masterMergeTime %s arrives as %d", at, got)
		}
	}
	w.wantStopped()
}

func TestSuspensionShowsAndLeavesTheClusterReady(t *testing.T) {
	w := readyWorld(t, "{columns: 2, rows: 1}")
	w.node.set(func() { w.node.group("demo-1-0").suspendedByCall = true })
	w.awaitTrouble("demo", kstatus.CurrentStatus, "Ready", "indexing is suspended in demo-1;")
	w.tool("kubectl", "wait", "--for=condition=Suspended", "indexcluster/demo", "indexcolumn/demo-1", "indexrow/demo-1-0")
	w.tool("kubectl", "wait", "--for=condition=Suspended=false", "indexcolumn/demo-0", "indexrow/demo-0-0")
	w.awaitEvent("demo", "Suspended", "demo-1")

	w.must(w.change("demo", "{suspendIndexing: true}"))
	w.awaitTrouble("demo", kstatus.CurrentStatus, "Ready", "suspended by spec.suspendIndexing")
	w.must(w.change("demo", "{suspendIndexing: false}"))
	w.tool("kubectl", "wait", "--for=condition=Suspended=false", "indexcluster/demo")
	w.awaitEvent("demo", "Resumed", "")
}

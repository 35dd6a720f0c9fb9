package controllers

import (
	"encoding/json"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/yaml"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
)

// dump returns what the operator has made, without what differs between any two clusters.
func (w *world) dump() map[string]string {
	var list unstructured.UnstructuredList
	w.must(list.UnmarshalJSON([]byte(w.tool("kubectl", "get", "-o", "json",
		"indexcolumns,indexrows,statefulsets,services,secrets,poddisruptionbudgets,networkpolicies,pods,persistentvolumeclaims"))))
	revision := regexp.MustCompile(`(controller-revision-hash: ).*`)
	dump := map[string]string{}
	for _, obj := range list.Items {
		var owners []string
		for _, owner := range obj.GetOwnerReferences() {
			owners = append(owners, owner.Kind+"/"+owner.Name)
		}
		for _, field := range []string{"clusterIP", "clusterIPs"} {
			unstructured.RemoveNestedField(obj.Object, "spec", field)
		}
		text, err := yaml.Marshal([]any{obj.GetLabels(), owners, obj.Object["spec"]})
		w.must(err)
		dump[obj.GetKind()+"/"+obj.GetName()] = revision.ReplaceAllString(strings.ReplaceAll(string(text), w.namespace+".svc", "NAMESPACE.svc"), "$1")
	}
	return dump
}

func TestAnyWayToASpecEndsInTheSameObjects(t *testing.T) {
	w := newWorld(t)
	class := w.expandable()
	goal := `{columns: 2, rows: 3, image: "localhost/colonnade:3", resources: {limits: {memory: 1Gi}}, restartedAt: now, settings: {maxIndexes: 3},
		storage: {size: 20Gi, deletionPolicy: Delete, storageClassName: ` + class + `}, security: {tokens: {disabled: true}}, podTemplate: {metadata: {labels: {b: b}}}}`
	fresh := worldOf(t)
	fresh.startOperator(defaultImage)
	fresh.must(fresh.create("demo", goal))

	w.withReadyCluster(`{columns: 1, rows: 2, storage: {storageClassName: ` + class + `}, disruptionBudget: {disabled: true},
		security: {networkPolicy: {enabled: true}}, podTemplate: {metadata: {labels: {a: a}}, spec: {nodeSelector: {a: a}}}}`)
	w.node.set(func() { w.node.holdMoves = true })
	w.must(w.change("demo", "{columns: 3, rows: 3, image: 'localhost/colonnade:2'}"))
	w.await("slots to be on their way", func() bool { return get[v1alpha1.IndexCluster](w, "demo").Status.SlotsToMove > 0 })
	w.tool("kubectl", "patch", "indexcluster/demo", "--type=json", "-p", "[{op: replace, path: /spec, value: "+goal+"}]")
	w.node.set(func() { w.node.holdMoves = false })

	w.awaitReady("demo")
	fresh.awaitReady("demo")
	got := w.dump()
	delete(got, "PersistentVolumeClaim/data-demo-0-witness-0") // A member that leaves keeps its volume.
	if diff := cmp.Diff(fresh.dump(), got); diff != "" || !reflect.DeepEqual(w.settings("demo-1-0"), fresh.settings("demo-1-0")) {
		t.Errorf("the settings differ, or the objects from those of a fresh cluster (-):\n%s", diff)
	}
	w.node.set(func() {
		// The column that was removed had one.
		if w.node.outages > 1 {
			t.Errorf("columns lost their majority %d times", w.node.outages)
		}
	})
}

// leaves lists the paths of a spec's fields, down to those whose types are not this API's.
func leaves(t reflect.Type, path string) (paths []string) {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct || t.PkgPath() != reflect.TypeFor[v1alpha1.IndexCluster]().PkgPath() {
		return []string{path[1:]}
	}
	for field := range t.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		paths = append(paths, leaves(field.Type, path+"."+name)...)
	}
	return paths
}

func TestEverySpecFieldHasAnEffect(t *testing.T) {
	// The reconcilers act on these themselves. All others must change what the builders make.
	observedBy := map[string]func(*testing.T){
		"columns":                        TestColumnsGoOnlyAfterTheirSlotsAndTheMindMayChange,
		"hibernate":                      TestHibernationStopsAllPodsAndLetsTLSBeSwitched,
		"paused":                         TestPausedClusterIsWatchedAndLeftAsItIs,
		"replaceLostRowsAfter":           TestARowOnALostNodeIsReplacedWhenTheSpecSays,
		"storage.deletionPolicy":         TestDeletionPolicyDecidesOnTheVolumes,
		"disruptionBudget.disabled":      TestBudgetKeepsAMajorityOfEachColumn,
		"security.networkPolicy.enabled": TestNetworkPolicyOpensThePeerPortOnlyToTheCluster,
	}
	build := func(path string, value any) (string, error) {
		fields := map[string]any{"rows": int64(2), "storage": map[string]any{"size": "1Gi", "witnessSize": "1Gi"}}
		cluster := &v1alpha1.IndexCluster{ObjectMeta: metav1.ObjectMeta{Name: "demo"}, Status: v1alpha1.IndexClusterStatus{Layout: v1alpha1.Layout{Columns: 1}}}
		_ = unstructured.SetNestedField(fields, value, strings.Split(path, ".")...)
		encoded, _ := json.Marshal(fields)
		if err := json.Unmarshal(encoded, &cluster.Spec); err != nil {
			return "", err
		}
		rows, _ := objects.RowSet(cluster, objects.Column(cluster, 0), objects.Platform{}, 1)
		witness, err := objects.WitnessSet(cluster, objects.Column(cluster, 0), objects.Platform{}, 1)
		encoded, _ = json.Marshal([]any{rows, witness, objects.Plan(cluster, 0), objects.NetworkPolicy(cluster, objects.Platform{})})
		return string(encoded), err
	}
	plain, _ := build("rows", int64(2))
	for _, path := range leaves(reflect.TypeFor[v1alpha1.IndexClusterSpec](), "") {
		// The tests in backup*_test.go observe the rest of those two.
		effect := observedBy[path] != nil || (strings.HasPrefix(path, "backups.") || strings.HasPrefix(path, "restore.")) && !strings.HasSuffix(path, ".claimName")
		for _, value := range []any{int64(3), true, "5m", map[string]any{"hostname": "a"}, []any{map[string]any{"name": "a"}}, []any{int64(3)}} {
			built, err := build(path, value)
			effect = effect || err == nil && built != plain
		}
		if !effect {
			t.Errorf("spec.%s has no effect", path)
		}
	}
}

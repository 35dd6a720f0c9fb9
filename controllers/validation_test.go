package controllers

import (
	"strings"
	"testing"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	kube "sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
)

func TestBadSpecIsRefusedWithItsCause(t *testing.T) {
	w := newWorld(t)
	for _, c := range []struct{ name, spec, want string }{
		{strings.Repeat("a", 41), "{}", "at most 40 characters"},
		{"1st", "{}", "start with a letter"},
		{"a.b", "{}", "no dot"},
		{"demo-peers", "{}", "must not end in -peers"},
		{"a", "{columns: 0}", "spec.columns"},
		{"a", "{columns: 257}", "256"},
		{"a", "{rows: 0}", "spec.rows"},
		{"a", "{rows: 10}", "spec.rows"},
		{"a", "{replicas: 3}", "unknown field"},
		{"a", "{image: 'a b'}", "spec.image"},
		{"a", "{storage: {size: 10}}", "from 64Mi"},
		{"a", "{storage: {size: 10GB}}", "spec.storage.size"},
		{"a", "{storage: {size: '1e1.5'}}", "spec.storage.size"},
		{"a", "{storage: {storageClassName: Fast}}", "spec.storage.storageClassName"},
		{"a", "{resources: {limits: {memory: 512m}}}", "from 16Mi"},
		{"a", "{resources: {limits: {cpu: '-1'}}}", "from 1m"},
		{"a", "{resources: {requests: {memory: 2Gi}, limits: {memory: 1Gi}}}", "must not exceed limits.memory"},
		{"a", "{resources: {requests: {cpu: 2}, limits: {cpu: 500m}}}", "must not exceed limits.cpu"},
		{"a", "{settings: {maxWordLists: 201}}", "maxWordLists"},
		{"a", "{settings: {maxWordlistSize: 257Mi}}", "to 256Mi"},
		{"a", "{settings: {minMergeIdleTime: 0}}", "minMergeIdleTime"},
		{"a", "{settings: {propertyStoreMappedCache: 17Gi}}", "to 16Gi"},
		{"a", "{settings: {maxMergeInterval: 25h}}", "from 1s to 24h"},
		{"a", "{settings: {maxMergeInterval: 500ms}}", "from 1s to 24h"},
		{"a", "{settings: {maxMergeInterval: 1d}}", "from 1s to 24h"},
		{"a", "{settings: {maxMergeInterval: 600}}", "maxMergeInterval"},
		{"a", "{settings: {masterMergeTime: 1440}}", "or Never"},
		{"a", "{settings: {masterMergeTime: '24:00'}}", "or Never"},
		{"a", "{settings: {masterMergeTime: never}}", "or Never"},
		{"a", "{preferredMaster: 2}", "below rows"},
		{"a", "{settings: {witnessLogBytes: 1025Mi}}", "half of storage.witnessSize"},
		{"a", "{storage: {deletionPolicy: Keep}}", "Retain"},
		{"a", "{security: {tls: {disabled: true, secretName: own}}}", "exclude each other"},
		{"a", "{security: {tokens: {disabled: true, secretName: own}}}", "exclude each other"},
		{"a", "{security: {tokens: {secretName: Own}}}", "spec.security.tokens.secretName"},
		{"a", "{security: {networkPolicy: {clients: [{podSelector: {}}]}}}", "needs enabled"},
		{"a", "{podTemplate: {nodeSelector: {a: b}}}", "unknown field"},
	} {
		if err := w.create(c.name, c.spec); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s %s: got %v, want a refusal with %q", c.name, c.spec, err, c.want)
		}
	}

	w.must(w.create("demo", "null"))
	if spec := get[v1alpha1.IndexCluster](w, "demo").Spec; spec.Columns != 1 || spec.Rows != 2 || spec.Storage.Size.String() != "10Gi" {
		t.Errorf("the defaults are %+v", spec)
	}
	w.must(w.change("demo", "{storage: {size: 10240Mi}, security: {tls: {disabled: false}}}"))
	toZero := kube.RawPatch(types.MergePatchType, []byte(`{"spec": {"replicas": 0}}`))
	if err := admin.SubResource("scale").Patch(t.Context(), get[v1alpha1.IndexCluster](w, "demo"), toZero); !apierrors.IsInvalid(err) {
		t.Errorf("scaling to no rows: got %v, want a refusal", err)
	}
	for spec, want := range map[string]string{
		"{storage: {size: 9Gi}}":                                "cannot shrink",
		"{storage: {witnessSize: 1Gi}}":                         "cannot shrink",
		"{storage: {storageClassName: fast}}":                   "cannot be changed",
		"{security: {tls: {disabled: true}}}":                   "set spec.hibernate",
		"{hibernate: true, security: {tls: {secretName: own}}}": "set spec.hibernate",
	} {
		if err := w.change("demo", spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("changing to %s: got %v, want a refusal with %q", spec, err, want)
		}
	}
}

func TestBadCollectionOrOperationIsRefusedWithItsCause(t *testing.T) {
	w := newWorld(t)
	for _, c := range []struct{ kind, name, spec, want string }{
		{collectionKind, "a", "{}", "spec.cluster"},
		{collectionKind, strings.Repeat("a", 64), "{cluster: demo}", "set spec.name"},
		{collectionKind, "a", "{cluster: demo, name: a/b}", "spec.name"},
		{collectionKind, "a", "{cluster: demo, state: readonly}", "ReadOnly"},
		{collectionKind, "a", "{cluster: demo, deletionPolicy: Keep}", "Retain"},
		{collectionKind, "a", "{cluster: demo, fields: [{name: id, type: text}]}", "id names the document"},
		{collectionKind, "a", "{cluster: demo, fields: [{name: x, type: string}]}", "keyword"},
		{collectionKind, "a", "{cluster: demo, fields: [{name: x, type: text}, {name: x, type: date}]}", "Duplicate"},
		{collectionKind, "a", "{cluster: demo, locations: [{volume: v, path: a/../..}]}", "within the volume"},
		{collectionKind, "a", "{cluster: demo, locations: [{volume: v, rescanInterval: 0s}]}", "from 1s"},
		{operationKind, "a", "{cluster: demo}", "spec.type"},
		{operationKind, "a", "{cluster: demo, type: Reset, row: 0}", "row needs a column"},
		{operationKind, "a", "{cluster: demo, type: Reindex}", "needs a partition"},
		{operationKind, "a", "{cluster: demo, type: Reindex, partition: 3}", "spec.partition"},
		{operationKind, "a", "{cluster: demo, type: Reset, partition: 0}", "no other type"},
		{operationKind, "a", "{cluster: demo, type: Reset, collection: a}", "only a Merge"},
		{operationKind, "a", "{cluster: demo, type: Recover}", "needs a column"},
		{operationKind, "a", "{cluster: demo, type: Reset, startEmpty: true}", "only a Recover"},
	} {
		if err := w.createKind(c.kind, c.name, c.spec); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s %s: got %v, want a refusal with %q", c.kind, c.spec, err, c.want)
		}
	}

	w.tool("kubectl", "apply", "-f", "../config/samples")
	for _, err := range []error{
		w.changeKind(collectionKind, "books", "{cluster: other}"), w.changeKind(collectionKind, "books", "{name: other}"), w.changeKind(operationKind, "check", "{column: 0}"),
	} {
		if err == nil || !strings.Contains(err.Error(), "cannot be changed") {
			t.Errorf("got %v, want a refusal of the change", err)
		}
	}
}

func TestTheAPIServerRefusesBackupsThatCannotWork(t *testing.T) {
	w := newWorld(t)
	const volume = "{volume: {claimName: a}}"
	w.must(w.create("plain", "{backups: {destination: "+volume+", schedule: '@daily'}}"))
	w.must(w.create("restored", "{restore: {backup: b, source: "+volume+"}}"))
	w.must(w.createKind("IndexBackup", "b", "{cluster: plain}"))
	if kept := get[v1alpha1.IndexCluster](w, "plain").Spec.Backups.Retention.Count; kept != 7 {
		t.Errorf("%d backups are kept by default", kept)
	}
	for want, err := range map[string]error{
		"exactly one of":    w.create("a", "{backups: {destination: {prefix: a}}}"),
		"prefix":            w.create("a", "{backups: {destination: {prefix: ../a, volume: {claimName: a}}}}"),
		"endpoint":          w.create("a", "{backups: {destination: {s3: {endpoint: 'https://user:word@host', bucket: abc, secretName: a}}}}"),
		"five cron fields":  w.change("plain", "{backups: {schedule: '@every 1s'}}"),
		"same claim":        w.change("restored", "{backups: {destination: {volume: {claimName: other}}}}"),
		"neither added":     w.change("plain", "{restore: {backup: b, source: "+volume+"}}"),
		"nor changed":       w.change("restored", "{restore: {backup: other}}"),
		"cluster cannot be": w.changeKind("IndexBackup", "b", "{cluster: restored}"),
		"full cannot be":    w.changeKind("IndexBackup", "b", "{full: true}"),
		"at most 128":       w.createKind("IndexBackup", strings.Repeat("a", 129), "{cluster: plain}"),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal with %q", err, want)
		}
	}
}

package controllers

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
)

func letters(n int) string { return strings.Repeat("a", n) }

// numbered returns a function that lists so many items, each with its number for every #.
func numbered(item string) func(int) string {
	return func(n int) string {
		items := make([]string, n)
		for i := range items {
			items[i] = strings.ReplaceAll(item, "#", strconv.Itoa(i))
		}
		return strings.Join(items, ", ")
	}
}

func TestTheAPIServerTakesAResourceAtEachLimitAndNamesTheFieldPastIt(t *testing.T) {
	w := newWorld(t)
	const (
		cluster = "IndexCluster"
		volume  = "volume: {claimName: a}"
	)
	for i, c := range []struct {
		kind, field, spec string
		limit             int
		value             func(int) string
	}{
		{cluster, "columns", "{columns: %s}", 256, strconv.Itoa},
		{cluster, "rows", "{rows: %s}", 9, strconv.Itoa},
		{cluster, "image", "{image: %s}", 512, letters},
		{cluster, "restartedAt", "{restartedAt: %s}", 64, letters},
		{cluster, "storage.size", "{storage: {size: %sTi}}", 1024, strconv.Itoa},
		{cluster, "storage.witnessSize", "{storage: {witnessSize: %sTi}}", 1024, strconv.Itoa},
		{cluster, "imagePullSecrets", "{imagePullSecrets: [%s]}", 16, numbered("{name: s#}")},
		{cluster, "security.networkPolicy.clients", "{security: {networkPolicy: {enabled: true, clients: [%s]}}}", 32, numbered("{podSelector: {matchLabels: {app: a#}}}")},
		{cluster, "podTemplate.metadata.labels", "{podTemplate: {metadata: {labels: {%s}}}}", 64, numbered("k#: v")},
		{cluster, "podTemplate.metadata.annotations", "{podTemplate: {metadata: {annotations: {%s}}}}", 64, numbered("k#: v")},
		// The rules that compare claims cost the most with the longest names.
		{cluster, "files.volumes", "{backups: {destination: {" + volume + "}}, files: {volumes: [%s]}}", 32, numbered("{name: v#, claimName: " + letters(251) + "#}")},
		{cluster, "files.groups", "{files: {groups: [%s]}}", 64, numbered("#")},
		{cluster, "backups.destination.prefix", "{backups: {destination: {" + volume + ", prefix: %s}}}", 255, letters},
		{cluster, "backups.retention.count", "{backups: {destination: {" + volume + "}, retention: {count: %s}}}", 1000, strconv.Itoa},
		{cluster, "backups.retention.days", "{backups: {destination: {" + volume + "}, retention: {days: %s}}}", 36500, strconv.Itoa},
		{cluster, "restore.backup", "{restore: {source: {" + volume + "}, backup: %s}}", 128, letters},
		{cluster, "restore.id", "{restore: {source: {" + volume + "}, backup: b, id: %s}}", 64, letters},
		{collectionKind, "name", "{cluster: demo, name: %s}", 63, letters},
		{collectionKind, "fields", "{cluster: demo, fields: [%s]}", 1000, numbered("{name: f#, type: text}")},
		{collectionKind, "locations", "{cluster: demo, locations: [%s]}", 64, numbered("{volume: v, path: " + letters(398) + "#, rescanInterval: 1h}")},
		{collectionKind, "locations[0].path", "{cluster: demo, locations: [{volume: v, path: %s}]}", 400, letters},
		{collectionKind, "locations[0].include", "{cluster: demo, locations: [{volume: v, include: [%s]}]}", 64, numbered("p#")},
		{collectionKind, "locations[0].exclude[0]", "{cluster: demo, locations: [{volume: v, exclude: [%s]}]}", 256, letters},
	} {
		if err := w.createKind(c.kind, fmt.Sprint("at-", i), fmt.Sprintf(c.spec, c.value(c.limit))); err != nil {
			t.Errorf("%s at %d: %v", c.field, c.limit, err)
		}
		err := w.createKind(c.kind, fmt.Sprint("past-", i), fmt.Sprintf(c.spec, c.value(c.limit+1)))
		if !apierrors.IsInvalid(err) || !strings.Contains(err.Error(), "spec."+c.field+":") {
			t.Errorf("%s past %d: got %v, want a refusal that names it", c.field, c.limit, err)
		}
	}
	w.must(w.createKind("IndexBackup", letters(128), "{cluster: demo}"))
}

func TestLongestNameWorks(t *testing.T) {
	w, name := newWorld(t), letters(40)
	w.startOperator(defaultImage)
	w.must(w.create(name, "{}"))
	w.awaitReady(name)

	// The witness of the last column has the longest labels.
	cluster := get[v1alpha1.IndexCluster](w, name)
	set, err := objects.WitnessSet(cluster, objects.Column(cluster, client.MaxColumns-1), objects.Platform{Image: missingImage}, 2)
	w.must(err)
	set.OwnerReferences = nil
	w.must(admin.Create(t.Context(), set))
	w.await("its pod", func() bool { return get[corev1.Pod](w, name+"-255-witness-0").Name != "" })
}

func TestTheLargestPodTemplateRunsAndALargerOneRestartsNothing(t *testing.T) {
	spec := func(bytes int) string {
		const frame = `{"containers":[{"env":[{"name":"A","value":"%s"}],"name":"indexer"}]}`
		return fmt.Sprintf(frame, letters(bytes-len(frame)+len("%s")))
	}
	pairs := numbered("k#: v")(64)
	w := readyWorld(t, "{rows: 1, podTemplate: {metadata: {labels: {"+pairs+"}, annotations: {"+pairs+"}}, spec: "+spec(64<<10)+"}}")
	w.must(w.change("demo", "{podTemplate: {spec: "+spec(64<<10+1)+"}}"))
	w.awaitTrouble("demo", kstatus.FailedStatus, "BadPodTemplate", "more than 65536 bytes")
	w.wantStopped()
}

func TestRealIndexerTakesTheMostFieldsAndRefusesADeclarationPastOneMiB(t *testing.T) {
	w := realWorld(t, "{rows: 1, files: {volumes: [{name: share, claimName: nfs}]}}")
	w.declare("wide", "{cluster: demo, fields: ["+numbered("{name: "+letters(252)+"#, type: keyword}")(1000)+"]}")
	if fields := get[v1alpha1.IndexCollection](w, "wide").Status.Fields; len(fields) != 1000 {
		t.Errorf("the status has %d fields", len(fields))
	}
	patterns := strings.Repeat(letters(256)+", ", 64)
	w.must(w.createKind(collectionKind, "large", "{cluster: demo, locations: ["+numbered("{volume: share, path: d#, include: ["+patterns+"]}")(64)+"]}"))
	w.awaitVerdict(collectionKind, "large", kstatus.FailedStatus, "Refused", "nothing of the spec is applied")
}

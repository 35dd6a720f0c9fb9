package controllers

import (
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

func (w *world) declare(name, spec string) {
	w.Helper()
	w.must(w.createKind(collectionKind, name, spec))
	w.awaitDeclared(name)
}

func (w *world) awaitDeclared(name string) {
	w.Helper()
	w.awaitVerdict(collectionKind, name, kstatus.CurrentStatus, "Ready", "declared")
}

func (w *world) awaitGone(name string) {
	w.Helper()
	w.await(name+" to go", func() bool { return get[v1alpha1.IndexCollection](w, name).Name == "" })
}

func (w *world) wantCollection(name string, exists bool) {
	w.Helper()
	w.node.set(func() {
		if (w.node.collections[name] != nil) != exists {
			w.Errorf("the cluster has collection %s: %v", name, !exists)
		}
	})
}

func TestCollectionIsDeclaredMirroredAndPutBack(t *testing.T) {
	w := newWorld(t)
	w.startOperator(defaultImage)
	w.must(w.createKind(collectionKind, "books", "{cluster: demo, name: Books_1, state: ReadOnly, fields: [{name: year, type: date}]}"))
	w.awaitVerdict(collectionKind, "books", kstatus.InProgressStatus, "ClusterMissing", "demo")
	w.must(w.create("demo", "{rows: 1}"))
	w.awaitDeclared("books")
	w.feed("demo-0-0", 7)
	line := regexp.MustCompile(`books +demo +ReadOnly +7 +Retain +\["HIGH_IO"\] +True `)
	w.await("the table", func() bool { return line.MatchString(w.tool("kubectl", "get", "indexcollections", "-o", "wide")) })
	w.wantNoWrites("demo-0-0", 6)
	w.wantOrders("declare Books_1")

	w.node.set(func() { w.node.collections["Books_1"].State = client.CollectionWritable })
	w.awaitEventOf(collectionKind, "books", "Reapplied", "Books_1")
	w.awaitNode("the state to be put back", func(n *node) bool { return n.collections["Books_1"].State == client.CollectionReadOnly })

	w.node.set(func() { w.node.hung["demo-0-0"] = true })
	w.awaitVerdict(collectionKind, "books", kstatus.InProgressStatus, "ClusterUnavailable", "")
	if status := get[v1alpha1.IndexCollection](w, "books").Status; !status.Stale || status.Documents != 7 || len(status.Fields) != 1 {
		t.Errorf("with no answer, the status is %+v", status)
	}
}

func TestRefusedCollectionIsStalledAndDeletesNothing(t *testing.T) {
	w := readyWorld(t, "{rows: 1}")
	w.node.set(func() {
		w.node.collections["books"] = &client.Collection{State: client.CollectionStopped, Fields: []client.Field{{Name: "year", Type: "text"}}}
	})
	w.must(w.createKind(collectionKind, "books", "{cluster: demo, deletionPolicy: Delete, fields: [{name: year, type: date}]}"))
	w.must(w.createKind(collectionKind, "surplus", "{cluster: demo}"))
	w.awaitVerdict(collectionKind, "books", kstatus.FailedStatus, "Refused", "cluster version 2")
	w.awaitVerdict(collectionKind, "surplus", kstatus.FailedStatus, "Refused", "as many collections")
	remove[v1alpha1.IndexCollection](w, "books")
	w.awaitGone("books")
	w.wantCollection("books", true)
}

func TestAChangedFieldStartsOneRebuildWhoseProgressIsMirrored(t *testing.T) {
	w := readyWorld(t, "{rows: 1}")
	w.declare("books", "{cluster: demo, fields: [{name: title, type: text}]}")
	w.must(w.changeKind(collectionKind, "books", `{fields: [{name: title, type: text, language: "no"}]}`))
	w.awaitVerdict(collectionKind, "books", kstatus.InProgressStatus, "Rebuilding", `"title"`)
	status := get[v1alpha1.IndexCollection](w, "books").Status
	want := &v1alpha1.RebuildStatus{Progress: 40, Fields: []v1alpha1.FieldStatus{{Name: "title", Type: "text", Language: "no"}}}
	if !reflect.DeepEqual(status.Rebuild, want) || !slices.Equal(status.Misfits, []v1alpha1.Misfit{{Field: "title", Values: 2, ID: "a"}}) {
		t.Errorf("the status has %+v and %+v", status.Rebuild, status.Misfits)
	}
	w.node.set(func() {
		books := w.node.collections["books"]
		books.Fields, books.Pending = books.Pending, nil
	})
	w.awaitDeclared("books")
	w.wantOrders("declare books", "declare books")
}

func TestOlderOfTwoDeclarationsWins(t *testing.T) {
	w := readyWorld(t, "{rows: 1}")
	w.declare("older", "{cluster: demo, name: books}")
	for _, name := range []string{"books", "newer"} {
		w.must(w.createKind(collectionKind, name, "{cluster: demo, name: books, state: Stopped, deletionPolicy: Delete}"))
		w.awaitVerdict(collectionKind, name, kstatus.FailedStatus, "AlreadyDeclared", "IndexCollection older")
	}
	remove[v1alpha1.IndexCollection](w, "books", "older")
	w.wantCollection("books", true)
	w.awaitDeclared("newer")
	w.wantOrders("declare books", "declare books")
	remove[v1alpha1.IndexCollection](w, "newer")
	w.awaitGone("newer")
	w.wantCollection("books", false)
}

func TestCollectionsFinalizerNeverSticks(t *testing.T) {
	w := readyWorld(t, "{rows: 1}")
	w.declare("kept", "{cluster: demo, deletionPolicy: Delete}")
	w.declare("orphan", "{cluster: demo, deletionPolicy: Delete}")
	w.node.set(func() { w.node.hung["demo-0-0"] = true })
	remove[v1alpha1.IndexCollection](w, "kept", "orphan")
	w.awaitVerdict(collectionKind, "kept", kstatus.TerminatingStatus, "DeletionWaits", "set spec.deletionPolicy to Retain")
	w.must(w.changeKind(collectionKind, "kept", "{deletionPolicy: Retain}"))
	w.awaitGone("kept")
	remove[v1alpha1.IndexCluster](w, "demo")
	w.awaitGone("orphan")
	w.wantCollection("kept", true)
}

func TestLocationsWaitForTheirVolumeAndAreMirrored(t *testing.T) {
	w := readyWorld(t, "{rows: 1}")
	w.must(w.createKind(collectionKind, "docs", "{cluster: demo, locations: [{volume: share, path: z/}, {volume: share, path: /a, exclude: [.git], rescanInterval: 2m}]}"))
	w.awaitVerdict(collectionKind, "docs", kstatus.InProgressStatus, "VolumeMissing", "no volume share")
	w.node.set(func() {
		w.node.files = client.FilesStatus{
			Files: 5, BadFiles: 1, Locations: []client.LocationStatus{{Path: "/files/share/a", Problem: "permission denied"}},
			Problems: []client.PathProblem{{Path: "/files/share/z/\x1b.pdf", Reason: "it is encrypted"}},
		}
	})
	w.must(w.change("demo", "{files: {user: 1000, volumes: [{name: share, claimName: nfs}]}}"))
	w.awaitVerdict(collectionKind, "docs", kstatus.InProgressStatus, "LocationUnavailable", "/files/share/a cannot be scanned")
	if files := get[v1alpha1.IndexCollection](w, "docs").Status.Files; files.Indexed != 5 || files.Bad != 1 || files.Problems[0].Path != "/files/share/z/ .pdf" {
		t.Errorf("the status has %+v", files)
	}
	w.node.set(func() { w.node.files.Locations[0].Problem = "" })
	w.awaitDeclared("docs")
	w.wantOrders("declare docs")

	want := []client.Location{{Path: "/files/share/a", Exclude: []string{".git"}, RescanSeconds: 120}, {Path: "/files/share/z"}}
	w.node.set(func() { w.node.collections["docs"].Locations = nil })
	w.awaitNode("the locations to be put back", func(n *node) bool {
		return slices.EqualFunc(n.collections["docs"].Locations, want, client.Location.Equal)
	})
	w.must(w.changeKind(collectionKind, "docs", "{locations: null}"))
	w.awaitNode("an empty list", func(n *node) bool { return reflect.DeepEqual(n.collections["docs"].Locations, []client.Location{}) })

	for change, want := range map[string]string{
		"{files: null}": "files.user cannot be removed",
		"{files: {volumes: [{name: a, claimName: c}, {name: b, claimName: c}]}}": "named only once",
		"{backups: {destination: {volume: {claimName: nfs}}}}":                   "the claim of backups",
	} {
		if err := w.change("demo", change); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", change, err, want)
		}
	}
}

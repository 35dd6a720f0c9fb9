//go:build e2e

package e2e

import (
	"errors"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/client"
)

// These are steps of TestTwoByTwo. Each leaves the cluster with the documents and the spec
// that it found. From the first on, row 1 is master of each column.

func (n namespace) awaitDescription(resource, pattern string) {
	n.t.Helper()
	told := regexp.MustCompile(pattern)
	n.await(resource+" to tell of "+pattern, func() bool { return told.MatchString(n.kubectl("describe", resource)) })
}

// wantRefusal runs colonnade, and checks that it fails with the text.
func (n namespace) wantRefusal(text string, args ...string) {
	n.t.Helper()
	if _, err := n.try(strings.NewReader(document(0)), colonnade, append(args, "--cluster", "demo")...); err == nil || !strings.Contains(err.Error(), text) {
		n.t.Errorf("%v: got %v, want a refusal with %q", args, err, text)
	}
}

func (n namespace) wantStatus(err error, status int) {
	n.t.Helper()
	if problem, ok := errors.AsType[*client.Problem](err); !ok || problem.Status != status {
		n.t.Errorf("got %v, want status %d", err, status)
	}
}

func (n namespace) status() client.ClusterStatus {
	n.t.Helper()
	return decode[client.ClusterStatus](n, n.run(colonnade, "status", "-o", "json", "--cluster", "demo"))
}

func changeSettings(n namespace) {
	pods := n.podUIDs()
	n.must(n.apply(`{columns: 2, rows: 2, preferredMaster: 1, traceMode: true, debugLogging: true, suspendIndexing: true,
  settings: {maxFreshCount: 100, masterMergeTime: Never, maxMergeInterval: 1h}}`))
	n.awaitCondition("Suspended", "indexcluster/demo", "indexrow/demo-1-1")
	n.await("the preferred rows to be masters", func() bool { return n.cluster().Status.Masters == "demo-0-1,demo-1-1" })
	n.awaitReady()
	if table := n.kubectl("get", "indexcluster/demo"); !strings.Contains(table, "suspended by spec.suspendIndexing") {
		n.t.Errorf("the suspension does not show:\n%s", table)
	}
	n.await("a row to show its switches", func() bool {
		row := get[v1alpha1.IndexRow](n, "indexrow/demo-0-1").Status
		return row.TraceMode && row.DebugLogging && row.Indexer.PreferredMaster && slices.Contains(row.ContentIndex.States, "READ_ONLY")
	})
	_, err := n.service("demo", "admin").Call(n.t.Context(), client.Call{Interface: client.IndexerAdmin, Method: "resume_indexing"})
	n.wantStatus(err, http.StatusConflict)

	// With the resume, maxFreshCount starts a master merge.
	n.must(n.apply("{columns: 2, rows: 2, settings: {maxFreshCount: 100}}"))
	n.awaitCondition("Suspended=false", "indexcluster/demo")
	n.awaitDescription("indexcluster/demo", `(?s)MasterMergeStarted .*MasterMergeFinished `)
	n.awaitDescription("indexrow/demo-1-1", `MasterMergeFinished `)
	n.must(n.apply(twoByTwo))
	n.awaitReady()
	if n.podUIDs() != pods {
		n.t.Error("a pod was restarted")
	}
}

func declareCollections(n namespace) {
	const books = "indexcollection/books"
	declare := func(rest string) {
		n.t.Helper()
		n.must(n.applyKind("IndexCollection", "books", "{cluster: demo, fields: [{name: year, type: date}], "+rest+"}"))
		n.awaitCondition("Ready", books)
	}
	declare("")
	n.feed("books", 20)

	declare("state: ReadOnly")
	n.wantRefusal("state ReadOnly", "feed", "books", "-")
	n.wantFound("books", 20)
	status := get[v1alpha1.IndexCollection](n, books).Status
	fields := []v1alpha1.FieldStatus{{Name: "text", Type: "text"}, {Name: "year", Type: "date"}}
	if status.Documents != 20 || !slices.Equal(status.Fields, fields) || !slices.Contains(status.ContentIndex.States, "READ_ONLY") {
		n.t.Errorf("the status is %+v", status)
	}
	declare("state: NoQuery")
	n.wantRefusal("state NoQuery", "search", "books", "every")
	declare("state: Stopped")
	n.wantRefusal("state Stopped", "feed", "books", "-")
	declare("state: Writable")

	n.kubectl("delete", books)
	n.wantFound("books", 20)
	// Another type for a field rebuilds the index.
	n.must(n.applyKind("IndexCollection", "books", "{cluster: demo, fields: [{name: year, type: text}]}"))
	n.awaitCondition("Ready", books)
	if fields := get[v1alpha1.IndexCollection](n, books).Status.Fields; !slices.Contains(fields, v1alpha1.FieldStatus{Name: "year", Type: "text"}) {
		n.t.Errorf("after the rebuild, the fields are %+v", fields)
	}
	n.wantFound("books", 20)
	declare("deletionPolicy: Delete")
	n.kubectl("delete", books)
	n.wantRefusal("no collection", "search", "books", "every")

	// This one is there while the cluster idles, is deleted and comes back, and when the namespace goes.
	n.must(n.applyKind("IndexCollection", "lasting", "{cluster: demo, deletionPolicy: Delete}"))
	n.awaitCondition("Ready", "indexcollection/lasting")
}

func runOperations(n namespace, collection string, documents int) {
	// run queues operations, given as names and specs, and returns when the last has ended.
	run := func(operations ...[2]string) {
		n.t.Helper()
		last := ""
		for _, op := range operations {
			n.must(n.applyKind("IndexOperation", op[0], "{cluster: demo, "+op[1]+"}"))
			last = "indexoperation/" + op[0]
		}
		n.kubectl("wait", "--for", "jsonpath={.status.completionTime}", last, "--timeout", patience.String())
		for _, op := range get[v1alpha1.IndexOperationList](n, "indexoperations").Items {
			if op.Status.Phase != v1alpha1.PhaseSucceeded {
				n.t.Fatalf("%s has the status %+v", op.Name, op.Status)
			}
		}
	}
	fresh := func() int64 {
		state, err := n.service("demo", "read").State(n.t.Context(), collection)
		n.must(err)
		return state.CFreshTest
	}

	run([2]string{"a-reset", "type: Reset"}, [2]string{"b-reindex", "type: Reindex, partition: 2, column: 1"})
	n.awaitDescription("indexrow/demo-0-1", `ReindexFinished [^\n]*the index`)
	n.awaitDescription("indexrow/demo-1-1", `ReindexFinished [^\n]*partition 2`)

	n.feed(collection, 50) // The same documents again, so that there is something to merge.
	before := fresh()
	run([2]string{"c-merge", "type: Merge"}, [2]string{"d-check", "type: SelfCheck"})
	if after := fresh(); before != 50 || after != 0 {
		n.t.Errorf("the merge took the documents outside the master index from %d to %d", before, after)
	}
	check := get[v1alpha1.IndexOperation](n, "indexoperation/d-check").Status
	if check.Findings.Checked != 2*int64(documents) || len(check.Targets) != 4 {
		n.t.Errorf("the check's status is %+v, with %+v", check, check.Findings)
	}
	for _, column := range n.status().Columns {
		if column.Rows[0].Suspended {
			n.t.Errorf("column %d is still suspended", column.Column)
		}
	}
	n.wantFound(collection, documents)
}

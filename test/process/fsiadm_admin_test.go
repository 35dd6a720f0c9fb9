package process

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

// 3.1.1, 3.1.4.1 to 3.1.4.3, 3.1.4.8, 3.1.4.9, and the status attribute of 3.1.4.27.1.
func TestFSIADMSuspendsResetsAndChecks(t *testing.T) {
	t.Parallel()
	n := standaloneNode(t)
	feed(n.ctx, t, n.Client, 0, 50)
	ok(t, n.Client.Merge(n.ctx, collection, client.MergeOptions{Wait: true}))
	feed(n.ctx, t, n.Client, 50, 60)
	for _, partition := range []int64{-1, 3, 256, 1 << 32} {
		n.gives("false", "admin.request_reindex", "partition", partition)
	}
	for _, partition := range []int{0, 1, 2} {
		before := resultOf[[]string](n, "get_active_index_set")
		n.gives("true", "admin.request_reindex", "partition", partition)
		must(n.Wait(n.ctx, "the reindex", func(s client.RowStatus) bool { return len(s.Collections[0].Pending) == 0 }))
		if after := resultOf[[]string](n, "get_active_index_set"); partition != 1 && after[partition] == before[partition] {
			t.Errorf("a reindex of partition %d changed the active index set from %v to %v", partition, before, after)
		}
		finds(n.ctx, t, n.Member, 60)
	}

	findings, finished := n.callbacks("admin.self_check")
	sameValue(t, "the findings and the documents checked", []int{len(findings), int(finished.Documents)}, []int{0, 60})
	n.status(`status="indexing suspended"`)
	n.do("suspend_indexing")
	n.gives("false", "admin.request_reindex", "partition", 0)
	if why := n.put(collection, string(documents(60, 62))); !strings.Contains(why, "suspended") {
		t.Errorf("under suspension, documents cannot be found because %q", why)
	}
	n.status(`total="62" indexed="60" not_indexed="2"`)
	n.gives("60", "get_total_num_docs")
	n.gives("62", "get_num_docs_in_collection", "collection", collection)
	n.gives("false", "has_document", "internal_id", "books/d60")
	sameValue(t, "the contents under suspension", n.contents(9, ""), combinedIDs(0, 60))
	findings, _ = n.callbacks("admin.self_check")
	unindexed := client.Callback{Name: "report_unindexed_document", CombinedID: "books/d60", Message: resultOf[[]string](n, "get_active_index_set")[0], Waiting: true}
	other := unindexed
	other.CombinedID = "books/d61"
	slices.SortFunc(findings, func(a, b client.Callback) int { return strings.Compare(a.CombinedID, b.CombinedID) })
	sameValue(t, "the findings", findings, []client.Callback{unindexed, other})

	// The suspension holds the reset back, so both state variables are true.
	n.do("reset_index")
	n.status(`status="reset index in progress"`)
	ok(t, n.Restart())
	ok(t, n.WaitReady(n.ctx))
	n.status(`status="reset index in progress"`)
	n.gives("false", "admin.request_reindex", "partition", 2)
	finds(n.ctx, t, n.Member, 60)
	n.do("resume_indexing")
	n.awaitStatus(`status="running ok"`)
	holds(n.ctx, t, n.Member, 62)
	if partitions := must(n.Client.Row(n.ctx)).Indexer.Partitions; partitions[2].Documents.Active != 62 {
		t.Errorf("a reset left the partitions %+v", partitions)
	}

	ok(t, n.Client.SetSettings(n.ctx, client.Settings{SuspendIndexing: true}))
	n.throws(http.StatusConflict, "", "admin.resume_indexing")
	n.status(`status="indexing suspended"`)
	ok(t, n.Client.SetSettings(n.ctx, client.Settings{}))
	n.status(`status="running ok"`)
}

// 3.1.4.4 to 3.1.4.7. Each step feeds a collection of its own, whose name then is or is not in the log.
func TestFSIADMSwitchesLogging(t *testing.T) {
	t.Parallel()
	n := standaloneNode(t)
	step := 0
	expect := func(trace, debug bool) {
		t.Helper()
		step++
		n.put(fmt.Sprint("step", step), fmt.Sprintf(`{"id":"traced%d"}`, step))
		// A request is logged before its reply is flushed.
		got := []bool{n.logged(fmt.Sprint("id=traced", step)), n.logged(fmt.Sprint("route=feed collection=step", step))}
		sameValue(t, fmt.Sprint("trace and debug lines in step ", step), got, []bool{trace, debug})
	}
	expect(false, false)
	n.do("enable_tracemode")
	expect(true, false)
	for _, stage := range []string{"routed", "stored", "indexing"} {
		sameValue(t, "a trace of "+stage, n.logged("trace: "+stage), true)
	}
	n.do("enable_debug_logging")
	expect(true, true)
	n.do("disable_tracemode")
	expect(false, true)
	n.do("disable_debug_logging")
	expect(false, false)

	ok(t, n.Client.SetSettings(n.ctx, client.Settings{TraceMode: true, DebugLogging: true}))
	n.throws(http.StatusConflict, "", "admin.disable_tracemode")
	n.throws(http.StatusConflict, "", "admin.disable_debug_logging")
	expect(true, true)
	ok(t, n.Client.SetSettings(n.ctx, client.Settings{}))
	expect(false, false)
}

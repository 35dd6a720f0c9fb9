package process

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// 2.1, 3.1.3 and 3.2.3.
func TestFSIADMOnTheWire(t *testing.T) {
	t.Parallel()
	n := standaloneNode(t)
	n.put("c", `{"id":"a"}`)
	for _, c := range []struct {
		verb, path, version, body string
		status                    int
		versions, reply           string
	}{
		{"POST", "indexer_admin/resume_indexing", "5.16", "", 200, "5.16 ", `{"result":null}`},
		{"POST", "indexer_info/get_total_num_docs", "", "{}", 200, "5.15 ", `{"result":1}`},
		{"POST", "indexer_admin/suspend_indexing", "5.15", "", 400, "5.16 ", "5.16"},
		{"POST", "indexer_info/status", "5.16", "", 400, "5.15 ", "5.15"},
		{"POST", "indexer_info/status", "", "[", 400, "5.15 ", "invalid_arguments_exception"},
		{"GET", "indexer_info/status", "", "", 405, " ", "POST"},
		{"POST", "indexer_info/get_document", "", `{"doc_id":{"id":"a","routing_attributes":[]},"collection":"c"}`, 200, "5.15 ", `id=\"a\"`},
		{"POST", "indexer_info/report_collection_contents", "5.15", `{"callback":"x","batch_size":1,"collection":"c"}`, 200, "5.15 5.6",
			`{"batch_num":0,"callback":"report_collection_contents","collection":"c","column_id":0,"row_id":0,"set":{"doc_ids":[{"id":"a","routing_attributes":[],"collection":"c"}]}}` + "\n" +
				`{"callback":"report_finished","column_id":0,"num_batches":1,"num_docs":1,"row_id":0}`},
	} {
		request := must(http.NewRequestWithContext(n.ctx, c.verb, n.URL+"/fsiadm/"+c.path, strings.NewReader(c.body)))
		request.Header.Set("Interface-Version", c.version)
		response, err := http.DefaultClient.Do(request)
		ok(t, err)
		reply := string(must(io.ReadAll(response.Body)))
		ok(t, response.Body.Close())
		versions := response.Header.Get("Interface-Version") + " " + response.Header.Get("Callback-Interface-Version")
		if response.StatusCode != c.status || versions != c.versions || !strings.Contains(reply, c.reply) {
			t.Errorf("%+v: got %d, the versions %q and %s", c, response.StatusCode, versions, reply)
		}
	}
	n.status(`status="running ok"`)
}

func TestFSIADMReachesEveryRowThroughAnyOther(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	c := localcluster.New(t, localcluster.Config{Columns: 2, Rows: 2})
	via := c.Row(1, 1)
	at := func(m *localcluster.Member) node { return node{t, ctx, m, via} }
	feed(ctx, t, via.Client, 0, 200)
	at(via).put("single", `{"id":"only"}`)

	for row := range 2 {
		var all []string
		holders := 0
		for column := range 2 {
			n := at(c.Row(column, row))
			ids := n.contents(30, collection)
			all = append(all, ids...)
			n.gives(fmt.Sprint(len(ids)), "get_num_docs_in_collection", "collection", collection)
			n.gives("true", "has_document", "internal_id", ids[0])
			at(c.Row(1-column, row)).gives("false", "has_document", "internal_id", ids[0])
			holders += resultOf[int](n, "get_num_docs_in_collection", "collection", "single")
			n.gives(`["books","single"]`, "get_collection_names")
			n.throws(http.StatusNotFound, "unknown_collection_error", "get_num_docs_in_collection", "collection", "none")
			n.throws(http.StatusBadRequest, "invalid_arguments_exception", "report_contents", "batch_size", -1)
			n.status(fmt.Sprintf(`column="%d" row="%d"`, column, row), `heartbeat="Running"`)
		}
		slices.Sort(all)
		sameValue(t, "the contents of both columns", all, combinedIDs(0, 200))
		sameValue(t, "the copies of one document in a row", holders, 1)
	}
	at(&localcluster.Member{Column: 2}).throws(http.StatusNotFound, "", "status")
	at(&localcluster.Member{Row: 2}).throws(http.StatusNotFound, "", "status")
	unnamed := string(must(via.Client.Call(ctx, client.Call{Interface: client.IndexerInfo, Method: "status"})))
	sameValue(t, "a call that names no row is answered by the one that takes it", strings.Contains(unnamed, `column=\"1\" row=\"1\"`), true)

	master, backup := roles(ctx, c)
	at(master).gives(`"Master"`, "get_column_role")
	at(backup).gives(`"Backup"`, "get_column_role")
	at(master).awaitStatus(`state="Master" backups="1"`)
	at(backup).status(`state="Backup" backups="0"`)
	at(backup).gives(string(resultOf[json.RawMessage](at(master), "get_active_index_set")), "get_active_index_set")

	at(backup).do("enable_tracemode")
	sameValue(t, "trace mode of backup, master and go-between",
		[]bool{must(backup.Client.Row(ctx)).TraceMode, must(master.Client.Row(ctx)).TraceMode, must(via.Client.Row(ctx)).TraceMode}, []bool{true, false, false})

	// A backup's self-check suspends its whole column, and no other.
	findings, _ := at(backup).callbacks("admin.self_check")
	sameValue(t, "the backup's findings", len(findings), 0)
	at(master).status(`status="indexing suspended"`)
	at(backup).status(`status="indexing suspended"`)
	at(backup).gives("false", "admin.request_reindex", "partition", 0)
	at(via).status(`status="running ok"`)
	at(via).gives("true", "admin.request_reindex", "partition", 0)
	indexed := fmt.Sprint(resultOf[int](at(backup), "get_total_num_docs"))
	if why := at(via).put(collection, string(documents(200, 240))); !strings.Contains(why, "suspended") {
		t.Errorf("with one column suspended, documents cannot be found because %q", why)
	}

	controllers := func(down *localcluster.Member) string {
		var want []string
		for row := range 2 {
			if m := c.Row(0, row); m == down {
				want = append(want, strings.TrimPrefix(c.Row(0, 1-row).URL, "http://")+" - down") // It is taken to have the asked row's port.
			} else {
				want = append(want, strings.TrimPrefix(m.URL, "http://")+" - ok")
			}
		}
		return string(must(json.Marshal(want)))
	}
	at(master).gives(controllers(nil), "get_search_controllers")
	master.Kill()
	at(master).throws(http.StatusServiceUnavailable, "", "status")
	at(backup).awaitStatus(`state="Master" backups="0"`)
	at(backup).gives(controllers(master), "get_search_controllers")
	at(backup).status(`status="indexing suspended"`)
	at(backup).comesToGive(indexed, "get_total_num_docs")

	// A row that has lost its volume belongs to no column at first.
	ok(t, backup.Signal(syscall.SIGSTOP))
	ok(t, errors.Join(master.Wipe(), master.Restart()))
	empty := node{t, ctx, master, master}
	empty.comesToGive(`"N/A"`, "get_column_role")
	empty.status(`state="N/A"`, `total="0"`)
	empty.throws(http.StatusConflict, "system_exception", "get_active_index_set")
	ok(t, backup.Signal(syscall.SIGCONT))
	ok(t, c.WaitReady(ctx))
	at(master).awaitStatus(`status="indexing suspended"`)

	at(master).do("reset_index")
	at(backup).awaitStatus(`status="reset index in progress"`)
	at(master).do("resume_indexing")
	at(master).awaitStatus(`status="running ok"`)
	feed(ctx, t, via.Client, 240, 241)
	finds(ctx, t, master, 241)

	ok(t, via.Client.SetSettings(ctx, client.Settings{PreferredMaster: new(master.Row)}))
	at(master).awaitStatus(`state="Master"`)
	at(master).status(`preferred_master="yes"`)
	at(backup).status(`preferred_master="no"`)
}

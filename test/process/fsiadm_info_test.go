package process

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

func TestFSIADMOfARowWithNoDocuments(t *testing.T) {
	t.Parallel()
	n := standaloneNode(t)
	for method, want := range map[string]string{
		"get_apiqueue_size": "0", "get_sparequeue_size": "0", "get_apiqueue_full": "false", "get_sparequeue_full": "false",
		"get_total_num_docs": "0", "get_collection_names": "[]", "get_column_role": `"Standalone"`, "get_fixml_fill_rate": "100",
		"get_search_controllers": fmt.Sprintf(`["localhost:%s - ok"]`, strings.TrimPrefix(n.URL, "http://127.0.0.1:")),
	} {
		n.gives(want, method)
	}
	n.gives("0", "get_last_input_time", "collection", "none")
	n.gives(`""`, "get_document", "doc_id", "1", "collection", "none")
	n.gives("false", "has_document", "internal_id", "none/1")
	sameValue(t, "the contents", append(n.contents(5, ""), n.contents(5, "none")...), nil)
	n.status(`cluster="webcluster"`, `factory_type="filehash"`, `status="running ok"`, `heartbeat="-"`, `time_since_last_index="0"`,
		`state="Standalone" backups="0"`, `min="0" max="0"`, `range="0-0"`, `preferred_master="no"`)

	n.throws(http.StatusConflict, "system_exception", "get_active_index_set")
	for _, name := range []string{"none", "", "no such/name"} {
		n.throws(http.StatusNotFound, "unknown_collection_error", "get_num_docs_in_collection", "collection", name)
	}
	const invalid = "invalid_arguments_exception"
	for _, id := range []any{"", "books", "books/", "/1", 7, nil} {
		n.throws(http.StatusBadRequest, invalid, "has_document", "internal_id", id)
	}
	n.throws(http.StatusBadRequest, invalid, "report_contents", "batch_size", 0)
	n.throws(http.StatusBadRequest, invalid, "admin.request_reindex")
	n.throws(http.StatusBadRequest, invalid, "status", "column", 1)
	n.throws(http.StatusNotFound, "", "suspend_indexing")

	n.do("reset_index")
	n.awaitStatus(`status="running ok"`)
	findings, _ := n.callbacks("admin.self_check")
	sameValue(t, "the findings", len(findings), 0)
	n.status(`status="indexing suspended"`)
}

func TestFSIADMDescribesTheDocuments(t *testing.T) {
	t.Parallel()
	n := standaloneNode(t)
	started := time.Now().Unix()
	feed(n.ctx, t, n.Client, 0, 100)
	const id, text = "a/<b>&\"\n]]>\u202e", "</field><!-- & ]]> \r\n\t'"
	source := fmt.Sprintf(`{"id":%s,"<k \"=>":%s,"control":"\u0000\u001b","edge":"%s","n":[1,2]}`, must(json.Marshal(id)), must(json.Marshal(text)), "\uffff\ufffe\U0001F600")
	n.put("odd", source)

	n.gives("101", "get_total_num_docs")
	n.gives("100", "get_num_docs_in_collection", "collection", collection)
	n.gives(`["books","odd"]`, "get_collection_names")
	n.gives("true", "has_document", "internal_id", "odd/"+id)
	n.gives("false", "has_document", "internal_id", "odd/d1")
	n.gives(`""`, "get_document", "doc_id", "d1", "collection", "odd")
	for _, size := range []int{1, 7, 100, 1 << 40} {
		sameValue(t, "all contents", n.contents(size, ""), append(combinedIDs(0, 100), "odd/"+id))
		sameValue(t, "one collection's contents", n.contents(size, collection), combinedIDs(0, 100))
	}
	if at := resultOf[int64](n, "get_last_input_time", "collection", collection); at < started || at > time.Now().Unix() {
		t.Errorf("the last input was at %d, in a test that started at %d", at, started)
	}
	if percent := resultOf[int](n, "get_percentage_full"); percent < 0 || percent > 100 {
		t.Errorf("%d%% full", percent)
	}

	var item struct {
		ID     string `xml:"id,attr"`
		Source string `xml:"source"`
		Fields []struct {
			Name  string `xml:"name,attr"`
			Value string `xml:",chardata"`
		} `xml:"field"`
	}
	fixml := resultOf[string](n, "get_document", "doc_id", id, "collection", "odd")
	wellFormed(t, fixml)
	ok(t, xml.Unmarshal([]byte(fixml), &item))
	fields := map[string][]string{}
	for _, field := range item.Fields {
		fields[field.Name] = append(fields[field.Name], field.Value)
	}
	sameValue(t, "the id and the fields", []any{item.ID, fields[`<k "=>`], fields["n"]}, []any{id, []string{text}, []string{"1", "2"}})
	var fed, returned any
	ok(t, errors.Join(json.Unmarshal([]byte(source), &fed), json.Unmarshal([]byte(item.Source), &returned)))
	sameValue(t, "the source", returned, fed)

	n.gives("100", "get_fixml_fill_rate")
	before := resultOf[[]string](n, "get_active_index_set")
	for i := range 10 {
		must(n.Client.Delete(n.ctx, collection, fmt.Sprint("d", i), client.DeleteOptions{WaitVisible: i == 9}))
	}
	if rate := resultOf[float64](n, "get_fixml_fill_rate"); rate < 80 || rate >= 100 {
		t.Errorf("the fill rate is %v after a tenth of one collection was deleted", rate)
	}
	n.gives("false", "has_document", "internal_id", "books/d1")
	n.gives(`""`, "get_document", "doc_id", "d1", "collection", collection)
	sameValue(t, "the contents after deletions", n.contents(7, collection), combinedIDs(10, 100))
	must(n.Client.Feed(n.ctx, collection, []byte("no JSON"), client.FeedOptions{}))
	n.status(`total="91" indexed="91" not_indexed="0"`, `status_updates="1"`, `api="111"`)

	ok(t, n.Client.Merge(n.ctx, collection, client.MergeOptions{Wait: true}))
	n.comesToGive("100", "get_fixml_fill_rate")
	after := resultOf[[]string](n, "get_active_index_set")
	if len(after) != 3 || after[2] == before[2] {
		t.Errorf("a master merge changed the active index set from %v to %v", before, after)
	}
	n.status(`id="2" index_id="`+after[2]+`"`, `active="90" total="90"`)

	ok(t, n.Client.DeleteCollection(n.ctx, "odd"))
	n.gives(`["books"]`, "get_collection_names")
	n.throws(http.StatusNotFound, "unknown_collection_error", "get_num_docs_in_collection", "collection", "odd")
}

// 3.1.4.12 and 3.1.4.14.
func TestFSIADMCountsParkedBatches(t *testing.T) {
	t.Parallel()
	n := standaloneNode(t)
	ok(t, n.Client.SetSettings(n.ctx, client.Settings{SpareQueueBytes: 6000}))
	send := func(sequence, bytes int) (client.FeedReply, error) {
		line := fmt.Appendf(nil, `{"id":%d,"text":"`, sequence)
		for i := 0; len(line) < bytes; i++ {
			line = fmt.Appendf(line, "%x ", uint32(i+1)*2654435761)
		}
		return n.Client.Feed(n.ctx, collection, append(line, `"}`...), client.FeedOptions{Feed: "f", Sequence: uint64(sequence)})
	}
	for _, sequence := range []int{2, 3, 3} {
		sameValue(t, "parked", must(send(sequence, 0)).Parked, true)
	}
	n.gives("2", "get_sparequeue_size")
	n.gives("false", "get_sparequeue_full")
	n.gives("0", "get_apiqueue_size")
	n.status(`connected_feeds="1"`)
	_, err := send(4, 20_000)
	if p, is := errors.AsType[*client.Problem](err); !is || p.Status != http.StatusTooManyRequests {
		t.Errorf("a batch too many: %v", err)
	}
	n.gives("true", "get_sparequeue_full")
	must(send(1, 0))
	n.comesToGive("3", "get_total_num_docs")
	n.gives("0", "get_sparequeue_size")
	n.gives("false", "get_sparequeue_full")
}

// 3.1.4.11 and 3.1.4.13. A master keeps its batches from when its majority freezes until it steps down, which it may do first.
func TestFSIADMCountsBatchesThatWaitForTheLog(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	c := localcluster.New(t, localcluster.Config{Columns: 1, Rows: 2, Settings: client.Settings{APIQueueBytes: 1}})
	feed(ctx, t, c.Client(nil), 0, 1)
	eventually(ctx, t, func() error {
		master, backup := roles(ctx, c)
		n := node{t, ctx, master, master}
		signal := func(s syscall.Signal) { ok(t, errors.Join(backup.Signal(s), c.Witness(0).Signal(s))) }
		signal(syscall.SIGSTOP)
		sent := make(chan struct{})
		go func() {
			defer close(sent)
			_, _ = master.Client.Feed(ctx, collection, documents(1, 2), client.FeedOptions{}) // It fails if the master steps down.
		}()
		defer func() { signal(syscall.SIGCONT); <-sent; ok(t, c.WaitReady(ctx)) }()
		for resultOf[string](n, "get_column_role") == "Master" {
			if resultOf[int](n, "get_apiqueue_size") == 1 && resultOf[bool](n, "get_apiqueue_full") &&
				strings.Contains(n.status(), `number_of_elements="1"`) && strings.Contains(n.status(), `load="100"`) {
				return nil
			}
		}
		return errors.New("the api queue was never seen to be full")
	})
	master, _ := roles(ctx, c)
	n := node{t, ctx, master, master}
	n.comesToGive("0", "get_apiqueue_size")
	n.gives("false", "get_apiqueue_full")
}

package indexer_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"net/url"
	"os/exec"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/colonnade-search/colonnade/client"
)

func TestABadLineIsReportedByNumberAndTheRestGoesIn(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	huge := `{"id":"huge","text":"` + strings.Repeat("x", client.MaxDocumentBytes) + `"}`
	reply := s.feed(`{"id":"a","n":1}` + "\n\n" + `{"id":"b",` + "\n" + huge + "\n" + `{"id":"c","n":"x"}` + "\n" + `{"id":"d"}`)
	if got := fmt.Sprint(reply); reply.Accepted != 2 || len(reply.Failed) != 3 ||
		!strings.Contains(got, "{3 the line ends") || !strings.Contains(got, "{4 the line is longer than 16 MiB") || !strings.Contains(got, `{5 field "n"`) {
		t.Errorf("the reply is %s", got)
	}
	s.finds("sort=id", "a d")
	if reply := s.feed(strings.Repeat("x\n", 200_000)); len(reply.Failed) != client.MaxFailedLines || reply.Unlisted != 200_000-client.MaxFailedLines {
		t.Errorf("%d listed, %d not", len(reply.Failed), reply.Unlisted)
	}
	if text, _ := s.do(200, "POST "+books+"/documents", nil); text != `{"accepted":0,"failed":[]}` {
		t.Errorf("an empty feed gave %s", text)
	}
}

func TestAFeedIsReadAsPeopleSaveIt(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	const first, second = `{"id":"a","text":"Café"}`, `{"id":"b","text":"<b>&</b>"}`
	utf16, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(first + "\r\n" + second)
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	_, _ = zipper.Write([]byte(first + "\n" + second))
	_ = zipper.Close()
	for name, c := range map[string]struct{ body, encoding string }{
		"marks": {body: "\ufeff" + first + "\r\n \r\n\ufeff  " + second + "\r\n"}, "utf16": {body: utf16}, "gzip": {zipped.String(), "gzip"},
	} {
		path := "/v1/collections/" + name + "/documents"
		s.do(200, "POST "+path, strings.NewReader(c.body), "Content-Encoding", c.encoding)
		for id, want := range map[string]string{"a": first, "b": second} {
			if got, _ := s.do(200, "GET "+path+"/"+id, nil); got != want {
				t.Errorf("%s: %s is %s", name, id, got)
			}
		}
	}
}

func TestALongRequestKeepsItsOrderAcrossLogEntries(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	var lines strings.Builder
	for n := range 6000 {
		fmt.Fprintf(&lines, `{"id":"%d","n":%d,"pad":"%s"}`+"\n", n%3, n, strings.Repeat("p ", 500))
	}
	if reply := s.feed(lines.String()); reply.Accepted != 6000 {
		t.Fatalf("%+v", reply)
	}
	s.finds("sort=-n", "2 1 0")
	s.finds("q=n:[0+TO+5996]", "")
}

func TestAnyIDCanBeReadReplacedAndDeleted(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	for _, id := range []string{"plain", "/a//b/", "..", "é ?#%", "\x00\n"} {
		quoted, _ := json.Marshal(id)
		path := books + "/documents/" + strings.ReplaceAll(url.PathEscape(id), ".", "%2E")
		fed := fmt.Sprintf(`{ "text" : "new", "id":%s, "n":1.50}`, quoted)
		s.feed(`{"id":` + string(quoted) + `,"text":"old"}` + "\n" + fed)
		s.finds("q=old", "")
		s.finds("q=new", id)
		if got, _ := s.do(200, "GET "+path, nil); got != fed {
			t.Errorf("%q is %s", id, got)
		}
		for _, want := range []bool{true, false} {
			if got := ask[client.DeleteReply](s, 200, "DELETE "+path+"?wait=visible", ""); got.Deleted != want {
				t.Errorf("%q: deleted %v", id, got.Deleted)
			}
		}
		s.do(404, "GET "+path, nil)
		s.finds("q=new", "")
	}
}

func TestOrderedBatchesApplyInOrderAndOnceAlsoAfterARestart(t *testing.T) {
	dir := t.TempDir()
	s := start(t, standalone(dir))
	send := func(status, sequence int) {
		t.Helper()
		request := fmt.Sprintf("POST %s/documents?wait=visible&feed=f&sequence=%d", books, sequence)
		s.do(status, request, strings.NewReader(fmt.Sprintf(`{"id":"a","text":"v%d"}`, sequence)))
	}
	send(202, 2)
	s.finds("", "")
	send(200, 1)
	send(200, 2)
	s.stop()
	s = start(t, standalone(dir))
	send(200, 1)
	s.finds("q=v2", "a")
}

func TestASearchReplyHasWhatWasAskedFor(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	s.feed(`{"id":"a","text":"red fish"}` + "\n" + `{"id":"b","text":"red"}`)
	full := ask[client.SearchReply](s, 200, "GET "+books+"/search?q=red&limit=1", "")
	if *full.Total != 2 || len(full.Hits) != 1 || string(full.Hits[0].Document) != `{"id":"b","text":"red"}` || full.Hits[0].Score <= 0 || full.Stale {
		t.Errorf("%+v", full)
	}
	if bare := ask[client.SearchReply](s, 200, "GET "+books+"/search?q=red&count=false&documents=false", ""); bare.Total != nil || bare.Hits[0].Document != nil {
		t.Errorf("%+v", bare)
	}
	if text, _ := s.do(200, "GET "+books+"/search?q=none", nil); !strings.HasPrefix(text, `{"total":0,`) || !strings.HasSuffix(text, `"hits":[]}`) {
		t.Errorf("no match gave %s", text)
	}
}

func TestADeclaredFieldKeepsItsType(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	s.do(200, "PUT "+books, strings.NewReader(`{"fields":[{"name":"code","type":"keyword"}]}`))
	s.feed(`{"id":"a","code":"AB-1","year":1999}` + "\n" + `{"id":"b","code":12}`)
	s.finds("q=code:AB-1", "a")
	s.finds("q=code:ab", "")
	s.do(409, "PUT "+books, strings.NewReader(`{"fields":[{"name":"more","type":"text"},{"name":"year","type":"date"}]}`))
	if got := fmt.Sprint(ask[client.Collection](s, 200, "GET "+books, "")); got != "{books Writable [{code keyword} {year integer}] []}" {
		t.Errorf("the collection is %s", got)
	}
}

func TestEveryErrorIsAProblemDocumentThatNamesItsCause(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	s.feed(`{"id":"a","n":1}`)
	const other = "/v1/collections/other"
	for _, c := range []struct {
		status                int
		request, body, detail string
	}{
		{404, "GET " + other + "/search", "", `no collection "other"`},
		{404, "DELETE " + other + "/documents/a", "", `no collection "other"`},
		{404, "POST " + other + "/merge", "", `no collection "other"`},
		{404, "GET " + other + "/state", "", `no collection "other"`},
		{404, "GET /v2", "", "no such route"},
		{405, "PUT " + books + "/search", "", "takes GET"},
		{400, "GET /v1/collections/a%2Fb/search", "", "cannot name a collection"},
		{400, "GET " + books + "/search?query=a", "", "takes q, language, limit"},
		{400, "GET " + books + "/search?q=a&q=b", "", "2 times"},
		{400, "GET " + books + "/search?q=%zz", "", "escaped"},
		{400, "GET " + books + "/search?limit=10001", "", "0 to 10000"},
		{400, "GET " + books + "/search?count=no", "", "true or false"},
		{400, "GET " + books + "/search?sort=nothing", "", "nothing"},
		{400, "GET " + books + "/search?q=n:abc", "", "whole number"},
		{400, "GET " + books + "/documents/", "", "must have 1 to 1024"},
		{400, "POST " + books + "/documents?wait=done", "", "only be visible"},
		{400, "POST " + books + "/documents?feed=f", "", "go together"},
		{400, "POST " + books + "/documents?feed=f&sequence=0", "", "from 1"},
		{400, "POST " + books + "/documents", "{\x00\"\x00", "neither UTF-8"},
		{400, "PUT " + books, `{"fields":[{"name":"x","type":"blob"}]}`, "fields[0].type"},
		{400, "PUT " + books, `{"fields":[{"name":"id","type":"text"}]}`, "cannot name a field"},
		{400, "PUT /v1/plan", `{"columns":[{"rows":[]}]}`, "must have 1 to 9"},
		{400, "PUT /v1/plan", `{"columns":[{"rows":["localhost:0"],"retiring":true}]}`, "never column 0"},
		{404, "POST /fsiadm/indexer_admin/reset", "{}", "reset_index"},
		{404, "POST /fsiadm/indexer_info/status?row=1", "{}", "no row 1"},
	} {
		text, header := s.do(c.status, c.request, strings.NewReader(c.body))
		var problem client.Problem
		if err := json.Unmarshal([]byte(text), &problem); err != nil || problem.Status != c.status || problem.Title == "" ||
			!strings.Contains(problem.Detail, c.detail) || header.Get("Content-Type") != "application/problem+json" {
			t.Errorf("%s gave %s", c.request, text)
		}
	}
	if problem := ask[client.Problem](s, 400, "GET "+books+"/search?q=ab+%22cd", ""); problem.Position != 4 {
		t.Errorf("an open quote gave %+v", problem)
	}
}

func TestAnOrderedBatchPastItsLimitIsRefusedWholeEvenWhenCompressed(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	s.feed("")
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	_, _ = zipper.Write(append([]byte(`{"id":"a"}`+"\n"), bytes.Repeat([]byte(" "), client.MaxOrderedBatchBytes)...))
	_ = zipper.Close()
	s.do(413, "POST "+books+"/documents?feed=f&sequence=1", &zipped, "Content-Encoding", "gzip")
	s.do(404, "GET "+books+"/documents/a", nil)
}

func (s *server) validStatusXML(want ...string) {
	s.t.Helper()
	document := ask[map[string]string](s, 200, "POST /fsiadm/indexer_info/status", "{}")["result"]
	validate := exec.CommandContext(s.t.Context(), "xmllint", "--noout", "--schema", "testdata/status.xsd", "-")
	validate.Stdin = strings.NewReader(document)
	if output, err := validate.CombinedOutput(); err != nil {
		s.t.Fatalf("xmllint (Debian's libxml2-utils): %v\n%s%s", err, output, document)
	}
	for _, part := range want {
		if !strings.Contains(document, part) {
			s.t.Errorf("no %s in\n%s", part, document)
		}
	}
}

func TestStateStatusAndMetricsFollowTheLifeCycle(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	s.feed(`{"id":"a","text":"one two"}` + "\n" + `{"id":"b","text":"three"}` + "\nbad")
	s.feed(`{"id":"a","text":"four"}`)
	state := ask[client.ContentIndexState](s, 200, "GET "+books+"/state", "")
	if state.CWordList != 2 || state.CPersistentIndex != 0 || state.CFreshTest != 2 || state.CFilteredDocuments != 3 || state.CTotalDocuments != 2 {
		t.Errorf("before the merge: %+v", state)
	}
	s.validStatusXML(`state="Standalone"`, `total="2" indexed="2" not_indexed="0"`, `active="2" total="3"`, `status_updates="1"`, `api="3"`)

	state = ask[client.ContentIndexState](s, 200, "POST "+books+"/merge?wait=done", "")
	if state.CWordList != 0 || state.CPersistentIndex != 1 || state.CFreshTest != 0 || state.EState&client.StateMasterMerge != 0 || state.DwIndexSize != 1 || state.CUniqueKeys < 2 {
		t.Errorf("after the merge: %+v", state)
	}
	s.validStatusXML(`active="2" total="2"`)
	s.do(400, "POST /fsiadm/indexer_info/status", nil, "Interface-Version", "4.0")
	s.do(202, "POST "+books+"/merge", nil)
	metrics, _ := s.do(200, "GET /metrics", nil)
	for _, want := range []string{`colonnade_documents{collection="books"} 2`, "colonnade_master 1", `colonnade_http_requests_total{code="200",route="feed"} 2`} {
		if !strings.Contains(metrics, want) {
			t.Errorf("no %s in the metrics", want)
		}
	}
	paths := ask[struct{ Paths map[string]map[string]any }](s, 200, "GET /openapi.json", "").Paths
	if paths["/v1/collections/{collection}/documents/{id}"]["delete"] == nil || paths["/v1/collections/{collection}/search"]["get"] == nil {
		t.Errorf("the OpenAPI document has %v", paths)
	}
}

func TestLargeDocumentsComeBackUpToTheLimitOfAReply(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	document := func(n int) string { return fmt.Sprintf(`{"id":"%d"%s}`, n, strings.Repeat(" ", 15<<20)) }
	for n := range 5 {
		s.feed(document(n))
	}
	// More than the large replies that may be under way at once, so each must have given its place back.
	for n := range 3 {
		if got, _ := s.do(200, fmt.Sprint("GET ", books, "/documents/", n), nil); got != document(n) {
			t.Errorf("document %d has %d bytes", n, len(got))
		}
	}
	s.finds("limit=4&sort=id", "0 1 2 3")
	if text, _ := s.do(400, "GET "+books+"/search", nil); !strings.Contains(text, "exceed 64 MiB") {
		t.Error(text)
	}
	s.finds("documents=false&sort=id", "0 1 2 3 4")
}

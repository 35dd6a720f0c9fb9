package indexer_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"net/url"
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
	if got := ask[json.RawMessage](s, 200, "GET "+books, ""); string(got) != `{"name":"books","state":"Writable","fields":[{"name":"code","type":"keyword"},{"name":"year","type":"integer"}]}` {
		t.Errorf("the collection is %s", got)
	}
}

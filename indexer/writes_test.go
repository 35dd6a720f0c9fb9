package indexer_test

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/colonnade-search/colonnade/client"
)

// write sends a request with a body, and returns the reply's ETag.
func (s *server) write(status int, request, body string, headers ...string) string {
	s.t.Helper()
	_, header := s.do(status, request, strings.NewReader(body), headers...)
	return header.Get("ETag")
}

// holds checks a document of books, and returns its ETag.
func (s *server) holds(id, want string) string {
	s.t.Helper()
	got, header := s.do(200, "GET "+books+"/documents/"+id, nil)
	if got != want {
		s.t.Errorf("%s is %.200s, want %.200s", id, got, want)
	}
	return header.Get("ETag")
}

const bookA = books + "/documents/a"

func TestAConditionHoldsOnlyForTheVersionThatWasRead(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	s.write(412, "PUT "+bookA, `{}`, "If-Match", "*")
	s.write(404, "PATCH "+bookA, `{}`)
	s.write(400, "PUT "+bookA, `{"id":"other"}`)
	s.do(404, "GET "+books, nil) // None of those made the collection.

	first := s.write(201, "PUT "+bookA, "{\n  \"text\": \"first\"\n}\n", "If-None-Match", "*")
	if read := s.holds("a", "{\n  \"text\": \"first\"\n}"); read != first || first == "" {
		t.Fatalf("written as %s, read as %s", first, read)
	}
	s.write(412, "PUT "+bookA, `{}`, "If-None-Match", "*")
	s.write(412, "PUT "+bookA, `{}`, "If-None-Match", "W/"+first)
	s.write(412, "PUT "+bookA, `{}`, "If-Match", "W/"+first)
	s.write(412, "PUT "+bookA, `{}`, "If-Match", `"not ours"`)
	s.write(400, "PUT "+bookA, `{}`, "If-Match", strings.Trim(first, `"`))
	s.write(400, "PUT "+bookA, `{}`, "If-Match", "")
	if tag := s.write(304, "GET "+bookA, "", "If-None-Match", `"1", W/`+first); tag != first {
		t.Errorf("304 came with the ETag %s", tag)
	}
	second := s.write(200, "PUT "+bookA+"?wait=visible", `{"text":"second"}`, "If-Match", `"1", `+first)
	s.finds("q=second", "a")
	for _, method := range []string{"PUT ", "PATCH ", "DELETE ", "GET "} {
		s.write(412, method+bookA, `{"text":"stale"}`, "If-Match", first)
	}
	s.write(200, "GET "+bookA, "", "If-None-Match", first)
	s.feed(`{"id":"a","text":"fed"}`)
	s.write(412, "DELETE "+bookA, "", "If-Match", second)
	if reply, _ := s.do(200, "DELETE "+bookA, nil, "If-Match", s.holds("a", `{"id":"a","text":"fed"}`)); reply != `{"deleted":true}` {
		t.Errorf("the deletion gave %s", reply)
	}
	s.write(412, "DELETE "+bookA, "", "If-Match", "*")
	s.write(404, "GET "+bookA, "", "If-Match", second)
}

func TestAVersionOutlivesARestartAndNeverComesBack(t *testing.T) {
	dir := t.TempDir()
	s, seen := start(t, standalone(dir)), map[string]bool{}
	put := func(status int) string {
		t.Helper()
		tag := s.write(status, "PUT "+bookA, `{}`)
		if seen[tag] {
			t.Errorf("the version %s has come back", tag)
		}
		seen[tag] = true
		return tag
	}
	put(201)
	s.do(200, "DELETE "+bookA, nil)
	s.do(200, "POST "+books+"/merge?wait=done", nil)
	put(201)
	held := put(200)
	s.stop()
	s = start(t, standalone(dir))
	if got := s.holds("a", `{}`); got != held {
		t.Errorf("the version was %s, and is %s after a restart", held, got)
	}
	put(200)
	s.do(204, "DELETE "+books, nil)
	put(201)
}

func TestADocumentOfTheFirstReleaseHasAVersion(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/volume-1")); err != nil {
		t.Fatal(err)
	}
	s := start(t, standalone(dir))
	s.write(201, "PUT "+books+"/documents/new", `{}`) // This waits for cluster version 2.
	old := s.holds("d", `{"id":"d","text":"new bread"}`)
	s.write(200, "PATCH "+books+"/documents/d", `{"year":2000}`, "If-Match", old)
	s.write(412, "PATCH "+books+"/documents/d", `{"year":2001}`, "If-Match", old)
}

func TestAnUpdateChangesOnlyItsFieldsAndDeclaresNewOnes(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	s.write(201, "PATCH "+bookA+"?upsert=true", `{"text": "whale", "price": 1.50, "draft": true}`)
	tag := s.write(200, "PATCH "+bookA+"?wait=visible", `{"year":1851,"draft":null}`)
	s.holds("a", `{"text": "whale","price": 1.50,"year":1851}`)
	s.finds("q=whale+AND+year:>1800", "a")
	if reply := ask[client.WriteReply](s, 200, "PATCH "+bookA, `{"year":1851}`); reply.Result != client.WriteUnchanged || fmt.Sprintf(`"%d"`, reply.Version) != tag {
		t.Errorf("an update that changes nothing gave %+v after %s", reply, tag)
	}
	s.write(400, "PATCH "+bookA, `{"year":"long ago"}`)
	s.write(400, "PATCH "+bookA, `{"id":"b"}`)
	s.write(415, "PATCH "+bookA, `[]`, "Content-Type", "application/json-patch+json")

	half := strings.Repeat(" ", client.MaxDocumentBytes/2)
	s.write(200, "PATCH "+bookA, `{"x":[`+half+`]}`)
	if reply, _ := s.do(400, "PATCH "+bookA, strings.NewReader(`{"y":[`+half+`]}`)); !strings.Contains(reply, "16 MiB") {
		t.Errorf("an update past the size of a document gave %s", reply)
	}
	s.write(413, "PUT "+bookA, `{`+half+half+`}`)
	s.do(200, "PUT "+books, strings.NewReader(`{"state":"ReadOnly"}`))
	s.write(409, "PATCH "+bookA, `{"year":1}`)
}

func TestUpdatesAtTheSameTimeAllApply(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	c, err := client.New(s.url, client.WithHTTPClient(http.DefaultClient))
	if err != nil {
		t.Fatal(err)
	}
	var writers sync.WaitGroup
	for writer := range 8 {
		writers.Go(func() {
			for n := 1; n <= 10; n++ {
				if _, err := c.Update(t.Context(), "books", "a", fmt.Appendf(nil, `{"w%d":%d}`, writer, n), client.UpdateOptions{Upsert: true}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	writers.Wait()
	if got, _ := s.do(200, "GET "+bookA, nil); strings.Count(got, ":10") != 8 {
		t.Errorf("the document is %s", got)
	}
}

func TestTheServerMakesAnIDForADocumentThatHasNone(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	made := map[string]bool{}
	for range 2 {
		_, header := s.do(201, "POST "+books+"/create", strings.NewReader(`{"text":"same"}`))
		made[header.Get("Location")] = true
		s.holds(strings.TrimPrefix(header.Get("Location"), books+"/documents/"), `{"text":"same"}`)
	}
	if _, header := s.do(201, "POST "+books+"/create", strings.NewReader(`{"id":"a/b"}`)); header.Get("Location") != books+"/documents/a%2Fb" || len(made) != 2 {
		t.Errorf("the documents are at %v and %s", made, header.Get("Location"))
	}
	s.write(409, "POST "+books+"/create", `{"id":"a/b"}`)
	s.write(400, "PUT "+books+"/documents/%FF", `{}`)
	s.write(400, "PUT "+books+"/documents/", `{}`)
}

func TestEachOperationHasItsOwnResult(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	held := ask[client.WriteReply](s, 201, "PUT "+bookA, `{"n":1}`).Version
	var lines, want []string
	for _, c := range [][2]string{
		{`{"action":"create","id":"a","document":{}}`, "409 "},
		{fmt.Sprintf(`{"action":"update","id":"a","document":{"m":2},"ifVersion":%d}`, held), "200 updated"},
		{fmt.Sprintf(`{"action":"delete","id":"a","ifVersion":%d}`, held), "412 "},
		{`{"action":"update","id":"a","document":{"m":2}}`, "200 unchanged"},
		{`{"action":"index","id":7,"document":{"n": 7}}`, "201 created"},
		{`{"action":"index","id":"b","document":{"n":"seven"}}`, "400 "},
		{`{"action":"update","id":"b","document":{"n":3}}`, "404 "},
		{`{"action":"update","id":"b","document":{"n":3},"upsert":true}`, "201 created"},
		{`{"action":"delete","id":"b"}`, "200 deleted"},
		{`{"action":"delete","id":"b"}`, "200 missing"},
		{`{"action":"index","document":{"id":"c","n":4}}`, "201 created"},
		{`{"action":"index","id":"d","document":{},"ifversion":1}`, "400 "},
		{`{"action":"index","id":"d","document":{`, "400 "},
		{`{"id":"d","document":{}}`, "400 "},
	} {
		lines, want = append(lines, c[0]), append(want, fmt.Sprint(len(want)+2, " ", c[1]))
	}
	reply := ask[client.OperationsReply](s, 200, "POST "+books+"/operations?wait=visible", "\n"+strings.Join(lines, "\r\n"))
	var got []string
	for _, result := range reply.Results {
		got = append(got, fmt.Sprintf("%d %d %s", result.Line, result.Status, result.Result))
	}
	if diff := cmp.Diff(want, got); diff != "" || reply.Failed != 7 {
		t.Errorf("%d failed; %s", reply.Failed, diff)
	}
	s.holds("7", `{"n": 7}`)
	s.finds("sort=n", "a c 7")
}

func TestOperationsOnOneIDKeepTheirOrderUpToTheLimitOfARequest(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	var lines strings.Builder
	for n := range client.MaxOperations {
		fmt.Fprintf(&lines, `{"action":"update","id":"a","document":{"n":%d},"upsert":true}`+"\n", n)
	}
	s.write(413, "POST "+books+"/operations", lines.String()+"{}")
	s.do(404, "GET "+books, nil)
	reply := ask[client.OperationsReply](s, 200, "POST "+books+"/operations", lines.String())
	for i, result := range reply.Results[1:] {
		if result.Result != client.WriteUpdated || result.Version <= reply.Results[i].Version {
			t.Fatalf("%+v follows %+v", result, reply.Results[i])
		}
	}
	s.holds("a", `{"n":9999}`)
}

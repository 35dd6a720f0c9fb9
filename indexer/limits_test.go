package indexer_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/colonnade-search/colonnade/client"
)

func TestAnOrderedBatchPastItsLimitIsRefusedWholeEvenWhenCompressed(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	s.feed("")
	s.do(413, "POST "+books+"/documents?feed=f&sequence=1", gzipped(`{"id":"a"}`+"\n"+strings.Repeat(" ", client.MaxOrderedBatchBytes)), "Content-Encoding", "gzip")
	s.do(404, "GET "+books+"/documents/a", nil)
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

func gzipped(text string) io.Reader {
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	_, _ = io.WriteString(zipper, text)
	_ = zipper.Close()
	return &zipped
}

// The routes are one for each way in which a body of JSON is read.
var jsonRoutes = map[string]int{"POST " + books + "/search": 200, "POST /fsiadm/indexer_info/status": 200, "POST /v1/backups/take": 400}

func TestABodyOfJSONIsHeldToItsSizeHoweverItComes(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	s.feed("")
	for request, status := range jsonRoutes {
		for more, status := range []int{status, 413} {
			body := "{" + strings.Repeat(" ", 1<<20-2+more) + "}"
			s.do(status, request, strings.NewReader(body))
			s.do(status, request, io.MultiReader(strings.NewReader(body))) // Its length is not known.
			if text, _ := s.do(status, request, gzipped(body), "Content-Encoding", "gzip"); strings.Contains(text, "larger than the 1 MiB") != (more > 0) {
				t.Errorf("%s gave %s", request, text)
			}
		}
	}
}

func TestABodyOfJSONIsReadAsPeopleSaveIt(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	s.feed("")
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("{}\r\n")
	for request, status := range jsonRoutes {
		for _, body := range []string{"\ufeff{}\r\n", utf16} {
			if text, _ := s.do(status, request, strings.NewReader(body)); strings.Contains(text, "JSON") {
				t.Errorf("%s with %q gave %s", request, body, text)
			}
		}
		if text, _ := s.do(400, request, strings.NewReader("{} {}")); !strings.Contains(text, "JSON") {
			t.Errorf("%s with two objects gave %s", request, text)
		}
	}
}

func TestABodyOfJSONIsHeldToItsLevelsAndValues(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	s.feed("")
	// tree has two levels for each node, and the body is one more.
	tree := func(nodes int, innermost string) string {
		return `{"query":` + strings.Repeat(`{"op":"and","of":[`, nodes) + innermost + strings.Repeat("]}", nodes) + "}"
	}
	groups := func(n int) string { return `{"readableBy":{"uid":1,"gids":[` + strings.Repeat("1,", n-1) + "1]}}" }
	for _, c := range []struct {
		status       int
		body, detail string
	}{
		{200, tree(31, `{"op":"all"}`), `"total":0`},
		{400, tree(39, `{"op":"all"}`), "more than 32 deep"},
		{400, tree(40, ""), "more than 80 levels"},
		{400, tree(4000, strings.Repeat("1,", 1000)+"1"), "more than 80 levels"},
		{400, tree(6000, ""), "more than 80 levels"},
		{200, groups(100_000 - 4), `"total":0`},
		{400, groups(100_000 - 3), "more than 100000 values"},
	} {
		if text, _ := s.do(c.status, "POST "+books+"/search", strings.NewReader(c.body)); !strings.Contains(text, c.detail) {
			t.Errorf("a body of %d bytes gave %.300s, want %q", len(c.body), text, c.detail)
		}
	}
}

func TestAURLWithItsHeadersIsHeldToItsSize(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	s.feed(`{"id":"a","text":"word"}`)
	// This is the longest query, with every byte escaped. The server allows for 4 KiB more than its limit, and for as much again that it has read ahead.
	request := "GET " + books + "/search?q=word" + strings.Repeat("%20", 65536-len("word"))
	s.do(200, request, nil, "Filler", strings.Repeat("x", 256<<10-len(request)))
	s.do(431, request, nil, "Filler", strings.Repeat("x", 264<<10-len(request)))
	s.finds("q=word", "a")
}

func TestNamesAreHeldToTheirLengths(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	for more, status := range []int{200, 400} {
		for limit, path := range map[int]string{63: "/v1/collections/%s/documents", 128: books + "/documents?sequence=1&feed=%s"} {
			text, _ := s.do(status, "POST "+fmt.Sprintf(path, strings.Repeat("n", limit+more)), nil)
			if strings.Contains(text, fmt.Sprint("use 1 to ", limit)) != (more > 0) {
				t.Errorf("a name of %d characters gave %s", limit+more, text)
			}
		}
	}
}

func TestACallbackIsHeldToItsIDsWhateverIsAskedFor(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	var lines strings.Builder
	for n := range 10_001 {
		fmt.Fprintf(&lines, `{"id":%d}`+"\n", n)
	}
	s.feed(lines.String())
	text, _ := s.do(200, "POST /fsiadm/indexer_info/report_contents", strings.NewReader(`{"batch_size":10001}`))
	var ids []int
	for callback := range strings.Lines(text) {
		ids = append(ids, strings.Count(callback, `"id":`))
	}
	if fmt.Sprint(ids) != "[10000 1 0]" {
		t.Errorf("the callbacks have %v ids", ids)
	}
}

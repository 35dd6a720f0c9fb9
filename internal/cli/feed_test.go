package cli

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func TestFeedReportsBadLinesAndTheRestGoesIn(t *testing.T) {
	server := serve(t)
	first := file(t, "first.jsonl", "\ufeff{\"ID\": 1, \"text\": \"whale\"}\r\n\r\n{\"text\": \"no id\"}\r\nprose\r\n{\"id\": 2,\r\n")
	second := file(t, "second.json", "[\n  {\n    \"id\": 3,\n    \"text\": \"whale\"\n  },\n  {\"id\": null}\n]")
	csv := file(t, "third.jsonl", "id,text\n4,whale\n")
	got := runWith(t.Context(), strings.NewReader(`{"id": 5, "text": "whale"}`+"\n7"), "feed", server, "c", first, second, csv, "-")
	got.expect(t, exitPartial, "Fed 3 documents to c", first+":3: ", first+":4: not a JSON object", first+":5: ", second+":6: ", "stdin:2: ",
		"error: 5 documents failed, and 1 file could not be read to the end")
	got.expect(t, exitPartial, csv+":1: this is not JSON")
	colonnade(t, "search", server, "c", "whale").expect(t, 0, "3 documents found")
}

func TestFeedOfNothingReadableCreatesNoCollection(t *testing.T) {
	server, good := serve(t), file(t, "good.jsonl", `{"id": 1}`)
	colonnade(t, "feed", server, "c", good, "missing.jsonl").expect(t, exitFailed, "error: missing.jsonl: no such file")
	colonnade(t, "feed", server, "c", good, t.TempDir()).expect(t, exitFailed, "is a directory")
	colonnade(t, "feed", server, "c", file(t, "a.pdf", "%PDF-1.7")).expect(t, exitFailed, "a.pdf:1: this is a PDF file", "nothing was fed")
	colonnade(t, "feed", server, "bad name", good).expect(t, exitFailed, "error: ", "name")
	colonnade(t, "search", server, "c", "a").expect(t, exitFailed, "error: ", "collection")
}

func TestFeedTakesTheIDAndTheEncodingFromFlags(t *testing.T) {
	server := serve(t)
	books := file(t, "books.jsonl", "{\"id\": 1, \"isbn\": \"007\", \"title\": \"Caf\xe9\"}")
	colonnade(t, "feed", server, "c", books, "--id-field", "isbn", "--encoding", "cp1252").expect(t, 0, "Fed 1 document to c")
	colonnade(t, "search", server, "c", "cafe").expect(t, 0, "\n007 ", "original_id: 1 | isbn: 007 | title: Café")
}

func TestFeedOfATableLosesNoRowToItsTypes(t *testing.T) {
	server := serve(t)
	const table = "Stock\r\n\r\nName;Size;Code;Due;Zip;Made\r\nbolt;1;12;2024-01-31;01234;31.01.2024\r\nnut;2;13;soon;99;1.2.2024\r\nnut;2,5;A7;;;\r\nnut;2,5;A7;;;\r\n"
	stock := file(t, "stock.csv", table)
	colonnade(t, "feed", server, "c", stock, "--type", "zip=keyword").
		expect(t, 0, "Fed 4 documents", stock+":1: warning: line 3 is taken for the header", stock+":4: warning: there is no \"id\"")
	runWith(t.Context(), strings.NewReader(strings.ToLower(table[:40])+table[40:]), "feed", server, "c", "-").expect(t, 0, "Fed 4 documents", "stdin:1: warning")
	for query, found := range map[string]string{
		"*": "4 documents", "Size:[2 TO 3]": "3 documents", "Code:A7": "2 documents", "Due:soon": "1 document", "Zip:01234": "1 document", "Made:2024-02-01": "1 document",
	} {
		colonnade(t, "search", server, "c", query).expect(t, 0, found+" found")
	}
	more := file(t, "more.tsv", "code\tsize\n14\t3\n15\tbig\n")
	colonnade(t, "feed", server, "c", more).expect(t, exitPartial, "Fed 1 document", more+`:3: in the column "Size", "big" is not a number`)
}

func TestFeedOfATableNeedsNoRightToDeclareFields(t *testing.T) {
	target, _ := url.Parse(strings.TrimPrefix(serve(t), "--url="))
	proxy := httputil.NewSingleHostReverseProxy(target)
	writer := mock(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPut {
			proxy.ServeHTTP(w, r)
			return
		}
		w.WriteHeader(http.StatusForbidden)
		_, _ = io.WriteString(w, `{"detail": "this needs the role admin"}`)
	})
	table := file(t, "t.csv", "id,due\n1,soon\n2,2024-01-31\n")
	colonnade(t, "feed", writer, "c", table, "--type", "due=keyword").expect(t, exitFailed, "cannot be declared: this needs the role admin")
	colonnade(t, "feed", writer, "c", table).expect(t, 0, "Fed 2 documents", `warning: the column "due" has dates among other text`)
}

func TestFeedRefusesFlagsThatMeanNothing(t *testing.T) {
	for flag, want := range map[string]string{
		"--format=xml": "one of json", "--decimal=,": "one of point, comma", "--date-order=ymd": "one of dmy, mdy", "--separator=ab": "one ASCII character",
		"--header-line=0": "counts from 1", "--columns=": "needs names", "--type=zip": "COLUMN=TYPE", "--type=zip=number": "one of text, keyword",
	} {
		colonnade(t, "feed", "c", "-", flag).expect(t, exitUsage, want)
	}
}

func TestFeedCountsRightWhenRepliesAreLost(t *testing.T) {
	server := serve(t)
	target, _ := url.Parse(strings.TrimPrefix(server, "--url="))
	proxy := httputil.NewSingleHostReverseProxy(target)
	var posts atomic.Int32
	lossy := mock(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost && posts.Add(1)%2 == 1 {
			proxy.ServeHTTP(httptest.NewRecorder(), r)
			panic(http.ErrAbortHandler)
		}
		proxy.ServeHTTP(w, r)
	})
	var lines strings.Builder
	for n := range 25_000 {
		fmt.Fprintf(&lines, "{\"id\": %d, \"text\": \"whale\"}\n", n)
		if n%10_000 == 0 {
			lines.WriteString("{}\n")
		}
	}
	runWith(t.Context(), strings.NewReader(lines.String()), "feed", lossy, "c", "-").
		expect(t, exitPartial, "Fed 25,000 documents", "stdin:2: ", "stdin:10003: ", "stdin:20004: ", "3 documents failed")
	colonnade(t, "search", server, "c", "whale", "--limit", "0").expect(t, 0, "25,000 documents found")
}

func TestFeedSendsWhatAnOpenPipeHasGivenAndCanBeInterrupted(t *testing.T) {
	server := serve(t)
	stdin, pipe := io.Pipe()
	defer func() { _ = pipe.Close() }()
	ctx, interrupt := context.WithCancel(t.Context())
	ended := make(chan outcome, 1)
	go func() { ended <- runWith(ctx, stdin, "feed", server, "c", "-") }()
	_, _ = io.WriteString(pipe, `{"id": 1, "text": "whale"}`+"\n")
	for deadline := time.Now().Add(time.Minute); !strings.Contains(colonnade(t, "search", server, "c", "whale").stdout, "1 document found"); {
		if time.Sleep(20 * time.Millisecond); time.Now().After(deadline) {
			t.Fatal("the document was never found")
		}
	}
	interrupt()
	(<-ended).expect(t, exitInterrupted, "error: interrupted")
}

func TestFeedGivesUpWhileItsInputIsStillOpen(t *testing.T) {
	down := mock(t, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusServiceUnavailable)
		_, _ = io.WriteString(w, `{"detail": "column 0 has no master"}`)
	})
	stdin, pipe := io.Pipe()
	defer func() { _ = pipe.Close() }()
	runWith(t.Context(), io.MultiReader(strings.NewReader("{}\n\n\n"), stdin), "feed", down, "c", "-", "--retry-for", "1s").
		expect(t, exitFailed, "error: gave up after trying for 1s: ")
}

func TestAFeedWaitsOutAFullDiskAloud(t *testing.T) {
	var requests atomic.Int32
	server := mock(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost && requests.Add(1) <= 2 {
			w.WriteHeader(http.StatusInsufficientStorage)
		}
		_, _ = io.WriteString(w, `{"accepted": 1, "detail": "the disk is full"}`)
	})
	colonnade(t, "feed", server, "notes", file(t, "a.jsonl", `{"id": 1}`)).expect(t, 0, "Fed 1 document", "retrying: the disk is full")
}

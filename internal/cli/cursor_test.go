package cli

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

func TestResultsCanBeExportedWalkedWatchedAndDeleted(t *testing.T) {
	const moby, blue = `{"id":"moby","title":"White <whale>","year":1851}`, `{"id":"blue","title":"Blue whale","year":1971}`
	server := serve(t)
	colonnade(t, "feed", server, "c", file(t, "books.jsonl", moby+"\n"+blue)).expect(t, 0)
	if got := colonnade(t, "export", server, "c", "whale", "--sort", "year").stdout; got != moby+"\n"+blue+"\n" {
		t.Errorf("exported %q", got)
	}

	var status client.CursorStatus
	if err := json.Unmarshal([]byte(colonnade(t, "cursor", "open", server, "c", "whale", "--chapter=-year=1900").stdout), &status); err != nil {
		t.Fatal(err)
	}
	cursor := func(verb string, args ...string) outcome {
		return colonnade(t, append([]string{"cursor", verb, server, "c", status.ID}, args...)...)
	}
	cursor("rows", "--limit", "1").expect(t, 0, `"bookmark": 3`, `"from": "1900"`)
	cursor("rows", "--chapter", "4", "--from", "0/1").expect(t, 0, `"id": "moby"`)
	cursor("find", "moby").expect(t, 0, `"bookmark": 2`)
	cursor("value", "2", "title").expect(t, 0, `"White <whale>"`)
	cursor("position", "x").expect(t, exitUsage, "not a whole number")
	cursor("close").expect(t, 0)
	cursor("status").expect(t, exitFailed, "expired or was closed")

	ctx, stop := context.WithCancel(t.Context())
	printed, stdout := io.Pipe()
	code := make(chan int)
	go func() {
		code <- run(ctx, []string{"colonnade", "watch", server, "c", "whale"}, nil, stdout, io.Discard)
	}()
	lines := bufio.NewReader(printed)
	next := func(want string) {
		if line, _ := lines.ReadString('\n'); line != want {
			t.Errorf("the watch printed %q, want %q", line, want)
		}
	}
	next("ready    2 documents found\n")
	colonnade(t, "delete", server, "c", "year:<1900", "--dry-run").expect(t, 0, "Would delete 1 document.")
	colonnade(t, "delete", server, "c", " ").expect(t, exitFailed, "needs a query")
	colonnade(t, "delete", server, "c", "year:<1900").expect(t, 0, "Deleted 1 document.")
	next("removed  moby\n")
	if stop(); <-code != exitInterrupted {
		t.Error("the watch did not end as interrupted")
	}
}

func TestAnExportHasEveryPageAndIsJSONHoweverItWasFed(t *testing.T) {
	server := serve(t)
	var lines strings.Builder
	for id := range 2001 {
		fmt.Fprintf(&lines, "{\"id\": %d,\r\"n\": 1}\n", id)
	}
	reply, err := http.Post(strings.TrimPrefix(server, "--url=")+"/v1/collections/c/documents?wait=visible", "application/jsonl", strings.NewReader(lines.String()))
	if err != nil {
		t.Fatal(err)
	}
	_ = reply.Body.Close()
	exported := slices.Compact(slices.Sorted(strings.Lines(colonnade(t, "export", server, "c", "*").stdout)))
	if len(exported) != 2001 || !json.Valid([]byte(exported[0])) {
		t.Errorf("exported %d documents, such as %q", len(exported), exported[:min(1, len(exported))])
	}
}

func TestAnExportGivesUpOnARowThatHangs(t *testing.T) {
	target, _ := url.Parse(strings.TrimPrefix(serve(t), "--url="))
	colonnade(t, "feed", "--url", target.String(), "c", file(t, "a.jsonl", `{"id": 1}`)).expect(t, 0)
	proxy := httputil.NewSingleHostReverseProxy(target)
	hanging := mock(t, func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasSuffix(r.URL.Path, "/rows") {
			proxy.ServeHTTP(w, r)
			return
		}
		_, _ = io.Copy(io.Discard, r.Body) // Only then does the server notice that its client has gone.
		<-r.Context().Done()
	})
	colonnade(t, "export", hanging, "c", "*", "--request-timeout", "1s").expect(t, exitNoAnswer, "did not answer in time")
}

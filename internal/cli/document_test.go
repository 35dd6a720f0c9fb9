package cli

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/colonnade-search/colonnade/client"
)

func TestADocumentIsWrittenChangedAndDeletedOnConditions(t *testing.T) {
	url := serve(t)
	version := func() string {
		var document client.Document
		if err := json.Unmarshal([]byte(colonnade(t, "get", "books", "a", "-o", "json", url).stdout), &document); err != nil {
			t.Fatal(err)
		}
		return fmt.Sprint("--if-version=", document.Version)
	}
	runWith(t.Context(), strings.NewReader(`{"title": "Emma"}`), "put", "books", "a", "--if-absent", url).expect(t, 0, "a: created, version ")
	colonnade(t, "put", "books", "a", "-d", "{}", "--if-absent", url).expect(t, exitCondition, "has the version")
	first := version()
	colonnade(t, "update", "books", "a", "-d", "@"+file(t, "patch.json", `{"year":1815}`), first, url).expect(t, 0, "a: updated")
	colonnade(t, "get", "books", "a", url).expect(t, 0, `{"title": "Emma","year":1815}`)
	colonnade(t, "update", "books", "b", "-d", "{}", url).expect(t, exitFailed, "an upsert would create it")
	colonnade(t, "put", "books", "a", "-d", "{}", "--if-version=0", url).expect(t, exitCondition)
	colonnade(t, "delete", "books", "--id", "a", first, url).expect(t, exitCondition)
	colonnade(t, "delete", "books", "*", first, url).expect(t, exitUsage, "--id")
	colonnade(t, "delete", "books", "*", "--id", "a", url).expect(t, exitUsage, "no query")
	colonnade(t, "delete", "books", "--id", "a", version(), url).expect(t, 0, "Deleted 1 document.")
	colonnade(t, "delete", "books", "--id", "a", url).expect(t, 0, "Deleted 0 documents.")
	colonnade(t, "put", "books", "-d", `{"title":"Kim"}`, url).expect(t, 0, ": created")
}

func TestBulkReportsABadLineByItsNumberAndGoesOn(t *testing.T) {
	url := serve(t)
	lines := strings.Repeat(`{"action":"create","document":{"n":1}}`+"\n", bulkLines) + "\n" + `{"action":"update","id":"x","document":{}}` + "\n" + `{"action":"delete","id":"x"}`
	colonnade(t, "bulk", "books", file(t, "ops.jsonl", lines), url).
		expect(t, exitPartial, "1,000 created, 0 updated, 0 unchanged, 0 deleted, 1 missing, 1 failed.", "ops.jsonl:1002: ", "1 operation failed")
	runWith(t.Context(), strings.NewReader(`{"action":"index","id":"x","document":{}}`), "bulk", "books", "-", "-o", "json", url).
		expect(t, 0, `{"line":1,"id":"x","status":201,"result":"created","version":`)
}

func TestBulkReadsAFileHoweverItWasSaved(t *testing.T) {
	url := serve(t)
	// It takes two requests, and in UTF-16 the "Ċ" holds the byte of a line feed.
	plain := strings.Repeat(`{"action":"create","document":{}}`+"\n", bulkLines) + `{"action":"index","id":"x","document":{"name":"Ċensu"}}` + "\n"
	utf16 := func(order unicode.Endianness) string {
		text, err := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(plain, "\n", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	for name, saved := range map[string]string{
		"bom": "\ufeff" + plain, "cr": strings.ReplaceAll(plain, "\n", "\r"), "utf16le": utf16(unicode.LittleEndian), "utf16be": utf16(unicode.BigEndian),
	} {
		colonnade(t, "bulk", name, file(t, "ops.jsonl", saved), url).expect(t, 0, "1,001 created, 0 updated, 0 unchanged, 0 deleted, 0 missing, 0 failed.")
		colonnade(t, "get", name, "x", url).expect(t, 0, `{"name":"Ċensu"}`)
	}
	colonnade(t, "bulk", "books", file(t, "ops.zip", "PK\x03\x04"), url).expect(t, exitFailed, "ops.zip: this is a ZIP archive")
}

func TestAWriteWithAnUnknownOutcomeIsSentOnceAndSaysSo(t *testing.T) {
	writes := make(chan string, 10)
	url := mock(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet {
			writes <- r.Method
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	})
	colonnade(t, "put", "books", "a", "-d", "{}", "--if-version=1", url).expect(t, exitFailed, "may have been applied")
	colonnade(t, "bulk", "books", file(t, "ops.jsonl", strings.Repeat("{}\n", bulkLines+1)), url).expect(t, exitFailed, "the lines from 1 to 1000 may have been applied")
	if len(writes) != 2 {
		t.Errorf("%d writes were sent", len(writes))
	}
}

func TestAnExportThatIsFedKeepsIDsThatTheSourcesLack(t *testing.T) {
	url := serve(t)
	sources := map[string][2]string{
		"empty":  {`{}`, `{"id":"empty"}`},
		"lines":  {"{\r\n \"text\": \"a b\"\n}", `{"id":"lines","text":"a b"}`},
		"inside": {`{"text":"c", "id":"inside"}`, `{"text":"c","id":"inside"}`},
		"upper":  {`{"Id":"upper"}`, `{"Id":"upper"}`},
		"other":  {`{"iD":"8"}`, `{"id":"other","iD":"8"}`},
		"null":   {`{"id":null}`, `{"ID":"null","id":null}`},
	}
	for id, source := range sources {
		colonnade(t, "put", "books", id, "-d", source[0], url).expect(t, 0)
	}
	exported := colonnade(t, "export", "books", "*", "--sort", "id", url)
	colonnade(t, "feed", "copy", file(t, "books.jsonl", exported.stdout), url).expect(t, 0)
	for id, source := range sources {
		colonnade(t, "get", "copy", id, url).expect(t, 0, source[1]+"\n")
	}
	colonnade(t, "export", "books", "id:lines", "--fields", "id", url).expect(t, 0, `{"id":"lines"}`)
	colonnade(t, "export", "books", "id:lines", "--fields", "text", url).expect(t, 0, `{"text":"a b"}`)
}

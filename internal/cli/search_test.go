package cli

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

func TestSearch(t *testing.T) {
	const steering = "x\x1b[2J\u009b\u202e"
	server := serve(t)
	colonnade(t, "feed", server, "c", file(t, "books.jsonl", `
{"id": "moby", "title": "The white whale", "year": 1851}
{"id": "blue", "title": "The blue\n whale `+strings.Repeat("and more ", 50)+`", "year": 1971}
{"id": "x\u001b[2J`+"\u009b\u202e"+`", "title": "odd \u001b]0;title\u0007 <b>"}`)).expect(t, 0)
	search := func(args ...string) outcome { return colonnade(t, append([]string{"search", server, "c"}, args...)...) }

	t.Run("shows one line for each hit", func(t *testing.T) {
		search("whale").expect(t, 0, "ID ", "\nmoby ", "title: The white whale | year: 1851\nblue ", "title: The blue whale and", "...\n\n2 documents found")
		search("whale", "--sort", "-year", "--limit", "1").expect(t, 0, "\nblue ", "\n1 of 2 documents found")
		search("squid").expect(t, 0, "0 documents found")
	})
	t.Run("shows snippets, facets, chosen fields and later pages", func(t *testing.T) {
		search("white", "--highlight", "--fields", "year").expect(t, 0, "year: 1851\n    title: The [white] whale\n")
		search("*", "--limit", "0", "--facet", "year=1900", "--facet", "year").expect(t, 0, "YEAR", "[* TO 1900}", "1\n[1900 TO *}", "(no value)", "\n1851 ", "3 documents")
		search("*", "--sort", "year,id", "--offset", "1", "--limit", "1").expect(t, 0, "\nblue ")
		search("--tree", `{"op": "gt", "field": "year", "value": 1900}`).expect(t, 0, "\nblue ", "1 document")
		search("--tree", `{"op": "gt", "feild": "year"}`).expect(t, exitUsage, `unknown field "feild"`)
		search("whale", "--readable-by", "").expect(t, exitUsage, "must not be empty")
		search("whale", "--readable-by", "1000:4,27").expect(t, 0, "0 documents")
	})
	t.Run("filters, and needs a minimum of clauses", func(t *testing.T) {
		search("whale", "--filter", "year:>1900").expect(t, 0, "\nblue ", "\n1 document found")
		search("white whale squid", "--minimum-should-match", "-1").expect(t, 0, "\nmoby ", "\n1 document found")
		search("whale", "--filter", " ").expect(t, exitUsage, "must not be empty")
	})
	t.Run("goes on after a page", func(t *testing.T) {
		var first client.SearchReply
		if err := json.Unmarshal([]byte(search("whale", "--sort", "year", "--limit", "1", "-o", "json").stdout), &first); err != nil {
			t.Fatal(err)
		}
		search("whale", "--sort", "year", "--search-after", first.Next).expect(t, 0, "\nblue ", "\n1 of 2 documents found")
		search("whale", "--search-after", "").expect(t, exitUsage, "the last page")
	})
	t.Run("names the collection of each hit among several", func(t *testing.T) {
		colonnade(t, "feed", server, "c2", file(t, "more.jsonl", `{"id": "moby", "title": "A whale"}`)).expect(t, 0)
		colonnade(t, "search", server, "c*", "whale", "--sort", "id").expect(t, 0, "\nc/blue ", "\nc/moby ", "\nc2/moby ", "\n3 documents found")
	})
	t.Run("takes a query that starts with a minus", func(t *testing.T) {
		search("-blue whale", "--limit", "5").expect(t, 0, "\nmoby ", "\n1 document found")
		search("--", "-blue whale").expect(t, 0, "\nmoby ", "\n1 document found")
	})
	t.Run("points at the fault in a query", func(t *testing.T) {
		search(`鯨é "white`).expect(t, exitUsage, "error: ", "\n  鯨é \"white\n      ^\n")
	})
	t.Run("lets no document steer the terminal", func(t *testing.T) {
		search("odd").expect(t, 0, `x\x1b[2J\u009b\u202e`, `odd \x1b]0;title\a <b>`)
		printed := search("odd", "-o", "json").stdout
		var reply client.SearchReply
		if err := json.Unmarshal([]byte(printed), &reply); err != nil || *reply.Total != 1 || reply.Hits[0].ID != steering {
			t.Errorf("%v in %s", err, printed)
		}
		if strings.ContainsAny(printed, "\x1b\u009b\u202e") {
			t.Errorf("printed %q", printed)
		}
	})
}

func TestAFileIsSummedUpByItsTitleAndAbstract(t *testing.T) {
	if got := summary([]byte(`{"stamp":"b1","id":"/a","access":[],"size":1,"title":"T","abstract":"A","text":"A B"}`)); got != "title: T | abstract: A" {
		t.Errorf("got %q", got)
	}
}

func TestTheCaretStaysUnderTheFault(t *testing.T) {
	for _, tc := range []struct {
		query    string
		position int
		want     string
	}{
		{"a AND", 6, "  a AND\n       ^"},
		{"a AND", 99, "  a AND\n       ^"},
		{"a\t)", 3, "  a\\t)\n     ^"},
		{strings.Repeat("a", 100) + ")" + strings.Repeat("b", 100), 101,
			"  ..." + strings.Repeat("a", 36) + ")" + strings.Repeat("b", 32) + "...\n" + strings.Repeat(" ", 41) + "^"},
	} {
		if got := pointAt(tc.query, tc.position); got != tc.want {
			t.Errorf("got\n%s\nwant\n%s", got, tc.want)
		}
	}
}

func TestAPartialSearchNamesWhatIsMissing(t *testing.T) {
	server := mock(t, func(w http.ResponseWriter, r *http.Request) {
		var request client.SearchRequest
		if json.NewDecoder(r.Body).Decode(&request) != nil || !request.Partial {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		_, _ = w.Write([]byte(`{"total":0,"hits":[],"missingColumns":[2],"detail":"column 2 is out"}`))
	})
	colonnade(t, "search", server, "books", "a").expect(t, exitFailed, "error: column 2 is out")
	colonnade(t, "search", server, "books", "a", "--partial").expect(t, 0, "0 documents found", "warning: column 2 is out")
}

//go:build integration

package console_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

type document = map[string]any

func feed(t *testing.T, cl *client.Client, collection string, documents ...document) {
	t.Helper()
	var lines bytes.Buffer
	for _, d := range documents {
		check(json.NewEncoder(&lines).Encode(d))
	}
	if reply := must(cl.Feed(t.Context(), collection, lines.Bytes(), client.FeedOptions{WaitVisible: true})); len(reply.Failed) > 0 {
		t.Fatal(reply.Failed)
	}
}

// logbook makes up 240 entries. Every sixth tells of a whale, and every fourth is of the Petrel.
func logbook() (entries []document) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	for i := range 240 {
		title, event := pick("Repairs", "Soundings", "Landfall"), "The watch mended sails and took soundings."
		if i%6 == 0 {
			title = pick("A whale alongside", "Boats lowered", "Whale at first light", "A long chase")
			event = pick("A whale surfaced off the port bow and kept pace with us for an hour.", "The lookout saw a whale and her calf two miles to windward.",
				"We hove to while a grey whale crossed ahead, blowing twice.")
		}
		entries = append(entries, document{
			"id": fmt.Sprintf("entry-%03d", i), "title": title + ", " + pick("off the Azores", "near Cape Horn", "south of Iceland", "in the Tasman Sea", "off Baffin Island"),
			"ship": []string{"Petrel", "Halcyon", "Meridian", "Halcyon"}[i%4], "weather": pick("calm", "fog", "gale", "rain"), "year": 1851 + random.IntN(4),
			"text": pick("Steered north by east.", "Wind backed at noon.", "Made six knots all morning.") + " " + event + " " + pick("All well.", "Shortened sail at dusk."),
		})
	}
	return entries
}

func TestTheConsoleOfACluster(t *testing.T) {
	t.Parallel()
	share := t.TempDir()
	c := localcluster.New(t, localcluster.Config{Columns: 2, Rows: 2, Args: []string{"--file-root", share}})
	home := must(c.Master(t.Context(), 0))
	feed(t, home.Client, "logbook", logbook()...)
	b := newTab(t)
	b.do(chromedp.Navigate(home.URL))
	_ = t.Run("the keyboard alone searches, pages and narrows", func(t *testing.T) { testSearch(tab{t, b.ctx}) }) &&
		t.Run("text stays text", func(t *testing.T) { testText(tab{t, b.ctx}, home) }) &&
		t.Run("pages and documents end at their limits", func(t *testing.T) { testLimits(tab{t, b.ctx}, home) }) &&
		t.Run("a search needs no master for the fields", func(t *testing.T) { testWithoutFields(tab{t, b.ctx}) }) &&
		t.Run("a file shows what a reader wants of it", func(t *testing.T) { testFiles(tab{t, b.ctx}, home, share) }) &&
		t.Run("the matrix follows the cluster", func(t *testing.T) { testMatrix(tab{t, b.ctx}, c, home) })
}

func testSearch(b tab) {
	b.shows("#total", "1–10 of 240 documents")
	b.press("whale" + kb.Enter)
	b.shows("#total", "1–10 of 40 documents")
	b.is(`new Set([...document.querySelectorAll("#hits mark")].map(e => e.textContent.toLowerCase())).values().toArray()`, "whale")
	b.shows("#facets", "ship", "Meridian 20 Petrel 20", "weather", "year")
	b.screenshot("search")

	const ids = `[...document.querySelectorAll("#hits .id")].map(e => e.textContent).join(" ")`
	seen := map[string]bool{}
	for page := 1; page <= 4; page++ {
		b.shows("#pages", fmt.Sprintf("Page %d of 4", page))
		for id := range strings.FieldsSeq(must(chromedp.Run(b.ctx, chromedp.Evaluate[string](ids)))) {
			seen[id] = true
		}
		if page < 4 {
			b.follow("Next")
		}
	}
	if len(seen) != 40 {
		b.Errorf("the pages hold %d different hits, want 40", len(seen))
	}
	b.is(`document.querySelector("[rel=next]")`, "null")

	b.follow("Petrel")
	b.shows("#total, #filters", "1–10 of 20 documents", "ship: Petrel")
	b.do(chromedp.Reload())
	b.shows("#total, #filters", "1–10 of 20 documents", "ship: Petrel")
	b.follow("entry-")
	b.shows("pre", `"ship": "Petrel"`)
	b.screenshot("document")
	b.run("history.back()")
	b.shows("#total", "31–40 of 40 documents")

	b.follow("Stop counting by ship")
	b.is(`document.querySelector("#facets bdi").textContent`, "weather")
	b.tabTo("Field to count by")
	b.press("ti")
	b.follow("Count")
	b.shows("#facets h2", "weather", "year", "title")

	b.search("a ) b")
	b.shows("#search-problem", "At character 3")
	b.is(`(q => q.value.slice(q.selectionStart, q.selectionEnd))(document.activeElement)`, ")")
	b.search("kraken")
	b.shows("#total", "0 documents")

	b.search("whale")
	b.shows("#total", "of 40 documents")
	b.do(chromedp.EmulateViewport(360, 700))
	b.is("document.documentElement.scrollWidth <= innerWidth", "true")
	b.screenshot("narrow")
	b.do(chromedp.EmulateViewport(1100, 700))
}

func testText(b tab, home *localcluster.Member) {
	const markup = `<img src=x onerror=alert(1)>&amp;"</pre><b>`
	const large = 9007199254740993
	feed(b.T, home.Client, "odd",
		document{"id": markup, "title": markup, markup: markup, "text": markup + " needle " + markup, "n": large},
		document{"id": "..", "text": "dots " + strings.Repeat("long ", 300), "n": large - 1},
	)
	b.do(chromedp.Navigate(home.URL + "/?#collection=odd&q=needle&facet=title&facet=n"))
	for _, selector := range []string{"#hits h2", ".snippet", ".values", "summary", "#facets"} {
		b.shows(selector, markup)
	}
	b.follow(markup + " 1")
	b.shows("#filters", markup)
	b.follow(fmt.Sprint(large))
	b.shows("#total, #filters", "1 document", markup, fmt.Sprint(large))
	b.follow(markup + " ·")
	b.shows("pre", `<img src=x`, fmt.Sprint(large))
	b.is(`document.querySelectorAll("main img, main b").length`, "0")
	// Should a script ever hand the browser a string as markup, the policy stops it.
	b.is(`fetch("").then(r => window.policy = r.headers.get("Content-Security-Policy")) && window.policy?.includes("require-trusted-types-for 'script'")`, "true")

	// A facet that is refused costs no hits.
	b.run(`location.hash = "collection=odd&q=dots&facet=absent"`)
	b.shows("#search-problem, #total", `"absent"`, "1 document")
	b.follow("..")
	b.shows("pre", `"text": "dots long`)

	// Every object of JavaScript has a constructor, also a document that has no such field.
	cars := []document{{"id": "none"}}
	for i := range 8 {
		cars = append(cars, document{"id": i, "constructor": []string{"Lark", "Swift"}[i%2]})
	}
	feed(b.T, home.Client, "cars", cars...)
	b.run(`location.hash = "collection=cars"`)
	b.shows("#total, #facets", "9 documents", "constructor", "Lark 4")
}

func testLimits(b tab, home *localcluster.Member) {
	// As the page lays it out, a document has so many characters beside its text.
	const around = len("{\n  \"id\": \"a\",\n  \"text\": \"\"\n}")
	many := []document{{"id": "a", "text": "whole" + strings.Repeat(" ", 200_000-around-5)}, {"id": "b", "text": "cut" + strings.Repeat(" ", 200_001-around-3)}}
	for len(many) < 10_001 {
		many = append(many, document{"id": len(many)})
	}
	feed(b.T, home.Client, "many", many...)
	b.run(`location.hash = "collection=many&page=1001"`)
	b.shows("#total, #pages", "9,991–10,000 of 10,001 documents", "Page 1,000 of 1,000", "colonnade export")
	b.is(`document.querySelector("[rel=next]")`, "null")
	for word, end := range map[string]string{"whole": `"\n}`, "cut": `\n… and 1 more character`} {
		b.search(word)
		b.shows("#hits mark", word)
		b.run(`document.querySelector("details").open = true`)
		b.is(fmt.Sprintf("document.querySelector('pre').textContent.endsWith('%s')", end), "true")
	}
}

// A real column takes 8 seconds to say that it has no master, so the page is told so.
func testWithoutFields(b tab) {
	b.run(`{
		const real = fetch;
		window.fetch = (path, options) => {
			if (!path.endsWith("/logbook")) return real(path, options);
			window.fetch = real;
			return Response.json({ detail: "column 0 has no master" }, { status: 503 });
		};
		location.hash = "collection=logbook&q=whale";
	}; undefined`)
	b.shows("#total", "of 40 documents")
	b.is(`document.getElementById("facets").textContent`, "")
	b.follow("Next")
	b.shows("#total, #facets", "11–20 of 40 documents", "ship")
}

func testFiles(b tab, home *localcluster.Member, share string) {
	check(os.Mkdir(filepath.Join(share, "2024"), 0o700))
	for name, text := range map[string]string{"invoice.txt": "The invoice is overdue.", "2024/notes.md": "# Meeting\n\nSend the invoice.", "2024/plan.txt": "Nothing yet."} {
		check(os.WriteFile(filepath.Join(share, name), []byte(text), 0o600))
	}
	must(home.Client.Declare(b.Context(), client.Collection{Name: "files", Locations: []client.Location{{Path: share}}}))
	b.until("0", "all files are indexed", func(string) bool {
		return len(must(home.Client.Search(b.Context(), "files", "invoice nothing", client.SearchOptions{})).Hits) == 3
	})
	b.run(`location.hash = "collection=files&q=invoice"`)
	b.shows("#total, #hits, #facets", "2 documents", "invoice.txt text The invoice is overdue.", "size 23 B", "extension", "md 1", "directory")
	b.is(`/stamp|nameWords|mode/.test(document.getElementById("hits").innerText)`, "false")
	b.screenshot("files")
	b.follow(filepath.Join(share, "2024") + " 1")
	b.shows("#total, #hits", "1 document", "notes.md")
}

func testMatrix(b tab, c *localcluster.Cluster, home *localcluster.Member) {
	ctx := b.Context()
	b.follow("Cluster")
	b.shows("#cluster", "Cluster local: 2 columns of 2 rows", "logbook: 240 documents", "512 slots", "Row 0", "Row 1", "Witness")
	master := must(c.Master(ctx, 1))
	backup := c.Row(1, 1-master.Row)
	b.shows("#member-"+master.Name, "Master", "Feed queue empty", "Index queue empty", "word list")
	b.shows("#member-"+backup.Name, "Backup", "Lag none")
	b.screenshot("cluster")

	// No member that answers can be kept behind for long, so the page is told that the masters are further on.
	b.run(`{
		const real = fetch;
		window.fetch = async (...request) => {
			const status = await (await real(...request)).json();
			for (const row of status.columns.flatMap(c => c.rows)) if (row.role === "Master") row.logIndex += 1500;
			return Response.json(status);
		};
	}; undefined`)
	b.shows("#member-"+backup.Name, "Lag 1,500 log entries")
	b.do(chromedp.Reload())

	must(home.Client.Call(ctx, client.Call{Interface: client.IndexerAdmin, Method: "suspend_indexing"}))
	check(home.Client.Merge(ctx, "logbook", client.MergeOptions{Column: new(0)}))
	b.shows("#matrix", "Indexing is suspended", "logbook: merge, waiting because", "(0%)")
	master.Kill()
	b.shows("#member-"+master.Name, "Unreachable")
	b.shows("#member-"+backup.Name, "Master")
	b.screenshot("trouble")

	home.Kill()
	b.shows("#cluster-problem", "The indexer does not answer. This is the state at")
	check(home.Restart())
	b.is(`document.getElementById("cluster-problem").textContent`, "")
}

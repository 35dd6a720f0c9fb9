package queries

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
)

// node is a row of the model's cursor.
type node struct {
	line     string
	id       string
	group    *client.Group
	children []*node
	bookmark client.Bookmark
}

// arrange returns the rows of a chapter, with at most left hits below them.
func arrange(hits []hit, levels []grouping, left *int) (rows []*node) {
	if len(levels) == 0 {
		for _, h := range hits[:min(len(hits), *left)] {
			rows, *left = append(rows, &node{line: h.line(), id: h.id()}), *left-1
		}
		return rows
	}
	buckets, missing := levels[0].divide(hits)
	if levels[0].Descending {
		slices.Reverse(buckets)
	}
	for _, b := range append(buckets, bucket{hits: missing}) {
		before := *left
		if children := arrange(b.hits, levels[1:], left); len(children) > 0 {
			b.Count = int64(before - *left)
			rows = append(rows, &node{group: &b.Group, children: children})
		}
	}
	return rows
}

// walk reads a chapter and all below it, and notes the bookmarks and the places of documents.
func (w *world) walk(cursor *client.Cursor, chapter client.Bookmark, want []*node, above []int, places *[]client.Place) {
	i := 0
	for row, err := range cursor.All(w.ctx, chapter, client.Shape{}) {
		if w.ok(err); i == len(want) {
			w.Fatalf("chapter %d has more than %d rows", chapter, i)
		}
		n, positions := want[i], append(slices.Clone(above), i+1)
		if n.bookmark, i = row.Bookmark, i+1; n.group == nil {
			w.same(positions, string(row.Document), n.line)
			*places = append(*places, client.Place{ID: n.id, Bookmark: n.bookmark, Positions: positions})
			continue
		}
		w.same(positions, []any{row.Group, row.Rows}, []any{n.group, len(n.children)})
		w.walk(cursor, n.bookmark, n.children, positions, places)
	}
	w.same("the rows of a chapter", i, len(want))
}

// wander reads a chapter in random ways.
func (w *world) wander(cursor *client.Cursor, chapter client.Bookmark, rows []*node) {
	w.ok(cursor.Restart(w.ctx, chapter))
	for gap, step := -1, 0; step < 12; step++ {
		read := client.RowsRequest{Chapter: chapter, Limit: 1 + w.random.IntN(4), Backward: w.random.IntN(2) == 0, Skip: w.random.IntN(2) * (w.random.IntN(6) - 2)}
		at, direction, some := max(gap, 0), 1, w.random.IntN(len(rows))
		if read.Backward {
			at, direction = (gap+len(rows)+1)%(len(rows)+1)-1, -1
		}
		switch w.random.IntN(8) {
		case 0:
			read.Seek, at = client.SeekFirst, 0
		case 1:
			read.Seek, at = client.SeekLast, len(rows)-1
		case 2:
			read.Seek, read.Bookmark, at = client.SeekBookmark, rows[some].bookmark, some
		case 3:
			read.Seek, read.Numerator, read.Denominator, at = client.SeekRatio, 2, 3, len(rows)*2/3
		}
		var got, want []client.Bookmark
		for at += direction * read.Skip; at >= 0 && at < len(rows) && len(want) < read.Limit; at += direction {
			want = append(want, rows[at].bookmark)
		}
		reply := must(w.any().Cursor(collection, cursor.ID).Rows(w.ctx, read))
		for _, row := range reply.Rows {
			got = append(got, row.Bookmark)
		}
		w.same(read, []any{got, reply.End}, []any{want, at < 0 || at >= len(rows)})
		gap = min(max(at+(1-direction)/2, 0), len(rows))

		w.same("a position", must(cursor.Position(w.ctx, rows[some].bookmark)), client.Position{Chapter: chapter, Position: some + 1, Rows: len(rows)})
		w.same("a comparison", must(cursor.Compare(w.ctx, rows[some].bookmark, rows[0].bookmark)), client.Comparison{Order: min(some, 1), Comparable: true})
	}
	if inner := pick(w.random, rows); inner.group != nil {
		w.wander(cursor, inner.bookmark, inner.children)
		each := must(cursor.Rows(w.ctx, client.RowsRequest{Seek: client.SeekEach, Bookmarks: []client.Bookmark{inner.children[0].bookmark, inner.bookmark}}))
		w.same("rows of two levels", []any{each.Rows[0].Bookmark, each.Rows[1].Group}, []any{inner.children[0].bookmark, inner.group})
	}
}

func TestCursorsAgreeWithANaiveModelAndOutliveChangesAndMerges(t *testing.T) {
	onOneColumnAndOnThree(t, func(w *world) {
		w.churn(6, 40)
		w.merge()
		var checks []func()
		for i := range 24 {
			if i == 12 {
				w.churn(5, 20) // From here on the cursors hold word lists and dead documents, and the scores are not the model's.
			}
			selection, matches := w.ask()
			open := client.CursorRequest{Selection: selection, Sort: w.randomSort(), Limit: w.random.IntN(2) * w.random.IntN(60)}
			hits := w.scored(selection, matches(), i < 12)
			if i >= 12 {
				open.Sort = append(slices.DeleteFunc(open.Sort, func(key string) bool { return strings.HasSuffix(key, client.ScoreField) }), "-id")
			}
			var levels []grouping
			for range w.random.IntN(3) {
				g := randomGrouping(w.random)
				g.Descending = w.random.IntN(2) == 0
				levels, open.Chapters = append(levels, g), append(open.Chapters, g.Grouping)
			}
			inOrder(hits, open.Sort)
			left := map[bool]int{true: open.Limit, false: 1 << 30}[open.Limit > 0]
			rows, cursor := arrange(hits, levels, &left), must(w.any().OpenCursor(w.ctx, collection, open))
			checks = append(checks, func() {
				places := []client.Place{}
				w.walk(cursor, 0, rows, nil, &places)
				status := must(cursor.Status(w.ctx))
				w.same(open, []any{status.Total, status.Hits, status.Ordered}, []any{len(hits), len(places), len(places)})
				sought := append(idsOf(hits[:min(len(hits), 5)]), "nobody")
				w.same(open, must(cursor.Find(w.ctx, sought...)), slices.DeleteFunc(places, func(p client.Place) bool { return !slices.Contains(sought, p.ID) }))
				if len(rows) > 0 {
					w.wander(cursor, 0, rows)
				}
				w.ok(cursor.Close(w.ctx))
			})
		}
		must(w.any().DeleteMatches(w.ctx, collection, client.Selection{Q: "*"}, client.DeleteOptions{}))
		w.churn(2, 100)
		w.merge()
		for _, check := range checks {
			check()
		}
		w.awaitMetric("rowset_bytes 0")
	})
}

// awaitMetric returns once every row has a line among its metrics.
func (w *world) awaitMetric(line string) {
	w.Helper()
	for _, m := range w.Rows() {
		for {
			response := must(http.DefaultClient.Do(must(http.NewRequestWithContext(w.ctx, http.MethodGet, m.URL+"/metrics", nil))))
			text := string(must(io.ReadAll(response.Body)))
			if w.ok(response.Body.Close()); strings.Contains(text, "\ncolonnade_"+line+"\n") {
				break
			}
			time.Sleep(50 * time.Millisecond)
		}
	}
}

func TestCursorsAtTheirLimits(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 2, 1)
	large := strings.Repeat("größe ", 400_000)
	lines := []string{fmt.Sprintf(`{"id":"large","n":0,"body":%q}`, large)}
	for n := range 30_000 {
		lines = append(lines, fmt.Sprintf(`{"id":"d%d","n":%d}`, n, n+1))
	}
	w.feed(lines...)
	home := w.Row(0, 0).Client
	open := func(request client.CursorRequest) *client.Cursor {
		return must(home.OpenCursor(w.ctx, collection, request))
	}
	cursor := open(client.CursorRequest{Sort: []string{"n"}})

	t.Run("all hits come in order, however large or many", func(*testing.T) {
		n := 0
		for row, err := range w.Row(1, 0).Client.Cursor(collection, cursor.ID).All(w.ctx, 0, client.Shape{}) {
			if w.ok(err); string(row.Document) != lines[n] {
				w.Fatalf("row %d is %.40s", n, row.Document)
			}
			n++
		}
		w.same("the rows", n, len(lines))
	})
	t.Run("a large value is deferred, and comes in pieces", func(*testing.T) {
		row := must(cursor.Rows(w.ctx, client.RowsRequest{Seek: client.SeekFirst, Limit: 1, Shape: client.Shape{MaxValueBytes: 100}})).Rows[0]
		w.same("the row", []any{row.Document, row.Deferred}, []any{map[string]any{"id": "large", "n": 0}, []string{"body"}})
		var whole []byte
		for more := true; more; {
			piece := must(cursor.Value(w.ctx, row.Bookmark, "body", len(whole), 300_001))
			whole, more = append(whole, piece.Data...), piece.More
		}
		w.same("the value is whole", string(whole) == large, true)
		w.same("a field that it lacks", must(cursor.Value(w.ctx, row.Bookmark, "title", 0, 9)).Exists, false)
	})
	t.Run("wrong requests are refused", func(*testing.T) {
		_, err := cursor.Position(w.ctx, 40_000)
		w.refused(err, http.StatusBadRequest, "no row with the bookmark 40000")
		_, err = cursor.Rows(w.ctx, client.RowsRequest{Chapter: 1})
		w.refused(err, http.StatusBadRequest, "no chapter 1")
		_, err = cursor.Rows(w.ctx, client.RowsRequest{Seek: client.SeekRatio, Numerator: 1})
		w.refused(err, http.StatusBadRequest, "no ratio")
		_, err = home.Cursor("other", cursor.ID).Status(w.ctx)
		w.refused(err, http.StatusGone, "expired")
		_, err = home.Cursor(collection, "nonsense").Status(w.ctx)
		w.refused(err, http.StatusBadRequest, "not the id of a cursor")
	})
	t.Run("an unused one expires", func(*testing.T) {
		w.ok(cursor.Close(w.ctx))
		brief := open(client.CursorRequest{KeepAliveSeconds: 1})
		w.awaitMetric("rowset_bytes 0")
		_, err := brief.Status(w.ctx)
		w.refused(err, http.StatusGone, "expired")
	})
	t.Run("their number is bounded", func(*testing.T) {
		for range 1024 {
			cursor = open(client.CursorRequest{Selection: client.Selection{Q: "id:d1*"}, Limit: 50})
		}
		_, err := home.OpenCursor(w.ctx, collection, client.CursorRequest{})
		w.refused(err, http.StatusTooManyRequests, "1024 cursors")
	})
	t.Run("a search ends at its time-out", func(*testing.T) {
		w.ok(w.Row(1, 0).Signal(syscall.SIGSTOP))
		_, err := home.Query(w.ctx, collection, client.SearchRequest{TimeoutMillis: 50})
		w.refused(err, http.StatusRequestTimeout, "longer than 50ms")
	})
	t.Run("one that has lost a part says so", func(*testing.T) {
		w.Row(1, 0).Kill()
		_, err := cursor.Rows(w.ctx, client.RowsRequest{Seek: client.SeekFirst})
		w.refused(err, http.StatusGone, "open a new one")
	})
}

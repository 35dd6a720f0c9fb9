package gateway_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// The files have the sizes 1 to 40. Every fourth is a picture, and those above 30 are in the other share.
func TestRowsOverTwoColumns(t *testing.T) {
	t.Parallel()
	files := map[string]string{"unshared/long.txt": strings.Repeat("größer 𝄞 ", 5000)}
	for n := 1; n <= 40; n++ {
		share, extension := map[bool]string{false: "docs", true: "spare"}[n > 30], map[bool]string{false: "txt", true: "png"}[n%4 == 0]
		files[fmt.Sprintf("%s/%02d.%s", share, n, extension)] = strings.Repeat("x", n)
	}
	w := newTree(t, files)
	cluster := localcluster.New(t, localcluster.Config{Columns: 2, Rows: 1, Args: []string{"--file-root", w.root}})
	check(t, cluster.WaitSettled(t.Context()))
	w.client = cluster.Row(0, 0).Client
	must(w.client.Declare(t.Context(), client.Collection{Name: client.FilesCollection, Locations: []client.Location{{Path: w.root}}}))(t)
	w.waitFor(t, len(files))
	w = w.serve(t, gateway.Config{})

	// The indexers sort by size. By URL, over two shares, the gateway does.
	for _, protocol := range []wire.Protocol{wire.WSP, wire.MCIS} {
		for i, key := range []wire.Property{size, itemURL} {
			t.Run(fmt.Sprint("every seek ", protocol, key), func(t *testing.T) {
				p := w.open(t, protocol, stranger)
				p.narrow = i == int(protocol)
				everySeek(t, p.connect(), key)
			})
		}
	}
	t.Run("a full buffer says where to go on", func(t *testing.T) { fullBuffer(t, w.connect(t, wire.WSP, stranger)) })
	t.Run("groups", func(t *testing.T) { groups(t, w.connect(t, wire.WSP, stranger)) })

	t.Run("groups of MS-MCIS", func(t *testing.T) {
		p := w.connect(t, wire.MCIS, stranger)
		query := sortedBy(compare(size, wire.Less, wire.Integer(wire.I4, 6)), extension, size)
		query.Sorts[0].Keys, query.Categories = []wire.Sort{{}, {Column: 1, Descending: true}}, []wire.Category{{Columns: []uint32{0}}}
		cursors := p.start(query, size)
		equal(t, "the second chapter", p.rest(2), []string{"5", "3", "2", "1"})
		p.bind(cursors[0], wire.Column{Property: chapter}, wire.Column{Property: extension})
		equal(t, "the groups", p.rest(0), []string{"1|.png", "2|.txt"})
	})

	t.Run("a limit keeps the first in the order", func(t *testing.T) {
		for _, key := range []wire.Property{size, itemURL} {
			p, query := w.connect(t, wire.WSP, stranger), sortedBy(node(wire.And), key)
			query.MaxResults, query.Sorts[0].Keys[0].Descending = 2, true
			p.start(query, size)
			equal(t, "the rows", p.rest(0), []string{"40", "39"})
		}
	})

	t.Run("a file keeps its number", func(t *testing.T) {
		p := w.connect(t, wire.WSP, colleague)
		p.start(sortedBy(node(wire.And), size), entryID, size)
		rising := p.rest(0)
		p.free()
		query := sortedBy(node(wire.And), size)
		query.Sorts[0].Keys[0].Descending = true
		p.start(query, entryID, size)
		falling, seen := p.rest(0), map[uint32]bool{}
		slices.Reverse(falling)
		for _, row := range rising {
			seen[numbers(row)[0]] = true
		}
		equal(t, "in another query", falling, rising)
		equal(t, "distinct numbers", len(seen), 40)
		seventh := numbers(rising[6])[0]
		equal(t, "its place", p.ask(wire.FindIndices, &wire.FindIndicesIn{Documents: []uint32{seventh}}).words(), []uint32{1, 34})
		p.free()
		equal(t, "as a restriction", p.find(compare(entryID, wire.Equal, wire.Integer(wire.I4, seventh))), "07.txt")
		equal(t, "with no query", p.fetch(seventh, name, 5), wire.String("07.txt"))
	})

	t.Run("a large value is deferred", func(t *testing.T) {
		p := w.serve(t, gateway.Config{Shares: w.share("long", "unshared")}).connect(t, wire.MCIS, stranger)
		p.start(&wire.CreateQueryIn{}, entryID, contents)
		equal(t, "the row", p.rest(0), []string{"1|deferred"})
		equal(t, "the value", strings.TrimSpace(p.fetch(1, contents, 0x4000).Text) == strings.TrimSpace(files["unshared/long.txt"]), true)
		equal(t, "a property that it lacks", p.fetch(1, unknown, 100), wire.Variant{})
		equal(t, "another number", p.fetch(2, contents, 100), wire.Variant{})
		p.refused(wire.InvalidParameter, wire.FetchValue, &wire.FetchValueIn{Document: 1, SoFar: 1000, Chunk: 1, Property: &name})
	})
}

func everySeek(t *testing.T, p *peer, key wire.Property) {
	p.start(sortedBy(node(wire.And), key), size, bookmark, name)
	marks := map[uint32]uint32{}
	read := func(n uint32, backward bool, seek wire.Seek, want ...uint32) reply {
		t.Helper()
		in := p.rowsRequest(n, seek)
		in.Backward = backward
		rows, r := p.read(in)
		var got []uint32
		for _, row := range rows {
			got, marks[numbers(row)[0]] = append(got, numbers(row)[0]), numbers(row)[1]
			equal(t, "the name", strings.Split(row, "|")[2][:2], fmt.Sprintf("%02d", numbers(row)[0]))
		}
		equal(t, fmt.Sprintf("%+v", seek), got, want)
		return r
	}
	next := wire.Seek{Kind: wire.SeekNext}
	read(2, false, next, 1, 2)
	read(2, false, wire.Seek{Kind: wire.SeekNext, Skip: 3}, 6, 7)
	read(2, false, wire.Seek{Kind: wire.SeekAt, Bookmark: marks[6], Skip: -2}, 4, 5)
	read(1, false, next, 6)
	read(3, true, wire.Seek{Kind: wire.SeekAt, Bookmark: wire.BookmarkLast}, 40, 39, 38)
	read(1, true, next, 37)
	read(5, true, wire.Seek{Kind: wire.SeekAt, Bookmark: marks[2]}, 2, 1)
	read(1, false, wire.Seek{Kind: wire.SeekAtRatio, Numerator: 1, Denominator: 4}, 11)
	read(1, false, wire.Seek{Kind: wire.SeekAt, Bookmark: wire.BookmarkFirst, Skip: 40})
	end := read(5, false, wire.Seek{Kind: wire.SeekAt, Bookmark: marks[39]}, 39, 40)
	equal(t, "the status at the end", end.status(), map[wire.Protocol]wire.Status{wire.WSP: wire.EndOfRowset}[p.protocol])
	marked := read(3, false, wire.Seek{Kind: wire.SeekByBookmark, Bookmarks: []uint32{marks[38], 999, marks[4]}, Results: make([]wire.Status, 3)}, 38, 4)
	equal(t, "the results of the bookmarks", marked.words()[7:11], []uint32{3, 0, uint32(wire.BadBookmark), 0})
	p.ask(wire.RestartPosition, &wire.RestartPositionIn{Cursor: p.cursor})
	read(1, false, next, 1)

	equal(t, "a position", p.ask(wire.GetApproximatePosition, &wire.PositionIn{Cursor: p.cursor, Bookmark: marks[11]}).words(), []uint32{11, 40})
	for want, second := range map[uint32]uint32{wire.Before: wire.BookmarkLast, wire.Same: marks[5], wire.After: marks[4]} {
		equal(t, "a comparison", p.ask(wire.CompareBookmarks, &wire.CompareBookmarksIn{Cursor: p.cursor, First: marks[5], Second: second}).words(), []uint32{want})
	}
	equal(t, "the status", p.ask(wire.GetQueryStatus, &wire.Word{Value: p.cursor}).words(), []uint32{wire.QueryDone})
	equal(t, "the whole status", p.ask(wire.GetQueryStatusEx, &wire.QueryStatusExIn{Cursor: p.cursor, Bookmark: marks[7]}).words()[:7], []uint32{2, 40, 0, 40, 40, 7, 40})
	for _, fresh := range []uint32{1, 0} {
		equal(t, "the ratio", p.ask(wire.RatioFinished, &wire.RatioFinishedIn{Cursor: p.cursor}).words(), []uint32{40, 40, 40, fresh})
	}
	p.refused(wire.BadRatio, wire.GetRows, p.rowsRequest(1, wire.Seek{Kind: wire.SeekAtRatio, Numerator: 2, Denominator: 1}))
	p.refused(wire.BadRatio, wire.GetRows, p.rowsRequest(1, wire.Seek{Kind: wire.SeekAtRatio}))
	p.refused(wire.BadBookmark, wire.GetRows, p.rowsRequest(1, wire.Seek{Kind: wire.SeekAt, Bookmark: 41}))
	p.refused(wire.BadChapter, wire.GetRows, p.rowsRequest(1, wire.Seek{Kind: wire.SeekNext, Chapter: 1}))
	p.refused(wire.InvalidParameter, wire.GetRows, p.rowsRequest(1, wire.Seek{}))
}

func fullBuffer(t *testing.T, p *peer) {
	p.start(sortedBy(node(wire.And), size), itemURL)
	want := p.rest(0)
	in := p.rowsRequest(40, wire.Seek{Kind: wire.SeekAt, Bookmark: wire.BookmarkFirst})
	in.BufferSize = 100
	p.refused(wire.BufferTooSmall, wire.GetRows, in)
	in.BufferSize = 512
	var got []string
	for in.Seek.Kind == wire.SeekAt {
		rows, r := p.read(in)
		if got = append(got, rows...); len(r) > 512 {
			t.Errorf("the reply has %d bytes", len(r))
		}
		in.Seek = wire.Seek{Kind: r.words()[1], Bookmark: r.words()[3], Skip: int32(r.words()[4])}
	}
	equal(t, "the rows", got, want)
}

func groups(t *testing.T, p *peer) {
	query := sortedBy(compare(size, wire.LessOrEqual, wire.Integer(wire.I4, 12)), size, kind)
	query.Categories = []wire.Category{
		{Key: wire.Sort{Column: 1, Descending: true}, Aggregates: []wire.Aggregate{
			{Function: wire.Count, Alias: "Files"}, {Function: wire.ChildCount}, {Function: wire.Sum}, {Function: wire.Average}, {Function: wire.Max},
			{Function: wire.First, Limit: 2},
		}},
		{Kind: wire.ByRange, Boundaries: []wire.Boundary{{Kind: wire.BoundaryExact, Value: wire.Integer(wire.UI8, 8), Label: "large"}}},
	}
	cursors := p.start(query, size, bookmark, entryID)
	ofSize := func(f wire.Function) wire.Column { return wire.Column{Property: size, Function: f} }
	p.bind(cursors[0], wire.Column{Property: chapter}, wire.Column{Property: kind}, wire.Column{Property: wire.Property{Name: "files"}},
		ofSize(wire.ChildCount), ofSize(wire.Sum), ofSize(wire.Average), ofSize(wire.Max), ofSize(wire.First))
	equal(t, "the kinds", p.rest(0), []string{"1|picture|3|2|24|8|12|[4 8]", "2|document|9|2|54|6|11|[1 2]"})
	p.bind(cursors[1], wire.Column{Property: chapter}, wire.Column{Property: size}, wire.Column{Property: kind})
	equal(t, "the ranges of documents", p.rest(2), []string{"5|null|document", "6|large|document"})
	p.refused(wire.BadChapter, wire.GetRows, p.rowsRequest(1, wire.Seek{Kind: wire.SeekNext, Chapter: 3}))

	p.bind(cursors[2], wire.Column{Property: size}, wire.Column{Property: bookmark}, wire.Column{Property: entryID})
	small, large := numbers(p.rest(5)[0]), numbers(p.rest(6)[1])
	equal(t, "two sizes", []uint32{small[0], large[0]}, []uint32{1, 10})
	equal(t, "a position", p.ask(wire.GetApproximatePosition, &wire.PositionIn{Cursor: p.cursor, Chapter: 6, Bookmark: large[1]}).words(), []uint32{2, 3})
	across := &wire.CompareBookmarksIn{Cursor: p.cursor, Chapter: 6, First: small[1], Second: large[1]}
	equal(t, "rows of two chapters", p.ask(wire.CompareBookmarks, across).words(), []uint32{wire.NotComparable})
	find := &wire.FindIndicesIn{Documents: []uint32{large[2], small[2]}}
	for _, want := range [][]uint32{{3, 2, 1, 1}, {3, 2, 2, 2}, {0}} {
		equal(t, "the next place", p.ask(wire.FindIndices, find).words(), want)
		find.Previous = want[1:]
	}
	for i, cursor := range cursors {
		p.cursor = cursor
		equal(t, "the cursors left", p.free(), []uint32{uint32(2 - i)})
	}

	query.Categories = []wire.Category{{
		Kind: wire.ByRange, Boundaries: query.Categories[1].Boundaries, Aggregates: []wire.Aggregate{{Function: wire.ByFrequency, Column: 1, Limit: 5}},
		Order: []wire.AggregateSort{{Aggregate: wire.Aggregate{Function: wire.Count}}},
	}}
	p.bind(p.start(query, size)[0], ofSize(wire.Count), wire.Column{Property: kind, Function: wire.ByFrequency})
	var rows []string
	for _, row := range p.rest(0) {
		rows = append(rows, row[:strings.LastIndex(row, " [")]) // The numbers of files follow.
	}
	equal(t, "the groups by their count", rows, []string{"5|[[document picture] [3 2]", "7|[[document picture] [6 1]"})
}

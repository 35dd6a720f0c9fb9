package gateway_test

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/internal/gateway"
	"github.com/colonnade-search/colonnade/internal/gateway/mapping"
	"github.com/colonnade-search/colonnade/internal/gateway/pipe"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

func TestAsManySharesAsTheLimitCanBeSearchedAndCounted(t *testing.T) {
	t.Parallel()
	w := newTree(t, map[string]string{"0/a.txt": "word", "9/b.txt": "word"}).index(t, 2)
	var shares []mapping.Share
	for i := range mapping.MaxShares {
		shares = append(shares, w.share(strconv.Itoa(i), strconv.Itoa(i))...)
	}
	p := w.serve(t, gateway.Config{Shares: shares}).connect(t, wire.WSP, stranger)
	p.start(sortedBy(content(all, "wor", wire.Prefix), itemURL), itemURL)
	equal(t, "the rows", p.rest(0), []string{"file://host/0/a.txt", "file://host/9/b.txt"})
	equal(t, "the indexed files", p.ask(wire.GetQueryStatusEx, &wire.QueryStatusExIn{Cursor: p.cursor}).words()[1], 2)
	p.free()
	// Each share repeats the pattern, and JSON takes six bytes for each of these characters.
	p.refused(wire.TooComplex, wire.CreateQuery, &wire.CreateQueryIn{Restriction: new(node(wire.Or, slices.Repeat([]restriction{like(itemURL, "*"+strings.Repeat("\x01", 2000))}, 2)...))})

	if _, err := mapping.CheckShares(append(shares, w.share("more", "more")...)); err == nil || !strings.Contains(err.Error(), "1 to 64 shares") {
		t.Errorf("one share too many gave %v", err)
	}
}

func TestAQueryIsAnsweredAtEachLimitAndRefusedJustPastIt(t *testing.T) {
	t.Parallel()
	w := newTree(t, map[string]string{"docs/a.txt": "word"}).index(t, 1)
	w = w.serve(t, gateway.Config{Shares: w.share("docs", "docs")})
	p := w.connect(t, wire.WSP, stranger)
	where := func(r restriction) *wire.CreateQueryIn { return &wire.CreateQueryIn{Restriction: &r} }
	// nest puts a word so many levels deep, below ors and ands in turn, which cannot be flattened.
	nest := func(levels int) restriction {
		r := word("word")
		for level := levels - 1; level > 0; level-- {
			r = node([]wire.Node{wire.And, wire.Or}[level%2], word("word"), r)
		}
		return r
	}
	arranged := func(keys, levels, aggregates int) *wire.CreateQueryIn {
		query := sortedBy(word("word"), size)
		query.Sorts[0].Keys = make([]wire.Sort, keys)
		query.Categories = slices.Repeat([]wire.Category{{Aggregates: slices.Repeat([]wire.Aggregate{{Function: wire.Count}}, aggregates)}}, levels)
		return query
	}
	for what, c := range map[string]struct {
		limit int
		query func(n int) *wire.CreateQueryIn
		past  wire.Status
	}{
		"restrictions": {2048, func(n int) *wire.CreateQueryIn { return where(node(wire.Or, make([]restriction, n-1)...)) }, wire.TooComplex},
		"levels of restrictions": {256, func(n int) *wire.CreateQueryIn {
			r := word("word")
			for range n - 1 {
				r = node(wire.And, r)
			}
			return where(r)
		}, wire.TooComplex},
		// The gateway puts an and on top, with the share in it.
		"clauses": {1024, func(n int) *wire.CreateQueryIn {
			return where(node(wire.Or, slices.Repeat([]restriction{word("a")}, n-3)...))
		}, wire.TooComplex},
		"levels of clauses":  {32, func(n int) *wire.CreateQueryIn { return where(nest(n - 1)) }, wire.TooComplex},
		"bytes of a pattern": {2048, func(n int) *wire.CreateQueryIn { return where(like(name, strings.Repeat("?", n))) }, wire.TooComplex},
		"a pattern written out": {4096, func(n int) *wire.CreateQueryIn {
			return where(like(name, "|(abcd|)|{1000|}"+strings.Repeat("e", n-4000)))
		}, wire.TooComplex},
		"periods":         {4, func(n int) *wire.CreateQueryIn { return where(like(name, "a"+strings.Repeat(".", n))) }, wire.TooComplex},
		"words in a path": {16, func(n int) *wire.CreateQueryIn { return where(content(folder, strings.Repeat("a ", n), wire.Prefix)) }, wire.TooComplex},
		"bytes of those":  {2048, func(n int) *wire.CreateQueryIn { return where(content(folder, strings.Repeat("a", n), wire.Prefix)) }, wire.TooComplex},
		"a host's name":   {255, func(n int) *wire.CreateQueryIn { return where(is(scope, "//"+strings.Repeat("h", n)+"/docs")) }, wire.InvalidRestriction},
		"indexers' patterns": {128, func(n int) *wire.CreateQueryIn {
			return where(node(wire.Or, slices.Repeat([]restriction{like(name, "a?")}, n-1)...))
		}, wire.InvalidRestriction},
		"sort keys":        {8, func(n int) *wire.CreateQueryIn { return arranged(n, 0, 0) }, wire.TooComplex},
		"levels of groups": {8, func(n int) *wire.CreateQueryIn { return arranged(1, n, 0) }, wire.TooComplex},
		"aggregates":       {16, func(n int) *wire.CreateQueryIn { return arranged(1, 1, n) }, wire.TooComplex},
	} {
		t.Run(what, func(t *testing.T) {
			p := w.connect(t, wire.WSP, stranger)
			p.refused(c.past, wire.CreateQuery, c.query(c.limit+1))
			p.ask(wire.CreateQuery, c.query(c.limit))
		})
	}
	equal(t, "another pipe's search", p.find(word("word")), "a.txt")

	scopes := func(n int) wire.Setting {
		return wire.Setting{ID: wire.SettingScopes, Value: wire.Strings(slices.Repeat([]string{`\docs`}, n)...)}
	}
	p = w.open(t, wire.WSP, stranger)
	p.refused(wire.InvalidParameter, wire.Connect, p.hello("system", scopes(65)))
	equal(t, "a search within 64 scopes", p.connect(scopes(64)).find(word("word")), "a.txt")

	member := pipe.Caller{UID: colleague.UID}
	for gid := range uint32(65536) {
		member.GIDs = append(member.GIDs, 1<<31+gid)
	}
	equal(t, "a search by a member of as many groups as Linux allows", w.connect(t, wire.WSP, member).find(word("word")), "a.txt")
}

func TestPipesAndTheirWatchesAreHeldToTheirNumbers(t *testing.T) {
	t.Parallel()
	w := newWorld(t, map[string]string{"docs/a.txt": "word"})
	closed := func(what string, conn io.Reader) {
		t.Helper()
		if _, err := conn.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
			t.Errorf("%s gave %v", what, err)
		}
	}
	user := func(n int) pipe.Caller { return pipe.Caller{UID: 62000 + uint32(n), GIDs: []uint32{62000}} }
	var pipes []*peer
	for n := range 1024 {
		if pipes = append(pipes, w.open(t, wire.WSP, user(n/64))); n == 63 {
			// It has been counted once it has answered.
			for _, p := range pipes {
				p.connect()
			}
			closed("one pipe too many for a user", w.open(t, wire.WSP, user(0)).conn)
		}
	}
	closed("one pipe too many for the gateway", w.socket(t, wire.WSP))

	watched := &wire.CreateQueryIn{Options: wire.OptionRowsetEvents}
	for _, p := range pipes[64:][:256] {
		p.connect().start(watched, name)
	}
	pipes[0].refused(wire.OutOfMemory, wire.CreateQuery, watched)
	equal(t, "a search with no watch", pipes[0].find(word("word")), "a.txt")
}

func TestValuesAreHeldToTheirSizes(t *testing.T) {
	t.Parallel()
	files := map[string]string{"spare/long.txt": strings.Repeat("a few words in a line of text, \n", 150_000)}
	for n := range 101 {
		files[fmt.Sprint("docs/", n)] = ""
	}
	w := newWorld(t, files)
	p := w.connect(t, wire.WSP, stranger)
	query := sortedBy(is(scope, "file://host/docs"), name, size)
	query.Categories = []wire.Category{{Key: wire.Sort{Column: 1}, Aggregates: []wire.Aggregate{{Function: wire.First, Column: 1, Limit: 101}}}}
	cursors := p.start(query, name)
	// A row has no room for so many, so this asks for their length alone.
	p.cursor, p.columns = cursors[0], 1
	p.ask(wire.SetBindings, &wire.SetBindingsIn{Cursor: p.cursor, RowSize: columnSize, Columns: []wire.Column{
		{Property: size, Function: wire.First, Type: wire.Any, Length: wire.Slot{Used: true}},
	}})
	in := p.rowsRequest(1, wire.Seek{Kind: wire.SeekNext})
	equal(t, "the values of an aggregate, of 24 bytes each", le.Uint32(p.ask(wire.GetRows, in)[in.RowsOffset:]), 100*24)

	p = w.connect(t, wire.WSP, colleague)
	p.start(sortedBy(is(name, "long.txt"), name), entryID)
	if got := len(p.fetch(numbers(p.rest(0)[0])[0], contents, 0x4000).Text); got < 4<<20-4 {
		t.Errorf("the longest text of a file has %d bytes", got)
	}
}

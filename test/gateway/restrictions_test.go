package gateway_test

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/internal/gateway"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

func day(year int) time.Time { return time.Date(year, 6, 1, 12, 0, 0, 0, time.UTC) }

func library(t *testing.T) *world {
	w := newTree(t, map[string]string{
		"docs/fox.txt":               "the quick brown fox jumps",
		"docs/Dog_Notes.md":          "a brown dog was jumping " + strings.Repeat("far ", 60) + "quick",
		"docs/Year End/page.html":    "<title>Annual Report</title><p>quickly, the foxes",
		"docs/Year End/old/data.csv": "fox dog",
		"docs/.hidden":               "fox",
		"spare/photo.jpg":            "",
		"unshared/secret.txt":        "the quick brown fox",
	})
	check(t, os.Chtimes(w.path("docs/fox.txt"), day(2001), day(2001)))
	check(t, os.Chtimes(w.path("spare/photo.jpg"), day(2005), day(2005)))
	return w.index(t, 7).serve(t, gateway.Config{})
}

func TestRestrictions(t *testing.T) {
	t.Parallel()
	w := library(t)
	const every = ".hidden Dog_Notes.md data.csv fox.txt page.html photo.jpg"
	coerced := func(how wire.Node, by float32, r restriction) restriction {
		return restriction{Type: how, Coercion: by, Children: []restriction{r}}
	}
	visible := node(wire.Not, is(shellFlags, "hidden"))

	t.Run("find the right files", func(t *testing.T) {
		p := w.connect(t, wire.WSP, stranger)
		for what, c := range map[string]struct {
			restriction
			want string
		}{
			"none":             {node(wire.None), ""},
			"an empty and":     {node(wire.And), every},
			"a word":           {word("QUICK"), "Dog_Notes.md fox.txt"},
			"a word of a name": {word("notes"), "Dog_Notes.md"},
			"no word at all":   {word("?!"), ""},
			"nor its opposite": {node(wire.Not, content(name, "…", wire.Prefix)), every},
			"query syntax":     {word(`quick" OR "dog`), ""},
			"a prefix":         {content(contents, "qui", wire.Prefix), "Dog_Notes.md fox.txt page.html"},
			"prefixes":         {content(all, "qui bro", wire.Prefix), "fox.txt"},
			"inflection":       {content(contents, "jumped", wire.Inflect), "Dog_Notes.md fox.txt"},
			"a title":          {content(title, "annual", wire.Exact), "page.html"},
			"and":              {node(wire.And, word("brown"), word("dog")), "Dog_Notes.md"},
			"or":               {node(wire.Or, word("jumps"), word("foxes")), "fox.txt page.html"},
			"not":              {node(wire.Not, word("brown")), ".hidden data.csv page.html photo.jpg"},
			"a phrase":         {node(wire.Phrase, word("brown"), word("fox")), "fox.txt"},
			"the wrong order":  {word("brown quick"), ""},
			"proximity":        {node(wire.Proximity, word("brown"), word("quick")), "fox.txt"},
			"near to no word":  {node(wire.Proximity, word("brown"), word("?!")), ""},
			"natural language": {restriction{Type: wire.Natural, Property: contents, Text: "who jumped", Locale: 0x409}, "Dog_Notes.md fox.txt"},
			"a vector":         {node(wire.Weighted, word("jumps"), word("foxes")), "fox.txt page.html"},
			"a coercion":       {coerced(wire.CoerceAdd, 5, word("jumps")), "fox.txt"},
			"in any property":  {node(wire.Or, content(unknown, "jumps", wire.Exact), word("jumps")), "fox.txt"},

			"a scope":            {is(scope, "FILE://host/Docs/year end"), "data.csv page.html"},
			"a shallow scope":    {restriction{Type: wire.Scope, Text: `\\host\docs\year end`}, "page.html"},
			"a virtual scope":    {restriction{Type: wire.Scope, Text: `\spare`, Recursive: true, Virtual: true}, "photo.jpg"},
			"part of a name":     {is(scope, "file://host/docs/Year"), ""},
			"outside of a scope": {node(wire.Not, is(scope, "file://host/docs")), "photo.jpg"},

			"a name":           {is(name, "DOG_notes.md"), "Dog_Notes.md"},
			"a later name":     {compare(name, wire.Greater, wire.String("Fox.txt")), "page.html photo.jpg"},
			"a wildcard":       {like(name, "?o*.*"), "Dog_Notes.md fox.txt"},
			"a pattern":        {like(name, "|(fox|,data|).|[c-x]|{3|}"), "data.csv fox.txt"},
			"an extension":     {is(extension, ".TXT"), "fox.txt"},
			"any of several":   {compare(extension, wire.Equal|wire.ForAny, wire.Strings(".md", ".csv")), "Dog_Notes.md data.csv"},
			"a kind":           {is(kind, "Picture"), "photo.jpg"},
			"a URL":            {is(itemURL, "file://host/docs/FOX.txt"), "fox.txt"},
			"a URL's pattern":  {like(itemURL, "file://host/docs/year*.csv"), "data.csv"},
			"a folder":         {is(folder, `\\host\docs\Year End`), "page.html"},
			"a folder's name":  {is(folderName, "OLD"), "data.csv"},
			"words of a path":  {content(folder, "docs yea", wire.Prefix), "data.csv page.html"},
			"words above it":   {content(folder, "tmp", wire.Exact), ""},
			"a size":           {compare(size, wire.LessOrEqual, wire.Integer(wire.I2, 7)), ".hidden data.csv photo.jpg"},
			"another size":     {compare(size, wire.NotEqual, wire.Integer(wire.UI8, 0)), ".hidden Dog_Notes.md data.csv fox.txt page.html"},
			"bits":             {compare(size, wire.AllBits, wire.Integer(wire.UI4, 7)), "data.csv"},
			"an earlier date":  {compare(modified, wire.Less, wire.Time(day(2005))), "fox.txt"},
			"the very date":    {compare(modified, wire.Equal, wire.Time(day(2005)).As(wire.Date)), "photo.jpg"},
			"having a title":   {node(wire.And, compare(title, wire.NotEqual, wire.Variant{}), is(extension, ".html")), "page.html"},
			"not being hidden": {node(wire.And, word("fox"), visible), "data.csv fox.txt"},
		} {
			equal(t, what, p.find(c.restriction), c.want)
		}
	})

	t.Run("that cannot be honoured are refused", func(t *testing.T) {
		p := w.connect(t, wire.WSP, stranger)
		for want, all := range map[wire.Status][]restriction{
			wire.NotFound: {is(unknown, "a"), node(wire.Not, node(wire.Or, is(unknown, "a"), word("fox")))},
			wire.InvalidRestriction: {
				is(scope, "file://host/unshared"), is(scope, w.path("unshared")), is(scope, "file://host/docs/../unshared"),
				is(size, "big"), compare(kind, wire.Matches, wire.Integer(wire.I4, 1)), like(name, "|(a"), compare(itemURL, wire.Less, wire.String("a")), node(0x0D), {Type: wire.ReuseWhere, Where: 77},
				node(wire.Proximity, word("a"), content(title, "b", wire.Exact)), coerced(wire.CoerceMultiply, 2, word("a")),
			},
			wire.TooComplex: {node(wire.Or, make([]restriction, 3000)...)},
		} {
			for _, r := range all {
				p.refused(want, wire.CreateQuery, &wire.CreateQueryIn{Restriction: &r})
			}
		}
		p.refused(wire.DuplicateColumn, wire.CreateQuery, &wire.CreateQueryIn{Columns: []uint32{0, 0}, Properties: []wire.Property{name}})
		p.refused(wire.InvalidSort, wire.CreateQuery, sortedBy(word("fox"), contents))
	})

	t.Run("coerce ranks", func(t *testing.T) {
		p := w.connect(t, wire.WSP, stranger)
		p.start(&wire.CreateQueryIn{Restriction: new(node(wire.Or,
			coerced(wire.CoerceAbsolute, 300, word("jumps")),
			coerced(wire.CoerceMultiply, 0.5, is(kind, "picture")),
			coerced(wire.CoerceAdd, 50, coerced(wire.CoerceAbsolute, 700, word("foxes")))))}, name, rank)
		equal(t, "the rows", p.rest(0), []string{"page.html|750", "photo.jpg|500", "fox.txt|300"})
		equal(t, "the highest rank", p.ask(wire.GetQueryStatusEx, &wire.QueryStatusExIn{Cursor: p.cursor}).words()[7], 750)
	})

	t.Run("are reused by their own user while they are open", func(t *testing.T) {
		first, second := w.connect(t, wire.WSP, colleague), w.connect(t, wire.WSP, colleague)
		first.start(sortedBy(word("brown"), name), name)
		reuse := restriction{Type: wire.ReuseWhere, Where: first.ask(wire.GetQueryStatusEx, &wire.QueryStatusExIn{Cursor: first.cursor}).words()[9]}
		equal(t, "on another pipe", second.find(node(wire.And, reuse, word("dog"))), "Dog_Notes.md")
		w.connect(t, wire.WSP, administrator).refused(wire.InvalidRestriction, wire.CreateQuery, &wire.CreateQueryIn{Restriction: &reuse})
		first.free()
		second.refused(wire.InvalidRestriction, wire.CreateQuery, &wire.CreateQueryIn{Restriction: &reuse})
	})

	t.Run("hold within the scopes of the connection", func(t *testing.T) {
		p := w.open(t, wire.MCIS, stranger).connect(
			wire.Setting{ID: wire.SettingScopes, Value: wire.Strings(`\\host\docs\Year End`, `\spare`)},
			wire.Setting{ID: wire.SettingScopeFlags, Value: wire.List(wire.I4, wire.Integer(wire.I4, 0), wire.Integer(wire.I4, 3))})
		p.start(sortedBy(node(wire.And), itemPath), itemPath, itemURL, kind)
		equal(t, "the rows", p.rest(0), []string{`\\host\docs\Year End\page.html|/docs/Year End/page.html|[document]`, `\\host\spare\photo.jpg|/spare/photo.jpg|[picture]`})
	})

	t.Run("give the properties of files", func(t *testing.T) {
		p := w.connect(t, wire.WSP, stranger)
		p.start(sortedBy(word("jumps"), name), itemURL, folder, folderName, extension, size, modified, kind, unknown)
		equal(t, "the row", p.rest(0), []string{`file://host/docs/fox.txt|\\host\docs|docs|.txt|25|2001-06-01|[document]|null`})
	})

	t.Run("are those of wspsearch", func(t *testing.T) {
		equal(t, "the files", w.open(t, wire.WSP, stranger).searchLikeSamba("fox", "FILE://server/docs"), []string{
			"file://server/docs/Year End/old/data.csv", "file://server/docs/Year End/page.html", "file://server/docs/fox.txt",
		})
	})
}

func TestTheWordsOfAPathEndAtAnyCommonPunctuation(t *testing.T) {
	t.Parallel()
	p := newWorld(t, map[string]string{"docs/Nord–Süd/a.txt": "", "docs/«Süd»/b.txt": "", "docs/Südost/c.txt": "", "docs/Nord/Süd/d.txt": ""}).connect(t, wire.WSP, stranger)
	equal(t, "a word", p.find(content(folder, "süd", wire.Exact)), "a.txt b.txt d.txt")
	equal(t, "a phrase", p.find(content(folder, "docs nord\u00A0süd", wire.Exact)), "a.txt d.txt")
	equal(t, "within a name", p.find(content(folderName, "nor sü", wire.Prefix)), "a.txt")
	equal(t, "the longest phrase", p.find(content(folder, strings.Repeat("nord ", 16), wire.Prefix)), "")
}

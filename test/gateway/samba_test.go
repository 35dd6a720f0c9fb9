//go:build integration

package gateway_test

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/internal/gateway/pipe"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

func TestUsersSearchThroughSambaAndWiresharkReadsTheReplies(t *testing.T) {
	files := map[string]string{"docs/notes.txt": "nothing", "docs/.hidden": "budget", "docs/Überblick 2.html": "<p>budgets"}
	public := []string{"Überblick 2.html"}
	for i := range 40 {
		public = append(public, fmt.Sprintf("public/%02d.txt", i))
		files["docs/"+public[i+1]] = "the budget"
	}
	w := newTree(t, files)
	for name, owner := range map[string][3]int{"author.txt": {authorID, authorID, 0o600}, "staff.txt": {0, staffID, 0o640}, "reader.txt": {readerID, 0, 0o600}} {
		w.write(t, "docs/"+name, "a secret budget", os.FileMode(owner[2]))
		check(t, os.Chown(w.path("docs/"+name), owner[0], owner[1]))
	}
	w.index(t, len(files)+3)
	s := startSamba(t, w.path("docs"))
	background(t, exec.Command(localcluster.Binary(t), "gateway", "--url", w.indexer.URL, "--socket-dir", s.dir+"/ncalrpc/np", "--share", "docs="+w.path("docs")))
	eventually(t, "the gateway listens", func() bool {
		return answers("unix", s.dir+"/ncalrpc/np/msftewds") && answers("unix", s.dir+"/ncalrpc/np/ci_skads")
	})

	for user, own := range map[string][]string{"reader": {"reader.txt"}, "author": {"author.txt", "staff.txt"}} {
		t.Run(user, func(t *testing.T) {
			var want []string
			for _, name := range slices.Sorted(slices.Values(slices.Concat(public, own))) {
				want = append(want, "file://server/docs/"+name)
			}
			p, seen := s.open(t, user, wire.WSP)
			counted := &counting{ReadWriteCloser: p.conn}
			p.conn, p.narrow = counted, user == "reader"
			equal(t, "the files", p.searchLikeSamba("budget", "FILE://server/docs"), want)
			everyOtherMessage(p)
			check(t, pipe.Write(counted.ReadWriteCloser, p.message(wire.Disconnect, nil)))

			var paths []string
			replies := seen.dissect(t, "mswsp.hdr.id", "_ws.malformed", "_ws.expert.message", "mswsp.rowvariant.item.value")
			equal(t, "the replies that Wireshark has found", len(replies), counted.requests)
			for _, fields := range replies {
				if fields[1]+fields[2] != "" {
					t.Errorf("Wireshark objects to a reply: %q", fields)
				}
				for value := range strings.SplitSeq(fields[3], "|") {
					if value = strings.Trim(value, `"`); strings.HasPrefix(value, "file:") {
						paths = append(paths, value)
					}
				}
			}
			equal(t, "the paths that Wireshark reads", paths, want)
		})
	}

	// An error is a bare header (3.1.5), which Wireshark does not allow for. That shows that the check above can fail.
	t.Run("an error", func(t *testing.T) {
		p, seen := s.open(t, "reader", wire.WSP)
		p.connect().refused(wire.Fail, wire.GetQueryStatus, &wire.Word{})
		var malformed []bool
		for _, fields := range seen.dissect(t, "mswsp.hdr.id", "_ws.malformed") {
			malformed = append(malformed, fields[1] != "")
		}
		equal(t, "what Wireshark takes for malformed", malformed, []bool{false, true})
	})
	t.Run("guests are refused", func(t *testing.T) {
		for _, user := range []string{"", "unknown"} {
			p, _ := s.open(t, user, wire.WSP)
			p.refused(wire.AccessDenied, wire.Connect, p.hello("system"))
		}
	})
	t.Run("MS-MCIS", func(t *testing.T) {
		p, _ := s.open(t, "author", wire.MCIS)
		equal(t, "the files", p.connect().find(word("secret")), "author.txt staff.txt")
		p.refused(wire.StatusAccessDenied, wire.ForceMerge, &wire.Word{Value: 1})
		p, _ = s.open(t, "root", wire.MCIS)
		p.connect().ask(wire.ForceMerge, &wire.Word{Value: 1})
	})
}

func everyOtherMessage(p *peer) {
	p.free()
	query := sortedBy(word("budget"), size, extension)
	query.Options, query.Categories = wire.OptionRowsetEvents, []wire.Category{{Key: wire.Sort{Column: 1}}}
	p.start(query, entryID, name, size, modified, rank, kind, title)
	for _, seek := range []wire.Seek{
		{Kind: wire.SeekNext}, {Kind: wire.SeekAtRatio, Numerator: 1, Denominator: 2},
		{Kind: wire.SeekByBookmark, Bookmarks: []uint32{wire.BookmarkLast}, Results: []wire.Status{0}},
	} {
		p.read(p.rowsRequest(5, seek))
	}
	p.ask(wire.FetchValue, &wire.FetchValueIn{Document: 1, Chunk: 100, Property: &name})
	p.ask(wire.GetQueryStatus, &wire.Word{Value: p.cursor})
	p.ask(wire.RatioFinished, &wire.RatioFinishedIn{Cursor: p.cursor})
	p.ask(wire.GetApproximatePosition, &wire.PositionIn{Cursor: p.cursor, Bookmark: wire.BookmarkLast})
	p.ask(wire.CompareBookmarks, &wire.CompareBookmarksIn{Cursor: p.cursor, First: wire.BookmarkFirst, Second: wire.BookmarkLast})
	p.ask(wire.RestartPosition, &wire.RestartPositionIn{Cursor: p.cursor})
	p.ask(wire.FindIndices, &wire.FindIndicesIn{Documents: []uint32{1}})
	p.ask(wire.SetScopePrioritization, &wire.PrioritizationIn{Priority: 1})
	p.ask(wire.GetScopeStatistics, nil)
	p.ask(wire.GetRowsetNotify, nil)
	p.ask(wire.GetNotify, nil)
	p.ask(wire.CIState, &wire.State{Size: wire.StateSize})
	p.free()
}

type counting struct {
	io.ReadWriteCloser
	requests int
}

func (c *counting) Write(message []byte) (int, error) {
	c.requests++
	return c.ReadWriteCloser.Write(message)
}

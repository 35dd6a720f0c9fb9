package gateway_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway"
	"github.com/colonnade-search/colonnade/internal/gateway/mapping"
	"github.com/colonnade-search/colonnade/internal/gateway/pipe"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

var protocols = []wire.Protocol{wire.WSP, wire.MCIS}

func (p *peer) either(wsp, mcis wire.Status) wire.Status {
	return map[wire.Protocol]wire.Status{wire.WSP: wsp, wire.MCIS: mcis}[p.protocol]
}

func TestACallerLearnsOnlyOfTheFilesThatTheyMayRead(t *testing.T) {
	t.Parallel()
	w := newTree(t, map[string]string{"docs/public.txt": "plan", "docs/closed/inner.csv": "plan"})
	w.write(t, "docs/team.md", "plan", 0o640)
	w.write(t, "docs/private.log", "plan", 0o600)
	check(t, os.Chmod(w.path("docs/closed"), 0o700))
	w = w.index(t, 4).serve(t, gateway.Config{})
	for _, c := range []struct {
		caller pipe.Caller
		want   []string
	}{
		{administrator, []string{".csv", ".log", ".md", ".txt"}}, {colleague, []string{".md", ".txt"}}, {stranger, []string{".txt"}},
	} {
		p, n := w.connect(t, wire.WSP, c.caller), uint32(len(c.want))
		query := sortedBy(word("plan"), extension)
		query.Options, query.Categories = wire.OptionRowsetEvents, []wire.Category{{}}
		cursors := p.start(query, entryID)
		equal(t, "the files", len(p.rest(0)), len(c.want))
		equal(t, "the status", p.ask(wire.GetQueryStatusEx, &wire.QueryStatusExIn{Cursor: p.cursor}).words()[1:7], []uint32{n, 0, n, n, 0, n})
		equal(t, "the statistics", p.ask(wire.GetScopeStatistics, nil).words(), []uint32{n, 0, 0})
		state := p.ask(wire.CIState, &wire.State{Size: wire.StateSize}).words()
		equal(t, "the documents of the catalog", state[9], n)
		equal(t, "whether its keys are counted", state[12] > 0, c.caller.UID == 0)
		equal(t, "a number that only another user has", p.fetch(4, name, 100).Absent(), c.caller.UID != 0)
		p.bind(cursors[0], wire.Column{Property: extension})
		equal(t, "the groups", p.rest(0), c.want)
	}

	p := w.connect(t, wire.WSP, colleague)
	check(t, os.Chmod(w.path("docs/team.md"), 0o600))
	eventually(t, "the file is closed", func() bool { return p.find(word("plan")) == "public.txt" })
	equal(t, "its contents, by the number from before", p.fetch(1, contents, 100), wire.Variant{})

	guest := pipe.Caller{UID: 65534, GIDs: []uint32{65534}, Anonymous: true}
	for _, protocol := range protocols {
		p := w.open(t, protocol, guest)
		p.refused(p.either(wire.AccessDenied, wire.StatusAccessDenied), wire.Connect, p.hello("system"))
	}
	open := w.serve(t, gateway.Config{AllowAnonymous: true})
	equal(t, "a guest who is allowed", open.connect(t, wire.WSP, guest).find(word("plan")), "public.txt")
	guest.UID = 0
	open.connect(t, wire.MCIS, guest).refused(wire.StatusAccessDenied, wire.ForceMerge, &wire.Word{Value: 1})
}

func TestBadMessagesGetTheirErrorsAndHarmNobody(t *testing.T) {
	t.Parallel()
	w := newWorld(t, map[string]string{"docs/a.txt": "word"})
	bystander := w.connect(t, wire.WSP, colleague)
	bystander.start(sortedBy(word("word"), name), name)
	for _, protocol := range protocols {
		t.Run("out of order in "+protocol.String(), func(t *testing.T) { outOfOrder(t, w.open(t, protocol, stranger)) })
		t.Run("damaged in "+protocol.String(), func(t *testing.T) { damaged(t, w.connect(t, protocol, stranger)) })
	}

	conn := w.socket(t, wire.WSP)
	must(conn.Write([]byte("\x00\x00\x00\x04HTTP")))(t)
	if _, err := conn.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("a bad hand-over gave %v", err)
	}
	greedy := pipe.Caller{UID: 61003, GIDs: []uint32{61003}}
	for range 64 {
		w.connect(t, wire.WSP, greedy)
	}
	if _, err := pipe.Read(w.open(t, wire.WSP, greedy).conn); !errors.Is(err, io.EOF) {
		t.Errorf("one pipe too many gave %v", err)
	}
	equal(t, "the bystander's rows", bystander.rest(0), []string{"a.txt"})
}

func outOfOrder(t *testing.T, p *peer) {
	query, next := sortedBy(word("word"), name), wire.Seek{Kind: wire.SeekNext}
	p.refused(wire.InvalidParameter, 0x99, nil)
	p.refused(wire.InvalidParameter, wire.SendNotify, nil)
	p.refused(wire.InvalidParameter, wire.CreateQuery, query)
	p.refused(wire.InvalidParameter, wire.CIState, &wire.State{Size: wire.StateSize})
	p.refused(p.either(wire.InvalidArgument, wire.InvalidParameter), wire.FindIndices, &wire.FindIndicesIn{})
	p.refused(p.either(wire.InvalidParameter, wire.StatusAccessDenied), wire.SetCatalogState, &wire.SetCatalogStateIn{})
	equal(t, "another catalog", p.exchange(p.message(wire.Connect, p.hello("web"))).status(), p.either(wire.CatalogNotFound, wire.NoCatalog))

	hello := p.message(wire.Connect, p.hello("System"))
	hello[8]++
	equal(t, "a wrong checksum", p.exchange(hello).status(), wire.InvalidParameter)
	old := p.hello("System")
	old.Version = 5
	p.refused(p.either(wire.InvalidParameterMix, wire.InvalidParameter), wire.Connect, old)
	p.connect().refused(wire.InvalidParameter, wire.Connect, p.hello("System"))
	p.refused(wire.InvalidParameter, wire.CIState, &wire.State{})
	p.refused(wire.InvalidParameter, wire.GetNotify, nil)
	p.refused(p.either(wire.Fail, wire.InvalidParameter), wire.GetQueryStatus, &wire.Word{Value: 1})

	unsigned := p.message(wire.CreateQuery, &wire.CreateQueryIn{Restriction: new(is(unknown, "a"))})
	clear(unsigned[8:12])
	equal(t, "no checksum", p.exchange(unsigned).status(), p.either(wire.NotFound, wire.InvalidParameter))
	p.cursor, p.columns = p.ask(wire.CreateQuery, query).words()[2], 1
	p.refused(wire.InvalidParameter, wire.CreateQuery, query)
	p.refused(wire.BadBindings, wire.SetBindings, &wire.SetBindingsIn{Cursor: p.cursor, RowSize: 8, Columns: []wire.Column{{Type: wire.I4}}})
	p.refused(p.either(wire.Unexpected, wire.Fail), wire.GetRows, p.rowsRequest(1, next))
	p.refused(p.either(wire.BadBookmark, wire.Fail), wire.GetApproximatePosition, &wire.PositionIn{Cursor: p.cursor, Bookmark: 9})
	p.refused(p.either(wire.BadChapter, wire.Fail), wire.RestartPosition, &wire.RestartPositionIn{Cursor: p.cursor, Chapter: 9})
	p.refused(p.either(wire.InvalidParameter, wire.Fail), wire.StopAsynch, &wire.Word{Value: p.cursor})
	p.bind(p.cursor, wire.Column{Property: name})
	large := p.rowsRequest(1, next)
	large.BufferSize++
	p.refused(wire.InvalidParameter, wire.GetRows, large)

	p.cursor++
	p.refused(wire.Fail, wire.RatioFinished, &wire.RatioFinishedIn{Cursor: p.cursor})
	p.refused(wire.Fail, wire.SetBindings, &wire.SetBindingsIn{Cursor: p.cursor})
	p.refused(p.either(wire.InvalidParameter, wire.Fail), wire.GetRows, p.rowsRequest(1, next))
	p.refused(p.either(wire.InvalidParameter, wire.Fail), wire.FreeCursor, &wire.Word{Value: p.cursor})
	p.cursor--
	equal(t, "the rows after all that", p.rest(0), []string{"a.txt"})

	check(t, pipe.Write(p.conn, p.message(wire.Disconnect, nil)))
	query.Options = wire.OptionAsynchronous
	if p.connect().start(query, name); p.protocol == wire.MCIS {
		p.ask(wire.StopAsynch, &wire.Word{Value: p.cursor})
	}
	equal(t, "the rows of a second connection", p.rest(0), []string{"a.txt"})
}

// damaged wants a reply to each message, whatever has become of it.
func damaged(t *testing.T, p *peer) {
	for _, message := range [][]byte{nil, {0xCA}, make([]byte, 15), slices.Repeat([]byte{0xFF}, 0xFFFF)} {
		equal(t, "a scrap", p.exchange(message).status(), wire.InvalidParameter)
	}
	query := sortedBy(word("word"), name, size)
	query.Categories = []wire.Category{{Columns: []uint32{1}}}
	p.start(query, name, entryID)
	for kind, body := range map[wire.Kind]wire.Body{
		wire.GetRows:                p.rowsRequest(2, wire.Seek{Kind: wire.SeekAt, Bookmark: 2}),
		wire.FetchValue:             &wire.FetchValueIn{Document: 1, Chunk: 8, Property: &name},
		wire.CompareBookmarks:       &wire.CompareBookmarksIn{Cursor: p.cursor, Chapter: 1, First: 2, Second: 2},
		wire.GetApproximatePosition: &wire.PositionIn{Cursor: p.cursor, Chapter: 1, Bookmark: 2},
		wire.FindIndices:            &wire.FindIndicesIn{Documents: []uint32{1}, Previous: []uint32{1}},
	} {
		random := rand.New(rand.NewPCG(1, uint64(kind)))
		for range 100 {
			message := p.message(kind, body)
			le.PutUint32(message[16+4*random.IntN(len(message)/4-4):], []uint32{0, 1, 3, 4, 0x4000, 1 << 31, 1<<32 - 3, 1<<32 - 1}[random.IntN(8)])
			equal(t, "the kind of the reply", p.exchange(signed(message)).kind(), kind)
		}
	}
}

func TestTheGatewayTellsOfItsStates(t *testing.T) {
	t.Parallel()
	w := newTree(t, map[string]string{"docs/a.txt": "word"}).index(t, 1)
	w.indexer.Kill()
	w = w.serve(t, gateway.Config{})
	p := w.open(t, wire.WSP, stranger)
	p.refused(wire.NotInitialized, wire.Connect, p.hello("system"))
	check(t, w.indexer.Restart())
	check(t, w.indexer.WaitReady(t.Context()))
	w.waitFor(t, 1)
	p.connect().start(&wire.CreateQueryIn{}, name)

	// A cursor does not outlive its indexer. The connection does.
	check(t, w.indexer.Stop(t.Context()))
	check(t, w.indexer.Restart())
	w.waitFor(t, 1)
	p.refused(wire.Fail, wire.GetRows, p.rowsRequest(1, wire.Seek{Kind: wire.SeekNext}))
	p.free()
	equal(t, "a new query", p.find(word("word")), "a.txt")

	w.stop()
	eventually(t, "the gateway shuts down", func() bool { return p.exchange(p.message(wire.GetScopeStatistics, nil)).status() == wire.Shutdown })
	if _, err := p.conn.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("in the end, the pipe gave %v", err)
	}
}

func TestAnAdministratorManagesTheCatalog(t *testing.T) {
	t.Parallel()
	w := newWorld(t, map[string]string{"docs/a.txt": "word"})
	user, admin := w.connect(t, wire.MCIS, colleague), w.open(t, wire.MCIS, administrator)
	state := func(n uint32) *wire.SetCatalogStateIn {
		return &wire.SetCatalogStateIn{Partition: 1, State: n, Catalog: "SYSTEM"}
	}
	set := func(n, old uint32) {
		t.Helper()
		equal(t, "the old state", admin.ask(wire.SetCatalogState, state(n)).words(), []uint32{old})
	}
	user.refused(wire.StatusAccessDenied, wire.SetCatalogState, state(wire.CatalogStopped))
	user.refused(wire.StatusAccessDenied, wire.ForceMerge, &wire.Word{Value: 1})
	user.refused(wire.StatusAccessDenied, wire.UpdateDocuments, &wire.UpdateDocumentsIn{})
	admin.refused(wire.InvalidParameter, wire.ForceMerge, &wire.Word{Value: 1})
	admin.refused(wire.InvalidParameter, wire.SetCatalogState, state(3))
	admin.refused(wire.InvalidParameter, wire.SetCatalogState, &wire.SetCatalogStateIn{Partition: 1, State: 1, Catalog: "web"})

	set(wire.CatalogNoQuery, wire.CatalogWritable)
	user.refused(wire.NoQuery, wire.CreateQuery, &wire.CreateQueryIn{})
	set(wire.CatalogStopped, wire.CatalogWritable|wire.CatalogNoQuery)
	set(wire.CatalogAllOpened, 0)
	admin.refused(wire.NoCatalog, wire.Connect, admin.hello("system"))
	set(wire.CatalogReadOnly, wire.CatalogStopped)
	set(wire.CatalogGetState, wire.CatalogReadOnly)
	equal(t, "a search while it is read-only", user.find(word("word")), "a.txt")
	set(wire.CatalogWritable, wire.CatalogReadOnly)
	set(wire.CatalogAllOpened, 1)

	figures := func() []uint32 { return admin.ask(wire.CIState, &wire.State{Size: wire.StateSize}).words() }
	admin.connect()
	before := figures()
	equal(t, "the documents outside the master index", before[5], 1)
	admin.ask(wire.ForceMerge, &wire.Word{Value: 1})
	eventually(t, "the merge is done", func() bool { return figures()[5] == 0 })
	admin.refused(wire.InvalidParameter, wire.UpdateDocuments, &wire.UpdateDocumentsIn{HasPath: true, Path: `\\host\unshared`})
	admin.ask(wire.UpdateDocuments, &wire.UpdateDocumentsIn{Mode: 1, HasPath: true, Path: `\\host\docs`})
	eventually(t, "the file is read again", func() bool { return figures()[8] > before[8] })

	must(w.client.Declare(t.Context(), client.Collection{Name: client.FilesCollection, Locations: []client.Location{{Path: w.path("docs")}}}))(t)
	w.write(t, "spare/b.txt", "word", 0o644)
	admin.ask(wire.UpdateDocuments, &wire.UpdateDocumentsIn{HasPath: true, Path: `\\host\spare`})
	eventually(t, "the new location is indexed", func() bool { return user.find(word("word")) == "a.txt b.txt" })
}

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
}

func TestAPipeThatIsDroppedLeavesNothingInTheIndexer(t *testing.T) {
	t.Parallel()
	w := newWorld(t, map[string]string{"docs/a.txt": "word"})
	holds := func(n int) func() bool {
		return func() bool {
			response := must(http.Get(w.indexer.URL + "/metrics"))(t)
			defer func() { _ = response.Body.Close() }()
			gauge := regexp.MustCompile(fmt.Sprintf(`(?m)^colonnade_(cursors|watches)(\{.*\})? %d$`, n))
			return len(gauge.FindAll(must(io.ReadAll(response.Body))(t), -1)) == 2
		}
	}
	p := w.connect(t, wire.WSP, stranger)
	p.start(&wire.CreateQueryIn{Options: wire.OptionRowsetEvents}, name)
	eventually(t, "there is a cursor and a watch", holds(1))
	check(t, p.conn.Close())
	eventually(t, "both are gone", holds(0))

	// Some of these end while the indexer opens the cursor.
	for i := range 120 {
		p := w.connect(t, wire.WSP, pipe.Caller{UID: 62000 + uint32(i), GIDs: []uint32{62000}})
		check(t, pipe.Write(p.conn, p.message(wire.CreateQuery, &wire.CreateQueryIn{})))
		time.Sleep(time.Duration(i%30) * 50 * time.Microsecond)
		check(t, p.conn.Close())
	}
	eventually(t, "the cursors of unfinished queries are gone", holds(0))
}

func TestASearchIsAnsweredWhileAColumnHasNoMaster(t *testing.T) {
	t.Parallel()
	w := newTree(t, map[string]string{"docs/a.txt": "word"})
	w.write(t, "docs/private.txt", "word", 0o600)
	cluster := localcluster.New(t, localcluster.Config{Columns: 1, Rows: 2, Args: []string{"--file-root", w.root}})
	check(t, cluster.WaitSettled(t.Context()))
	master := must(cluster.Master(t.Context(), 0))(t)
	backup := cluster.Row(0, 0)
	if backup == master {
		backup = cluster.Row(0, 1)
	}
	w.client = backup.Client
	must(w.client.Declare(t.Context(), client.Collection{Name: client.FilesCollection, Locations: []client.Location{{Path: w.root}}}))(t)
	w.waitFor(t, 2)
	w = w.serve(t, gateway.Config{})
	equal(t, "with a master", w.connect(t, wire.WSP, stranger).find(word("word")), "a.txt")
	cluster.Witness(0).Kill()
	master.Kill()
	p := w.connect(t, wire.WSP, stranger)
	eventually(t, "the answer is out of date", func() bool {
		p.start(sortedBy(word("word"), name), name)
		return p.ask(wire.GetQueryStatus, &wire.Word{Value: p.cursor}).words()[0]&wire.QueryOutOfDate != 0 || p.free() == nil
	})
	equal(t, "the status", p.ask(wire.GetQueryStatusEx, &wire.QueryStatusExIn{Cursor: p.cursor}).words()[:3], []uint32{wire.QueryDone | wire.QueryOutOfDate, 1, 0})
	equal(t, "the rows", p.rest(0), []string{"a.txt"})
}

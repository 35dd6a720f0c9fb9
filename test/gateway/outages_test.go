package gateway_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway"
	"github.com/colonnade-search/colonnade/internal/gateway/pipe"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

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
	p := w.serve(t, gateway.Config{}).open(t, wire.WSP, stranger)
	eventually(t, "a gateway that starts now is running", func() bool { return p.exchange(p.message(wire.GetNotify, nil)).status() != wire.NotInitialized })
	p.connect()
	eventually(t, "the answer is out of date", func() bool {
		p.start(sortedBy(word("word"), name), name)
		return p.ask(wire.GetQueryStatus, &wire.Word{Value: p.cursor}).words()[0]&wire.QueryOutOfDate != 0 || p.free() == nil
	})
	equal(t, "the status", p.ask(wire.GetQueryStatusEx, &wire.QueryStatusExIn{Cursor: p.cursor}).words()[:3], []uint32{wire.QueryDone | wire.QueryOutOfDate, 1, 0})
	equal(t, "the rows", p.rest(0), []string{"a.txt"})
}

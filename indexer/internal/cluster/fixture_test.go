package cluster

import (
	"errors"
	"log/slog"
	"strings"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/sensor"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
	"github.com/colonnade-search/colonnade/indexer/internal/transport"
)

func TestMain(m *testing.M) {
	// The store's compressors make their channels at their first use, which must not be under a test's own clock.
	var packer store.Packer
	packer.Add(slot.KeyOf([]byte("a")), []byte("a"), []byte("{}"))
	if err := packer.Finish().Each(func(store.Change) {}); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m)
}

// nowhere is an address that makes no URL, so nothing is dialled.
const nowhere = "no host:1"

// lone is the first row of a cluster, on a disk in memory.
type lone struct {
	*Router
	t      *testing.T
	memory *disktest.Memory
}

func planOf(columns ...[]string) client.Plan {
	plan := client.Plan{Settings: client.Settings{MasterMergeTime: client.NoNightlyMerge}}
	for _, rows := range columns {
		plan.Columns = append(plan.Columns, client.ColumnPlan{Rows: rows})
	}
	return plan
}

func found(t *testing.T, plan client.Plan) *lone {
	t.Helper()
	l := &lone{t: t, memory: disktest.New()}
	machine := sensor.Real()
	machine.Root = fstest.MapFS{}
	row, err := column.New(column.Config{Network: transport.NewClient(nil), Dir: l.memory.Dir(), Seat: state.Seat{Cluster: "test"}, Machine: machine, Logger: slog.New(slog.DiscardHandler)})
	l.ok(err)
	t.Cleanup(row.Close)
	l.Router = NewRouter(row)
	l.ok(row.Found(client.Founding{MemberID: row.Status().MemberID, ClusterID: "id", Plan: plan}))
	return l
}

// alone runs a test on a whole cluster of one row, with one document in the collection "c".
// Its clock moves only while all goroutines wait, so times are exact and cost nothing.
func alone(t *testing.T, test func(*testing.T, *lone)) {
	synctest.Test(t, func(t *testing.T) {
		l := found(t, planOf([]string{nowhere}))
		l.ok(errors.Join(l.row.AwaitMaster(t.Context()), l.feed(Feed{WaitVisible: true}, `{"id":"a","text":"ant"}`)))
		test(t, l)
	})
}

func (l *lone) ok(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

func (l *lone) feed(feed Feed, lines string) error {
	feed.Collection, feed.Body, feed.Size = "c", strings.NewReader(lines), int64(len(lines))
	_, err := l.Feed(l.t.Context(), feed)
	return err
}

func (l *lone) get(id string) error {
	return l.GetDocument(l.t.Context(), "c", []byte(id), func([]byte, uint64) {})
}

// hang holds up the syncs of the files whose path has the part, until the test ends.
func (l *lone) hang(part string) {
	l.memory.BeforeSync(func(path string) error {
		if strings.Contains(path, part) {
			<-l.t.Context().Done()
		}
		return nil
	})
}

// refused checks a request's error, and that it comes after the wait and within one more retry.
func (l *lone) refused(wait time.Duration, code errcode.Code, cause string, request func() error) {
	l.t.Helper()
	started := time.Now()
	err := request()
	if took := time.Since(started); !errcode.Is(err, code) || !strings.Contains(err.Error(), cause) || took < wait || took > wait+retryInterval {
		l.t.Errorf("got %v after %v; want %s with %q after %v", err, took, code, cause, wait)
	}
}

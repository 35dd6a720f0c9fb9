package native

import (
	"errors"
	"log/slog"
	"net/http"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/sensor"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/transport"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// loneHandler serves a cluster of one row, in memory.
func loneHandler(t *testing.T) http.Handler {
	row, err := column.New(column.Config{
		Network: transport.NewClient(nil),
		Dir:     disktest.New().Dir(), Seat: state.Seat{Cluster: "test"}, Machine: sensor.Real(), Logger: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(row.Close)
	handler := New(row, cluster.NewRouter(row), nil, Config{Leaving: new(atomic.Bool)})
	plan := client.Plan{Columns: []client.ColumnPlan{{Rows: []string{"localhost:0"}}}}
	if err := errors.Join(row.Found(client.Founding{MemberID: row.Status().MemberID, ClusterID: "id", Plan: plan}), row.AwaitMaster(t.Context())); err != nil {
		t.Fatal(err)
	}
	return handler
}

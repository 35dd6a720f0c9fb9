package column

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/base/sensor"
	"github.com/colonnade-search/colonnade/indexer/internal/column/membership"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// Config says which seat a Row fills.
type Config struct {
	Dir  disk.Dir
	Seat state.Seat
	// Port is that of the HTTP API, for the status.
	Port int
	// MemoryLimit is in bytes, or 0 for none.
	MemoryLimit int64
	Machine     sensor.Machine
	Logger      *slog.Logger
	// Network carries calls to other indexers.
	Network rpc.Network
	// Crawler is nil if no locations are scanned.
	Crawler Crawler
}

// Seat returns the row's seat.
func (row *Row) Seat() state.Seat { return row.config.Seat }

// Leave makes the row unready, and hands over if it is the master. It goes on serving.
func (row *Row) Leave(ctx context.Context) {
	row.Leaving.Store(true)
	if r := row.current(); r != nil {
		r.handOver(ctx)
	}
}

// Ready reports whether the row has caught up with its column and is not leaving.
func (row *Row) Ready() bool {
	r := row.current()
	return r != nil && r.Ready()
}

// InTouch reports whether a majority of the row's column has lately confirmed its master, and the row has heard so.
func (row *Row) InTouch() bool {
	r := row.current()
	return r != nil && r.Lease.Valid()
}

// AwaitMaster returns once this row is the master of a formed column.
func (row *Row) AwaitMaster(ctx context.Context) error {
	r, err := row.member()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(r.Alive, func() { cancel(context.Cause(r.Alive)) })()
	return r.Freshness.Until(ctx, func() bool { return r.master.Load() != nil && r.Admitted() && r.Lease.Valid() })
}

// Knowledge is what a row can tell a router without asking anyone.
type Knowledge struct {
	// Plan has no columns until the row has joined.
	Plan client.Plan
	// Master is the row number of its own column's master, or -1.
	Master int
	// Claim is its own column's.
	Claim state.Claim
}

// Knowledge returns what the row knows of the cluster.
func (row *Row) Knowledge() Knowledge {
	known := Knowledge{Master: -1}
	if r := row.current(); r != nil {
		g := r.Group()
		known.Plan, known.Claim = g.Plan, r.Claim(g)
		if place, ok := r.MasterPlace(); ok {
			known.Master = place.Row
		}
	}
	return known
}

// Schema returns the fields of a collection as this row has them. The version is 0 if it has never had it.
func (row *Row) Schema(name string) mapping.Mapping {
	if r := row.current(); r != nil {
		return r.Volume.MappingOf(name)
	}
	return mapping.Mapping{}
}

// Row is the indexer in a seat, be it a row or a witness. It outlives its volume's membership.
type Row struct {
	*membership.Lifecycle
	// Refused counts the documents that this indexer was sent and could not take.
	Refused atomic.Int64

	config  Config
	started time.Time
	rowsets *rowset.Keeper
}

// New reads the volume's identity, which is quick. The row serves little until Open.
func New(config Config) (row *Row, err error) {
	row = &Row{config: config, started: time.Now()}
	endpoint := rpc.NewEndpoint(config.Seat.String(), func() string { return row.Identity().ClusterID }, config.Network)
	h := replica.NewHost(endpoint, config.Logger, config.Machine, config.MemoryLimit)
	if row.Lifecycle, err = membership.NewLifecycle(h, config.Dir, config.Seat, row.openMember); err != nil {
		return nil, err
	}
	row.rowsets = rowset.NewKeeper(endpoint, config.MemoryLimit)
	row.register()
	return row, nil
}

// MemoryLimit is that of the Config.
func (row *Row) MemoryLimit() int64 { return row.config.MemoryLimit }

// Rowsets returns the keeper of the indexer's cursors and watches.
func (row *Row) Rowsets() *rowset.Keeper { return row.rowsets }

// Close stops the row. It saves nothing: a stop and a kill leave the same data, and both recover the same way.
func (row *Row) Close() {
	row.rowsets.Close()
	row.Lifecycle.Close()
	row.Endpoint.Close()
}

// current returns the running member, or nil.
func (row *Row) current() *member {
	r, _ := row.Running().(*member)
	return r
}

// member returns the running member, or else an error that sends the caller to another row.
func (row *Row) member() (*member, error) {
	r, err := row.Member()
	if err != nil {
		return nil, err
	}
	return r.(*member), nil
}

// master returns the running master, or else an error that sends the caller to another row.
func (row *Row) master() (*master, error) {
	r, err := row.member()
	if err != nil {
		return nil, err
	}
	if m := r.master.Load(); m != nil {
		return m, nil
	}
	return nil, r.Elsewhere("is not the master")
}

// ClusterVersion returns the cluster version as this row's column has recorded it.
func (row *Row) ClusterVersion() compat.Version {
	if r := row.current(); r != nil {
		return r.Group().ClusterVersion()
	}
	return compat.V1
}

// RequireVersion refuses a feature that the cluster version does not allow yet, after a short wait for it to rise.
// The feature is named in the plural, as in "conditional writes".
func (row *Row) RequireVersion(ctx context.Context, needed compat.Version, feature string) error {
	r, err := row.member()
	if err != nil {
		return errcode.Wrap(errcode.Unavailable, err)
	}
	return r.RequireVersion(ctx, needed, feature)
}

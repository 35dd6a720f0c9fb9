package column

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/base/sensor"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// Config says which seat a Row fills.
type Config struct {
	Dir  disk.Dir
	Seat Seat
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

// Row is the indexer in a seat, be it a row or a witness. It outlives its volume's membership.
type Row struct {
	// Endpoint serves the other indexers, and calls them.
	Endpoint *rpc.Endpoint
	// Refused counts the documents that this indexer was sent and could not take.
	Refused atomic.Int64

	*host
	config   Config
	started  time.Time
	identity atomic.Pointer[identity]
	replica  atomic.Pointer[replica]
	// wreck is the damage for which the replica does not run.
	wreck  atomic.Pointer[error]
	failed chan error

	// lifecycle is held to start or stop the replica.
	lifecycle sync.Mutex
	closed    bool
}

// New reads the volume's identity, which is quick. The row serves little until Open.
func New(config Config) (*Row, error) {
	row := &Row{config: config, started: time.Now(), failed: make(chan error, 1)}
	row.config.Dir.FS = disk.Strict(config.Dir.FS, row.fail)
	id, err := loadIdentity(row.config.Dir, config.Seat)
	if err != nil {
		return nil, err
	}
	row.identity.Store(&id)
	row.Endpoint = rpc.NewEndpoint(config.Seat.String(), func() string { return row.identity.Load().ClusterID }, config.Network)
	row.host = newHost(config, row.Endpoint)
	row.register()
	return row, nil
}

// Seat returns the row's seat.
func (row *Row) Seat() Seat { return row.config.Seat }

// MemoryLimit is that of the Config.
func (row *Row) MemoryLimit() int64 { return row.memoryLimit }

// Open recovers the volume and takes up its work, if it belongs to a column.
func (row *Row) Open() error {
	row.lifecycle.Lock()
	defer row.lifecycle.Unlock()
	if row.identity.Load().empty() || row.replica.Load() != nil || row.wreck.Load() != nil {
		return nil
	}
	return row.start()
}

// start runs the replica. A damaged volume is no error: the row stays up, so that its master can replace it.
func (row *Row) start() error {
	r, err := openReplica(row.host, row.config.Dir, *row.identity.Load())
	if err != nil {
		return row.unlessWrecked(err)
	}
	row.replica.Store(r)
	go func() { row.ended(r, r.run()) }()
	return nil
}

// ended deals with a replica that has stopped.
func (row *Row) ended(r *replica, err error) {
	if !isDamage(err) && !errors.Is(err, errIndexDamaged) {
		row.fail(err)
		return
	}
	row.lifecycle.Lock()
	defer row.lifecycle.Unlock()
	switch {
	case !row.replica.CompareAndSwap(r, nil): // It was being halted anyway.
	case errors.Is(err, errIndexDamaged):
		row.fail(row.start())
	default:
		row.fail(row.unlessWrecked(err))
	}
}

func (row *Row) unlessWrecked(err error) error {
	if !isDamage(err) {
		return err
	}
	row.wreck.Store(&err)
	row.journal.note(true, "VolumeDamaged", "%s", damageMessage(row.config.Seat, err))
	// No checksum would tell the next start.
	if errors.Is(err, consensus.ErrForgetful) {
		return row.config.Dir.Write(forgetfulName, func(io.Writer) error { return nil })
	}
	return nil
}

func (row *Row) fail(err error) {
	if err != nil {
		select {
		case row.failed <- err:
		default:
		}
	}
}

func (row *Row) halt() {
	if r := row.replica.Swap(nil); r != nil {
		r.stop(errStopped)
		<-r.done
	}
}

// Failed delivers an error after which the process must end.
func (row *Row) Failed() <-chan error { return row.failed }

// Leave makes the row unready, and hands over if it is the master. It goes on serving.
func (row *Row) Leave(ctx context.Context) {
	row.leaving.Store(true)
	if r := row.replica.Load(); r != nil {
		r.handOver(ctx)
	}
}

// Close stops the row. It saves nothing: a stop and a kill leave the same data, and both recover the same way.
func (row *Row) Close() {
	row.lifecycle.Lock()
	defer row.lifecycle.Unlock()
	row.closed = true
	row.rowsets.Close()
	row.halt()
	row.Endpoint.Close()
}

// Ready reports whether the row has caught up with its column and is not leaving.
func (row *Row) Ready() bool {
	r := row.replica.Load()
	return r != nil && r.ready()
}

// InTouch reports whether a majority of the row's column has lately confirmed its master, and the row has heard so.
func (row *Row) InTouch() bool {
	r := row.replica.Load()
	return r != nil && r.lease.valid()
}

// AwaitMaster returns once this row is the master of a formed column.
func (row *Row) AwaitMaster(ctx context.Context) error {
	r, err := row.member()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(r.ctx, func() { cancel(context.Cause(r.ctx)) })()
	return r.freshness.Until(ctx, func() bool { return r.master.Load() != nil && r.admitted() && r.lease.valid() })
}

// member returns the running replica.
func (row *Row) member() (*replica, error) {
	if r := row.replica.Load(); r != nil {
		return r, nil
	}
	if err := row.damage(); err != nil {
		return nil, errcode.Errorf(errcode.Elsewhere, "%s cannot use its volume: %v", row.config.Seat, err)
	}
	if row.identity.Load().empty() {
		return nil, errcode.Errorf(errcode.Elsewhere, "%s has not joined its column yet", row.config.Seat)
	}
	return nil, errcode.Errorf(errcode.Elsewhere, "%s is starting or stopping", row.config.Seat)
}

// Knowledge is what a row can tell a router without asking anyone.
type Knowledge struct {
	// Plan has no columns until the row has joined.
	Plan client.Plan
	// Master is the row number of its own column's master, or -1.
	Master int
	// Claim is its own column's.
	Claim Claim
}

// Knowledge returns what the row knows of the cluster.
func (row *Row) Knowledge() Knowledge {
	known := Knowledge{Master: -1}
	if r := row.replica.Load(); r != nil {
		g := r.state.group()
		known.Plan, known.Claim = g.Plan, r.claim(g)
		if place, ok := r.masterPlace(); ok {
			known.Master = place.Row
		}
	}
	return known
}

// Schema returns the fields of a collection as this row has them. The version is 0 if it has never had it.
func (row *Row) Schema(name string) mapping.Mapping {
	if r := row.replica.Load(); r != nil {
		return r.state.schemaOf(name)
	}
	return mapping.Mapping{}
}

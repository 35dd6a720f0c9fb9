package indexer

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/backup"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/panics"
	"github.com/colonnade-search/colonnade/indexer/internal/base/sensor"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/crawl"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/native"
	"github.com/colonnade-search/colonnade/indexer/internal/transport"
)

const (
	// lingerTime is how long a row goes on serving after it has handed over, for Services and clients to move away.
	lingerTime = 2 * time.Second
	// drainTime is how long a stop waits for requests that are under way.
	drainTime = 3 * time.Second
)

// Indexer is a running indexer.
type Indexer struct {
	lock        io.Closer
	row         *column.Row
	backups     *backup.Service
	crawler     *crawl.Service
	api, peers  *server
	credentials *credentials
	leaving     atomic.Bool
	// stopLoggingPanics takes this indexer's logger off the list of those that are told of bugs.
	stopLoggingPanics func()
	// failed delivers the error of a server that has stopped by itself.
	failed chan error
	done   chan struct{}
	err    error
}

// Start runs an indexer until ctx ends. It returns once the indexer has opened
// its data, and for a standalone one, once that takes writes.
func Start(ctx context.Context, config Config) (*Indexer, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	lock, err := disk.Lock(config.DataDir)
	if err != nil {
		return nil, err
	}
	ix := &Indexer{lock: lock, failed: make(chan error, 2), done: make(chan struct{})}
	if err := ix.open(ctx, config); err != nil {
		return nil, errors.Join(err, ix.close())
	}
	go func() {
		defer close(ix.done)
		select {
		case <-ctx.Done():
			ix.drain(context.WithoutCancel(ctx))
		case ix.err = <-ix.row.Failed():
		case ix.err = <-ix.failed:
		}
		ix.err = errors.Join(ix.err, ix.close())
	}()
	return ix, nil
}

// open serves before it recovers, so that probes are answered while a large volume is checked.
func (ix *Indexer) open(ctx context.Context, config Config) (err error) {
	seat, logger := config.seat(), cmp.Or(config.Logger, slog.Default())
	if !config.Standalone {
		logger = logger.With("seat", seat.String())
	}
	ix.stopLoggingPanics = panics.LogTo(logger)
	if ix.credentials, err = loadCredentials(ctx, config, logger); err != nil {
		return err
	}
	if ix.api, err = listen(ctx, config.Listen, clientRoom, logger); err != nil {
		return err
	}
	if !config.Standalone {
		if ix.peers, err = listen(ctx, config.PeerListen, peerRoom, logger); err != nil {
			return err
		}
	}
	if ix.crawler, err = config.newCrawler(logger); err != nil {
		return err
	}
	secure := ix.credentials.secure(ix.api, ix.peers)
	data := disk.Dir{FS: disk.OS, Path: config.DataDir}
	ix.row, err = column.New(column.Config{
		Dir: data, Seat: seat, Port: ix.api.listener.Addr().(*net.TCPAddr).Port, Logger: logger,
		MemoryLimit: config.MemoryLimit, Machine: sensor.Real(), Network: transport.NewClient(secure), Crawler: ix.crawler,
	})
	if err != nil {
		return err
	}
	router := cluster.NewRouter(ix.row)
	ix.backups = backup.New(ix.row, router, backup.Config{Dir: config.BackupDir, Data: data})
	guard := native.Guard{Tokens: ix.credentials.tokens, Certificates: ix.credentials.certificates, LocalOnly: config.localOnly()}
	handler := native.New(ix.row, router, ix.backups, native.Config{Guard: guard, Leaving: &ix.leaving, Files: ix.crawler.Roots})
	if config.Standalone {
		// Here a request that comes early waits in the socket's queue, instead of being refused.
		if err := ix.openStandalone(ctx); err != nil {
			return err
		}
		if err := ix.locate(ctx, router, config.Locations); err != nil {
			return err
		}
		ix.serve(ix.api, handler, guard.Knows)
		return nil
	}
	ix.serve(ix.api, handler, guard.Knows)
	// With TLS, only a member gets as far as a request.
	ix.serve(ix.peers, transport.NewServer(ix.row.Endpoint), func(*http.Request) bool { return true })
	return ix.row.Open()
}

// standalonePlan has one row. That calls itself without its address, so any will do.
func standalonePlan() client.Plan {
	return client.Plan{Columns: []client.ColumnPlan{{Rows: []string{"localhost:0"}}}}
}

func (ix *Indexer) openStandalone(ctx context.Context) error {
	if status := ix.row.Status(); status.Role == client.RoleEmpty {
		if err := ix.row.Found(client.Founding{MemberID: status.MemberID, ClusterID: status.MemberID, Plan: standalonePlan()}); err != nil {
			return err
		}
	}
	if err := ix.row.Open(); err != nil {
		return err
	}
	return ix.row.AwaitMaster(ctx)
}

func (ix *Indexer) serve(s *server, handler http.Handler, known func(*http.Request) bool) {
	s.Handler = ix.credentials.closeOutdated(handler)
	s.port.Attach(&s.Server, known)
	go func() { ix.failed <- s.Serve(s.listener) }()
}

// drain hands over, sends clients away, and lets the requests that are under way finish.
func (ix *Indexer) drain(ctx context.Context) {
	inService := ix.peers != nil && !ix.row.Seat().Witness && ix.row.Ready()
	ix.row.Leave(ctx)
	ix.leaving.Store(true)
	if inService {
		select {
		case <-time.After(lingerTime):
		case ix.err = <-ix.row.Failed():
			return
		}
	}
	ctx, cancel := context.WithTimeout(ctx, drainTime)
	defer cancel()
	for _, s := range []*server{ix.api, ix.peers} {
		if s != nil {
			_ = s.Shutdown(ctx) // close ends what is left.
		}
	}
}

func (ix *Indexer) close() error {
	for _, s := range []*server{ix.api, ix.peers} {
		if s != nil {
			_, _ = s.Close(), s.listener.Close() // One of the two finds the listener closed.
		}
	}
	if ix.row != nil {
		ix.backups.Close()
		ix.row.Close()
	}
	if ix.crawler != nil {
		ix.crawler.Close()
	}
	if ix.credentials != nil {
		ix.credentials.close()
	}
	ix.stopLoggingPanics()
	return ix.lock.Close()
}

// Addr returns the host:port of the HTTP API.
func (ix *Indexer) Addr() string { return ix.api.listener.Addr().String() }

// Wait returns when the indexer has stopped: with nil after its context ended, or else with what went wrong.
func (ix *Indexer) Wait() error {
	<-ix.done
	return ix.err
}

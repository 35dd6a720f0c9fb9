package indexer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net"
	"net/http"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/access"
	"github.com/colonnade-search/colonnade/indexer/internal/backup"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/crawl"
	"github.com/colonnade-search/colonnade/indexer/internal/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/httpapi"
	"github.com/colonnade-search/colonnade/indexer/internal/sensor"
)

const (
	// standaloneName is the cluster name of a standalone indexer.
	standaloneName = "local"
	// lingerTime is how long a row goes on serving after it has handed over, for Services and clients to move away.
	lingerTime = 2 * time.Second
	// drainTime is how long a stop waits for requests that are under way.
	drainTime = 3 * time.Second
)

var clusterName = regexp.MustCompile(`^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$`)

// Indexer is a running indexer.
type Indexer struct {
	lock       io.Closer
	row        *column.Row
	backups    *backup.Service
	crawler    *crawl.Service
	api, peers *server
	guard      *guard
	leaving    atomic.Bool
	// failed delivers the error of a server that has stopped by itself.
	failed chan error
	done   chan struct{}
	err    error
}

type server struct {
	http.Server
	listener net.Listener
}

// Start runs an indexer until ctx ends. It returns once the indexer has opened
// its data, and for a standalone one, once that takes writes.
func Start(ctx context.Context, config Config) (*Indexer, error) {
	seat, err := config.seat()
	if err != nil {
		return nil, err
	}
	ix := &Indexer{failed: make(chan error, 2), done: make(chan struct{})}
	if ix.lock, err = disk.Lock(config.DataDir); err != nil {
		return nil, err
	}
	if err := ix.open(ctx, config, seat); err != nil {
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

func (c Config) seat() (column.Seat, error) {
	seat := column.Seat{Cluster: c.Cluster, Column: c.Column, Place: column.Place{Row: c.Row}}
	if c.Witness {
		seat.Place = column.Place{Witness: true}
	}
	switch {
	case c.DataDir == "" || c.Listen == "":
		return seat, errors.New("an indexer needs a data directory and an address to listen on")
	case (c.TLSDir == "") != (c.TLSName == ""):
		return seat, errors.New("a directory of certificates and the name in them go together: give both or neither")
	case c.Standalone:
		return column.Seat{Cluster: standaloneName}, nil
	case c.PeerListen == "":
		return seat, errors.New("an indexer in a cluster needs an address for its peers")
	case !clusterName.MatchString(c.Cluster):
		return seat, fmt.Errorf("%q cannot name a cluster: use up to 63 lower-case letters, digits and inner hyphens", c.Cluster)
	case c.Column < 0 || c.Column >= client.MaxColumns || seat.Row < 0 || seat.Row >= client.MaxRows:
		return seat, fmt.Errorf("columns run from 0 to %d, and rows from 0 to %d", client.MaxColumns-1, client.MaxRows-1)
	}
	return seat, nil
}

// open serves before it recovers, so that probes are answered while a large volume is checked.
func (ix *Indexer) open(ctx context.Context, config Config, seat column.Seat) (err error) {
	logger := cmp.Or(config.Logger, slog.Default())
	if !config.Standalone {
		logger = logger.With("seat", seat.String())
	}
	if ix.guard, err = newGuard(ctx, config, logger); err != nil {
		return err
	}
	if ix.api, err = listen(ctx, config.Listen, logger); err != nil {
		return err
	}
	if !config.Standalone {
		if ix.peers, err = listen(ctx, config.PeerListen, logger); err != nil {
			return err
		}
	}
	if ix.crawler, err = config.newCrawler(logger); err != nil {
		return err
	}
	secure := ix.guard.secure(ix.api, ix.peers)
	data := disk.Dir{FS: disk.OS, Path: config.DataDir}
	ix.row, err = column.New(column.Config{
		Dir: data, Seat: seat, Port: ix.api.listener.Addr().(*net.TCPAddr).Port, Logger: logger,
		MemoryLimit: config.MemoryLimit, Machine: sensor.Real(), Secure: secure, Crawler: ix.crawler,
	})
	if err != nil {
		return err
	}
	router := cluster.NewRouter(ix.row)
	ix.backups = backup.New(ix.row, router, backup.Config{Dir: config.BackupDir, Data: data})
	handler := httpapi.New(ix.row, router, ix.backups, httpapi.Config{
		Tokens: ix.guard.tokens, Certificates: ix.guard.certificates, LocalOnly: config.localOnly(), Leaving: &ix.leaving,
		Files: ix.crawler.Roots,
	})
	if config.Standalone {
		// Here a request that comes early waits in the socket's queue, instead of being refused.
		if err := ix.openStandalone(ctx); err != nil {
			return err
		}
		if err := ix.locate(ctx, router, config.Locations); err != nil {
			return err
		}
		ix.serve(ix.api, handler)
		return nil
	}
	ix.serve(ix.api, handler)
	ix.serve(ix.peers, ix.row.Endpoint)
	return ix.row.Open()
}

func (ix *Indexer) openStandalone(ctx context.Context) error {
	if status := ix.row.Status(); status.Role == client.RoleEmpty {
		// The row calls itself without its address, so any will do.
		plan := client.Plan{Columns: []client.ColumnPlan{{Rows: []string{"localhost:0"}}}}
		if err := ix.row.Found(client.Founding{MemberID: status.MemberID, ClusterID: status.MemberID, Plan: plan}); err != nil {
			return err
		}
	}
	if err := ix.row.Open(); err != nil {
		return err
	}
	return ix.row.AwaitMaster(ctx)
}

func listen(ctx context.Context, address string, logger *slog.Logger) (*server, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return &server{listener: listener, Server: http.Server{
		ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 256 << 10,
		ErrorLog: log.New(serverLog{logger}, "", 0),
	}}, nil
}

// serverLog takes net/http's complaints. A caller that hangs up in a handshake has only found another row.
type serverLog struct{ *slog.Logger }

func (l serverLog) Write(line []byte) (int, error) {
	text := strings.TrimSpace(string(line))
	if strings.HasSuffix(text, "EOF") || strings.HasSuffix(text, "reset by peer") || strings.HasSuffix(text, "broken pipe") {
		l.Debug(text)
	} else {
		l.Warn(text)
	}
	return len(line), nil
}

func (ix *Indexer) serve(s *server, handler http.Handler) {
	s.Handler = ix.guard.closeOutdated(handler)
	if s == ix.api && ix.guard.tokens != nil {
		access.LimitStrangers(&s.Server, ix.guard.knows)
	}
	go func() { ix.failed <- s.Serve(s.listener) }()
}

// drain hands over, sends clients away, and lets the requests that are under way finish.
func (ix *Indexer) drain(ctx context.Context) {
	inService := ix.peers != nil && !ix.row.Seat().Witness && ix.row.Ready()
	ix.row.Leave(ctx)
	if ix.leaving.Store(true); inService {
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
	if ix.guard != nil {
		ix.guard.close()
	}
	return ix.lock.Close()
}

// Addr returns the host:port of the HTTP API.
func (ix *Indexer) Addr() string { return ix.api.listener.Addr().String() }

// Wait returns when the indexer has stopped: with nil after its context ended, or else with what went wrong.
func (ix *Indexer) Wait() error {
	<-ix.done
	return ix.err
}

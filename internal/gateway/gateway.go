// Package gateway owns the sessions of MS-WSP and MS-MCIS: it takes the search pipes that Samba hands
// over, and answers them from a cluster. A section number with no name is that of MS-WSP.
package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/mapping"
	"github.com/colonnade-search/colonnade/internal/gateway/pipe"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

const (
	maxPipes = 1024
	// maxArranging bounds the queries that hold their sort keys in memory at one time.
	maxArranging = 4

	handoverTimeout = 10 * time.Second
	probeTimeout    = 3 * time.Second
	// shutdownGrace is how long open pipes are told of a shutdown before they are closed.
	shutdownGrace = 2 * time.Second
)

// The names of the sockets, which are those of the pipes in lower case.
var socketNames = map[wire.Protocol]string{wire.WSP: "msftewds", wire.MCIS: "ci_skads"}

// The catalogs that clients ask for unless they are told otherwise.
var usualCatalogs = []string{`windows\systemindex`, "systemindex", "system"}

// Config says what a gateway serves.
type Config struct {
	Client *client.Client
	// SocketDir is the directory np in Samba's "ncalrpc dir".
	SocketDir string
	Shares    []mapping.Share
	// Collection answers for the usual catalogs, and Catalogs gives the collection of each further one.
	Collection string
	Catalogs   map[string]string
	// AllowAnonymous admits guests, with the rights of Samba's guest account.
	AllowAnonymous bool
	// Timeout bounds the work for one message.
	Timeout time.Duration
	Logger  *slog.Logger
}

// The states of MS-MCIS 3.1.1.
const (
	notInitialized int32 = iota
	running
	shuttingDown
)

// Gateway is a server that listens.
type Gateway struct {
	config Config
	// catalogs has its names in lower case.
	catalogs  map[string]string
	listeners map[wire.Protocol]net.Listener
	state     atomic.Int32
	accounts  accounts
	// These hold a token for each open pipe, and for each query that is being arranged.
	pipes, arranging chan struct{}
}

// Listen makes the sockets. [Gateway.Serve] must follow.
func Listen(ctx context.Context, config Config) (_ *Gateway, err error) {
	if config.Shares, err = mapping.CheckShares(config.Shares); err != nil {
		return nil, err
	}
	config.Collection = cmp.Or(config.Collection, client.FilesCollection)
	config.Timeout = cmp.Or(config.Timeout, time.Minute)
	config.Logger = cmp.Or(config.Logger, slog.Default())
	g := &Gateway{
		config: config, catalogs: map[string]string{}, listeners: map[wire.Protocol]net.Listener{},
		pipes: make(chan struct{}, maxPipes), arranging: make(chan struct{}, maxArranging),
	}
	for _, name := range append(usualCatalogs, config.Collection) {
		g.catalogs[strings.ToLower(name)] = config.Collection
	}
	for name, collection := range config.Catalogs {
		g.catalogs[strings.ToLower(name)] = collection
	}
	for protocol, name := range socketNames {
		listener, err := pipe.Listen(ctx, config.SocketDir, name)
		if err != nil {
			g.stopListening()
			return nil, fmt.Errorf("listening for %s: %w", protocol, err)
		}
		g.listeners[protocol] = listener
	}
	if pipe.Exposed(config.SocketDir) {
		config.Logger.Warn("other users can replace the sockets, and so get the session keys of Samba's users; give the directory the mode 0700", "dir", config.SocketDir)
	}
	return g, nil
}

func (g *Gateway) stopListening() {
	for _, listener := range g.listeners {
		_ = listener.Close()
	}
}

// Serve answers until ctx ends, and returns when all that its clients held is released.
func (g *Gateway) Serve(ctx context.Context) {
	sessions, endSessions := context.WithCancel(context.WithoutCancel(ctx))
	defer endSessions()
	var all sync.WaitGroup
	for protocol, listener := range g.listeners {
		all.Go(func() { g.accept(sessions, listener, protocol, &all) })
	}
	if err := g.checkState(ctx); err != nil && ctx.Err() == nil {
		g.config.Logger.Warn("searches are refused until an indexer answers", "error", err)
	}
	<-ctx.Done()
	g.state.Store(shuttingDown)
	g.stopListening()
	defer time.AfterFunc(shutdownGrace, endSessions).Stop()
	all.Wait()
}

func (g *Gateway) accept(ctx context.Context, listener net.Listener, protocol wire.Protocol, all *sync.WaitGroup) {
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			g.config.Logger.Warn("a pipe could not be accepted", "error", err)
			time.Sleep(100 * time.Millisecond) // Files or memory are short.
			continue
		}
		select {
		case g.pipes <- struct{}{}:
			all.Go(func() {
				defer func() { <-g.pipes }()
				g.attend(ctx, conn, protocol)
			})
		default:
			g.config.Logger.Warn("a pipe is refused, since too many are open", "limit", maxPipes)
			_ = conn.Close()
		}
	}
}

// attend serves one pipe to its end.
func (g *Gateway) attend(ctx context.Context, conn net.Conn, protocol wire.Protocol) {
	defer func() {
		if fault := recover(); fault != nil {
			g.config.Logger.Error("a fault of the gateway has ended a session", "fault", fault, "stack", string(debug.Stack()))
		}
	}()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = conn.Close() })

	_ = conn.SetDeadline(time.Now().Add(handoverTimeout))
	caller, err := pipe.Accept(conn)
	if err != nil {
		if !errors.Is(err, pipe.ErrSilent) {
			g.config.Logger.Warn("a pipe was not handed over", "error", err)
		}
		return
	}
	_ = conn.SetDeadline(time.Time{})
	log := g.config.Logger.With("protocol", protocol.String(), "uid", caller.UID)
	account, ok := g.accounts.enter(caller)
	if !ok {
		log.Warn("a pipe is refused, since its user has too many open", "limit", maxUserPipes)
		return
	}
	defer g.accounts.leave(account)
	s := &session{Gateway: g, protocol: protocol, caller: caller, account: account, conn: conn, log: log}
	s.run(ctx, cancel)
}

// checkState fails unless the gateway is running, which it is from the first answer of an indexer.
func (g *Gateway) checkState(ctx context.Context) error {
	if g.state.Load() == notInitialized {
		ctx, cancel := context.WithTimeout(ctx, probeTimeout)
		defer cancel()
		// Any row answers a search, with or without a master. A collection that is missing or stopped is for each client to hear of.
		_, err := g.config.Client.Query(ctx, g.config.Collection, client.SearchRequest{Selection: client.Selection{Query: &client.Query{Op: client.OpNone}}})
		if status := httpStatus(err); err != nil && status != http.StatusNotFound && status != http.StatusConflict {
			return wire.NotInitialized.Because("%v", err)
		}
		g.state.CompareAndSwap(notInitialized, running)
	}
	if g.state.Load() == shuttingDown {
		return wire.Shutdown
	}
	return nil
}

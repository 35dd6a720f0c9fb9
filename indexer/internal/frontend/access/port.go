package access

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/client"
)

// A client probes with no token, keeps the connection, and may send a write on it at any time. To cut it then
// would leave that write's outcome unknown. So more time passes between these two than clients keep an idle connection.
const (
	// strangerReuse is the age from which a stranger's connection ends with its next reply.
	strangerReuse = 10 * time.Second
	// strangerLife is the age at which it is cut, whatever it is doing. Timeouts for single steps
	// would not do: a caller can repeat a step, and net/http answers some requests itself, with none.
	strangerLife = 2 * time.Minute
)

// maxStrangerBytes bounds the unanswered requests of all strangers of a port, since the server holds their headers in memory.
const maxStrangerBytes = 8 << 20

// Room is the most connections that a port keeps open. Each is a stranger's until it has brought a request with
// good credentials, and a known caller's from then on. Neither kind takes room from the other, so a probe always gets in.
type Room struct{ Strangers, Known int }

// Within shrinks a room, if need be, to so many connections in all.
func (r Room) Within(connections int) Room {
	if all := r.Strangers + r.Known; all > connections {
		return Room{Strangers: max(r.Strangers*connections/all, 1), Known: max(r.Known*connections/all, 1)}
	}
	return r
}

// Port is a listener that holds its connections to a [Room]. TLS goes on top of it, so that a handshake counts too.
type Port struct {
	net.Listener
	room   Room
	logger *slog.Logger
	// clock ticks at each arrival and each reply.
	clock atomic.Int64

	mu               sync.Mutex
	strangers, known visits
	// unanswered is the sum of the strangers'.
	unanswered int
	complained time.Time
}

// NewPort wraps a listener. [Port.Attach] must follow.
func NewPort(inner net.Listener, room Room, logger *slog.Logger) *Port {
	return &Port{Listener: inner, room: room, logger: logger, strangers: visits{}, known: visits{}}
}

// Accept never waits for room: the oldest stranger gives way.
func (p *Port) Accept() (net.Conn, error) {
	conn, err := p.Listener.Accept()
	if err != nil {
		return nil, err
	}
	v := &visit{Conn: conn, port: p, began: time.Now(), arrival: p.clock.Add(1)}
	var oldest *visit
	p.mu.Lock()
	if len(p.strangers) >= p.room.Strangers {
		oldest = p.strangers.least(func(v *visit) int64 { return v.arrival })
		p.evict(oldest, "too many connections have shown no credentials, so the oldest are closed", p.room.Strangers)
	}
	p.strangers[v], v.life = true, time.AfterFunc(strangerLife, func() { _ = v.Close() })
	p.mu.Unlock()
	oldest.hangUp()
	return v, nil
}

// Attach ties the port to the server that serves it, whose handler must be set. known reports whether a request has good credentials.
func (p *Port) Attach(server *http.Server, known func(*http.Request) bool) {
	server.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		return context.WithValue(ctx, visitKey{}, visitOf(conn))
	}
	server.ConnState = func(conn net.Conn, state http.ConnState) {
		switch v := visitOf(conn); state {
		case http.StateActive:
			v.idleSince.Store(busy)
		case http.StateIdle:
			v.idleSince.Store(p.clock.Add(1))
			if !v.known.Load() {
				p.answered(v)
			}
		}
	}
	next := server.Handler
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch v := r.Context().Value(visitKey{}).(*visit); {
		case v.known.Load():
		case !known(r):
			if time.Since(v.began) >= strangerReuse {
				w.Header().Set("Connection", "close")
			}
		case !p.admit(v):
			p.refuse(w)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// admit makes a stranger known, if need be in the place of the connection that has been idle for longest.
func (p *Port) admit(v *visit) bool {
	var idlest *visit
	defer func() { idlest.hangUp() }()
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.strangers[v] { // It has been closed.
		return false
	}
	if len(p.known) >= p.room.Known {
		candidate := p.known.least(func(v *visit) int64 { return v.idleSince.Load() })
		if candidate.idleSince.Load() == busy {
			p.complain("all connections are in use, so new ones are refused", p.room.Known)
			return false
		}
		idlest = candidate
		p.evict(idlest, "too many connections are open, so those that have been idle for longest are closed", p.room.Known)
	}
	p.forget(v)
	p.known[v] = true
	v.known.Store(true)
	return true
}

func (p *Port) refuse(w http.ResponseWriter) {
	const status = http.StatusTooManyRequests
	w.Header().Set("Content-Type", "application/problem+json")
	w.Header().Set("Retry-After", "1")
	w.Header().Set("Connection", "close")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(client.Problem{ // The caller has gone if this fails.
		Status: status, Title: http.StatusText(status), Detail: fmt.Sprintf("all %d connections of this indexer are in use; try again, or through another row", p.room.Known),
	})
}

// heard counts what a stranger has sent. Past the limit, the one that has sent most gives way, which is never a probe.
func (p *Port) heard(v *visit, bytes int) {
	var largest *visit
	p.mu.Lock()
	if p.strangers[v] {
		v.unanswered, p.unanswered = v.unanswered+bytes, p.unanswered+bytes
	}
	if p.unanswered > maxStrangerBytes {
		largest = p.strangers.least(func(v *visit) int64 { return -int64(v.unanswered) })
		p.evict(largest, "connections that have shown no credentials have sent too many bytes, so those with the most are closed", maxStrangerBytes)
	}
	p.mu.Unlock()
	largest.hangUp()
}

func (p *Port) answered(v *visit) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.unanswered, v.unanswered = p.unanswered-v.unanswered, 0
}

// evict, forget and complain need the lock. The visit is hung up only after that is released, since closing waits for its reader.
func (p *Port) evict(v *visit, why string, limit int) {
	p.forget(v)
	p.complain(why, limit)
}

func (p *Port) forget(v *visit) {
	delete(p.strangers, v)
	delete(p.known, v)
	p.unanswered, v.unanswered = p.unanswered-v.unanswered, 0
	v.life.Stop()
}

func (p *Port) complain(why string, limit int) {
	if time.Since(p.complained) >= time.Minute {
		p.complained = time.Now()
		p.logger.Warn(why, "address", p.Addr().String(), "limit", limit)
	}
}

// busy stands in for the idleSince of a connection with a request in hand.
const busy = math.MaxInt64

// visit is one connection of a port.
type visit struct {
	net.Conn
	port  *Port
	began time.Time
	known atomic.Bool
	// arrival and idleSince are by the port's clock.
	arrival   int64
	idleSince atomic.Int64

	// The port's lock guards these, which only a stranger has.
	life       *time.Timer
	unanswered int
}

type visitKey struct{}

// visitOf looks below TLS.
func visitOf(conn net.Conn) *visit {
	for {
		if v, ok := conn.(*visit); ok {
			return v
		}
		conn = conn.(interface{ NetConn() net.Conn }).NetConn()
	}
}

func (v *visit) Read(data []byte) (int, error) {
	n, err := v.Conn.Read(data)
	if n > 0 && !v.known.Load() {
		v.port.heard(v, n)
	}
	return n, err
}

func (v *visit) Close() error {
	v.port.mu.Lock()
	v.port.forget(v)
	v.port.mu.Unlock()
	return v.Conn.Close()
}

// CloseWrite is how net/http gets a refusal through to a client that is still sending.
func (v *visit) CloseWrite() error {
	if conn, ok := v.Conn.(*net.TCPConn); ok {
		return conn.CloseWrite()
	}
	return nil
}

// hangUp does nothing for nil.
func (v *visit) hangUp() {
	if v != nil {
		_ = v.Conn.Close()
	}
}

type visits map[*visit]bool

// least looks at every visit, which happens only while a port is full, and so spares each request the upkeep of an order.
func (all visits) least(by func(*visit) int64) (least *visit) {
	for v := range all {
		if least == nil || by(v) < by(least) {
			least = v
		}
	}
	return least
}

package access

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"time"
)

const (
	// handshakeRecord is the first byte of any TLS connection, and of no HTTP request.
	handshakeRecord = 0x16
	// firstByteTimeout is how long a new connection may stay silent.
	firstByteTimeout = 10 * time.Second
)

// ListenForClients speaks TLS to those that start with it, and plain to the others, so that probes need no CA.
func (c *Certificates) ListenForClients(inner net.Listener) net.Listener {
	l := &twofold{Listener: inner, config: c.server(func(*tls.Config) {}), accepted: make(chan accepted)}
	l.open, l.close = context.WithCancel(context.Background())
	go l.accept()
	return l
}

type twofold struct {
	net.Listener
	config   *tls.Config
	accepted chan accepted
	open     context.Context
	close    context.CancelFunc
}

type accepted struct {
	conn net.Conn
	err  error
}

func (l *twofold) accept() {
	for l.open.Err() == nil {
		if conn, err := l.Listener.Accept(); err != nil {
			l.deliver(accepted{err: err}) // The server paces its calls after an error, and so this loop.
		} else {
			go l.sort(conn)
		}
	}
}

// sort waits for a connection's first byte apart from the others, so that a silent one holds up none.
func (l *twofold) sort(conn net.Conn) {
	stop := context.AfterFunc(l.open, func() { _ = conn.Close() })
	first := make([]byte, 1)
	_ = conn.SetReadDeadline(time.Now().Add(firstByteTimeout)) // If this fails, so does the read.
	_, err := io.ReadFull(conn, first)
	_ = conn.SetReadDeadline(time.Time{})
	stop()
	var sorted net.Conn = &rewound{Conn: conn, first: first}
	if first[0] == handshakeRecord {
		sorted = tls.Server(sorted, l.config)
	}
	if err != nil || !l.deliver(accepted{conn: sorted}) {
		_ = conn.Close()
	}
}

func (l *twofold) deliver(a accepted) bool {
	select {
	case l.accepted <- a:
		return true
	case <-l.open.Done():
		return false
	}
}

func (l *twofold) Accept() (net.Conn, error) {
	select {
	case a := <-l.accepted:
		return a.conn, a.err
	case <-l.open.Done():
		return nil, net.ErrClosed
	}
}

func (l *twofold) Close() error {
	l.close()
	return l.Listener.Close()
}

// rewound is a connection with its first byte put back.
type rewound struct {
	net.Conn
	first []byte
}

func (r *rewound) Read(p []byte) (int, error) {
	if len(r.first) == 0 {
		return r.Conn.Read(p)
	}
	n := copy(p, r.first)
	r.first = r.first[n:]
	return n, nil
}

// NetConn returns the connection below, as a [tls.Conn] does.
func (r *rewound) NetConn() net.Conn { return r.Conn }

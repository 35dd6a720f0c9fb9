package indexer

import (
	"context"
	"log"
	"log/slog"
	"math"
	"net"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
)

// Each port has room of its own, so clients take none from peers. The largest cluster has 2,304 members.
var (
	clientRoom = access.Room{Strangers: 1024, Known: 4096}
	peerRoom   = access.Room{Strangers: 1024, Known: 16384}
)

// server serves one port. Its listener is the port, or TLS on top of that.
type server struct {
	http.Server
	port     *access.Port
	listener net.Listener
}

func listen(ctx context.Context, address string, room access.Room, logger *slog.Logger) (*server, error) {
	// Whatever the two ports hold, a third of the files that the process may open is left for its data and its own calls.
	var files syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &files); err == nil {
		room = room.Within(int(min(files.Cur, math.MaxInt32) / 3))
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	port := access.NewPort(listener, room, logger)
	return &server{port: port, listener: port, Server: http.Server{
		ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 256 << 10,
		ErrorLog: log.New(serverLog{logger}, "", 0),
	}}, nil
}

// serverLog takes net/http's complaints.
type serverLog struct{ *slog.Logger }

// hangUps end a handshake and are no news: a caller has found another row, or a full port has closed the connection and said so.
var hangUps = []string{"EOF", "reset by peer", "broken pipe", net.ErrClosed.Error()}

func (l serverLog) Write(line []byte) (int, error) {
	text := strings.TrimSpace(string(line))
	if slices.ContainsFunc(hangUps, func(end string) bool { return strings.HasSuffix(text, end) }) {
		l.Debug(text)
	} else {
		l.Warn(text)
	}
	return len(line), nil
}

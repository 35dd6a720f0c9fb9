package gateway

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/pipe"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

const (
	writeTimeout = time.Minute
	// hangUpGrace is how long the work for a client goes on after it has gone.
	hangUpGrace = 2 * time.Second
	// renewal is well within the five minutes for which an indexer keeps an unused cursor or a priority.
	renewal = time.Minute
	// maxLogged bounds the refusals that one pipe adds to the log.
	maxLogged = 20
)

// session is one open pipe. Only the goroutine in run touches it.
type session struct {
	*Gateway
	protocol wire.Protocol
	caller   pipe.Caller
	account  *account
	conn     net.Conn
	log      *slog.Logger
	logged   int

	// connection is nil before CPMConnectIn, and query while there is none.
	connection *connection
	query      *query
	lastHandle uint32
	fetched    fetched
}

// run ends with ctx. It calls hangUp when the client has gone, which ends the work that was done for it.
func (s *session) run(ctx context.Context, hangUp func()) {
	messages := make(chan []byte)
	go func() {
		defer hangUp()
		for {
			message, err := pipe.Read(s.conn)
			if err != nil {
				return
			}
			select {
			case messages <- message:
			case <-ctx.Done():
				return
			}
		}
	}()
	defer s.disconnect(ctx)
	ticker := time.NewTicker(renewal)
	defer ticker.Stop()
	for {
		var out []byte
		select {
		case <-ctx.Done():
			return
		case message := <-messages:
			out = s.answer(ctx, message)
		case change := <-s.query.changes():
			out = s.changed(change)
		case <-ticker.C:
			s.renew(ctx)
		}
		if out != nil {
			_ = s.conn.SetWriteDeadline(time.Now().Add(writeTimeout))
			if pipe.Write(s.conn, out) != nil {
				return
			}
		}
	}
}

// answer returns the reply to a message, if it has one.
func (s *session) answer(ctx context.Context, message []byte) []byte {
	ctx, cancel := outlasting(ctx, s.config.Timeout)
	defer cancel()
	h, whole := wire.ParseHeader(message)
	if whole && h.Kind == wire.Disconnect {
		s.disconnect(ctx)
		return nil
	}
	reply := wire.Header{Kind: h.Kind}
	var out wire.Body
	in, err := s.admit(ctx, h, message)
	if err == nil {
		out, err = s.dispatch(ctx, h, in, message)
	}
	if h.Kind == wire.GetNotify && out != nil {
		reply.Kind = wire.SendNotify
	}
	if reply.Status = statusOf(err); reply.Status.Failed() {
		// A catalog that is not there is the one failure with a body (3.1.5).
		if reply.Status != wire.CatalogNotFound {
			out = nil
		}
		if s.logged++; s.logged <= maxLogged {
			s.log.Info("a request is refused", "message", fmt.Sprintf("0x%X", uint32(h.Kind)), "status", reply.Status.Error(), "error", err)
		}
	}
	return wire.Encode(s.protocol, reply, out)
}

// outlasting returns a context that ends a little later than ctx, or after the timeout. A request that is cut off
// may have opened a cursor or set a priority that nobody can release, and a client can hang up at any moment.
func outlasting(ctx context.Context, timeout time.Duration) (context.Context, func()) {
	work, cancel := context.WithTimeout(context.WithoutCancel(ctx), timeout)
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(hangUpGrace, cancel) })
	return work, func() { stop(); cancel() }
}

// admit makes the checks that 3.1.5 has for all messages, in its order, and returns the body.
func (s *session) admit(ctx context.Context, h wire.Header, message []byte) (wire.Body, error) {
	in := wire.NewRequest(s.protocol, h.Kind)
	switch {
	case in == nil || len(message) < wire.HeaderSize:
		return nil, wire.InvalidParameter.Because("the protocol has no such message")
	case !s.checksumHolds(h, message):
		return nil, wire.InvalidParameter.Because("the checksum is wrong")
	case s.caller.Anonymous && !s.config.AllowAnonymous:
		return nil, s.either(wire.AccessDenied, wire.StatusAccessDenied).Because("anonymous callers are not allowed")
	}
	if err := s.checkState(ctx); err != nil {
		return nil, err
	}
	switch {
	case h.Kind == wire.SetCatalogState:
	case h.Kind == wire.Connect && s.connection != nil:
		return nil, wire.InvalidParameter.Because("the client is connected already")
	case h.Kind == wire.FindIndices && s.connection == nil:
		return nil, wire.InvalidArgument.Because("the client is not connected")
	case h.Kind != wire.Connect && s.connection == nil:
		return nil, wire.InvalidParameter.Because("the client is not connected")
	}
	return in, wire.Decode(s.protocol, message, in)
}

func (s *session) checksumHolds(h wire.Header, message []byte) bool {
	var version uint32
	switch {
	case !h.Kind.Checksummed():
		return true
	case h.Kind == wire.Connect:
		version = wire.ClientVersion(message)
	case s.connection != nil:
		version = s.connection.version
	}
	dropped, padded := wire.Checksum(message)
	right := h.Checksum == dropped || h.Checksum == padded
	switch {
	case s.protocol == wire.WSP:
		return right || h.Checksum == 0 || version&0xFFFF < 0x109
	case version < 8:
		return h.Checksum == 0
	}
	return right
}

// dispatch returns the body of the reply. The error may be a status of success.
func (s *session) dispatch(ctx context.Context, h wire.Header, in wire.Body, message []byte) (wire.Body, error) {
	switch in := in.(type) {
	case *wire.ConnectIn:
		return s.connect(ctx, in, message)
	case *wire.CreateQueryIn:
		return s.createQuery(ctx, in)
	case *wire.QueryStatusExIn:
		return s.queryStatusEx(ctx, in)
	case *wire.RatioFinishedIn:
		return s.ratioFinished(in)
	case *wire.SetBindingsIn:
		return nil, s.setBindings(in)
	case *wire.GetRowsIn:
		return s.getRows(ctx, h, in)
	case *wire.FetchValueIn:
		return s.fetchValue(ctx, in)
	case *wire.PositionIn:
		return s.approximatePosition(in)
	case *wire.CompareBookmarksIn:
		return s.compareBookmarks(in)
	case *wire.RestartPositionIn:
		return nil, s.restartPosition(in)
	case *wire.FindIndicesIn:
		return s.findIndices(ctx, in)
	case *wire.PrioritizationIn:
		return nil, s.setPriority(ctx, in)
	case *wire.State:
		return s.contentIndexState(ctx, in)
	case *wire.SetCatalogStateIn:
		return s.setCatalogState(ctx, in)
	case *wire.UpdateDocumentsIn:
		return nil, s.updateDocuments(ctx, in)
	}
	switch word, _ := in.(*wire.Word); h.Kind {
	case wire.GetQueryStatus:
		return s.queryStatus(word.Value)
	case wire.FreeCursor:
		return s.freeCursor(ctx, word.Value)
	case wire.StopAsynch:
		return nil, s.stop(word.Value)
	case wire.ForceMerge:
		return nil, s.forceMerge(ctx, word.Value)
	case wire.GetNotify:
		return s.getNotify(ctx)
	case wire.GetRowsetNotify:
		return s.nextEvent(ctx)
	case wire.GetScopeStatistics:
		return s.scopeStatistics(ctx)
	}
	return nil, wire.NotImplemented
}

// user goes into every request for files, so that the indexer counts, ranks and returns no others.
func (s *session) user() *client.User { return &client.User{UID: s.caller.UID, GIDs: s.caller.GIDs} }

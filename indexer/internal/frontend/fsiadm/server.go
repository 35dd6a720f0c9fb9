// Package fsiadm is the front door of MS-FSIADM: its methods, callbacks, versions and XML.
//
// The specification's middleware is replaced by JSON over HTTP POST.
package fsiadm

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

// VersionHeader carries the version of an interface, in a reply and optionally in a request.
const VersionHeader = "Interface-Version"

// The versions of MS-FSIADM 3.1.3 and 3.2.3.
const callbackVersion = "5.6"

var interfaces = map[string]struct {
	version string
	methods map[string]method
}{
	"indexer_admin": {"5.16", adminMethods},
	"indexer_info":  {"5.15", infoMethods},
}

// method is one method. It has either a result or callbacks.
type method struct {
	arguments []string
	result    func(*call) (any, error)
	callbacks func(*call) error
}

// Request is a call of a method.
type Request struct {
	Interface string `json:"interface"`
	Method    string `json:"method"`
	// Version is empty if the caller names none.
	Version   string `json:"version,omitempty"`
	Arguments []byte `json:"arguments,omitempty"`
}

// Headers returns those of the request's reply.
func (r Request) Headers() map[string]string {
	headers := map[string]string{"Content-Type": "application/json"}
	if known, ok := interfaces[r.Interface]; ok {
		headers[VersionHeader] = known.version
		if known.methods[r.Method].callbacks != nil {
			headers["Content-Type"], headers["Callback-"+VersionHeader] = "application/x-ndjson", callbackVersion
		}
	}
	return headers
}

const forward rpc.Stream[Request] = "fsiadm"

// Server serves the methods of one row, and reaches those of the others.
type Server struct {
	row    *column.Row
	router *cluster.Router
}

// NewServer returns a row's server, and lets the other rows call it.
func NewServer(row *column.Row, router *cluster.Router) *Server {
	s := &Server{row: row, router: router}
	forward.Handle(row.Endpoint, func(ctx context.Context, request *Request, in io.Reader, out io.Writer) error {
		_, _ = io.Copy(io.Discard, in) // Only at the body's end does the server start to watch for the caller's leaving.
		return s.serve(ctx, *request, out)
	})
	return s
}

// Call runs a method on a row, and writes the reply's body. It returns an error only if it has written nothing.
func (s *Server) Call(ctx context.Context, number, row int, request Request, out io.Writer) error {
	if own := s.row.Seat(); own.Column == number && own.Place == (state.Place{Row: row}) {
		return s.serve(ctx, request, out)
	}
	target, err := s.router.Target(number, row)
	if err != nil {
		return err
	}
	reply := &replyWriter{Writer: out}
	return reply.end(forward.Call(ctx, s.row.Endpoint, target, &request, &bytes.Reader{}, reply))
}

func (s *Server) serve(ctx context.Context, request Request, out io.Writer) error {
	known, ok := interfaces[request.Interface]
	m, offered := known.methods[request.Method]
	switch {
	case !ok:
		return errcode.Errorf(errcode.NotFound, "there is no interface %.40q; there are indexer_admin and indexer_info", request.Interface)
	case !offered:
		return errcode.Errorf(errcode.NotFound, "%s has no method %.40q; it has %s", request.Interface, request.Method, strings.Join(slices.Sorted(maps.Keys(known.methods)), ", "))
	case request.Version != "" && request.Version != known.version:
		return errcode.Errorf(errcode.Invalid, "%s has the version %s, not %.20q", request.Interface, known.version, request.Version)
	}
	reply := &replyWriter{Writer: out}
	c := &call{Server: s, ctx: ctx, out: json.NewEncoder(reply)}
	c.out.SetEscapeHTML(false)
	if err := c.parse(request, m.arguments); err != nil {
		return err
	}
	if m.callbacks != nil {
		return reply.end(m.callbacks(c))
	}
	result, err := m.result(c)
	if err == nil {
		err = c.out.Encode(map[string]any{"result": result})
	}
	return reply.end(err)
}

// replyWriter knows whether a reply has begun.
type replyWriter struct {
	io.Writer
	begun, midLine bool
}

func (w *replyWriter) Write(data []byte) (int, error) {
	if len(data) > 0 {
		w.begun, w.midLine = true, data[len(data)-1] != '\n'
	}
	return w.Writer.Write(data)
}

// end makes an error the last line of a reply that has begun.
func (w *replyWriter) end(err error) error {
	if err == nil || !w.begun {
		return err
	}
	if w.midLine {
		_, _ = io.WriteString(w, "\n")
	}
	_ = json.NewEncoder(w).Encode(map[string]string{"exception": systemException, "what": err.Error()}) // The caller has gone if this fails.
	return nil
}

package peer

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"net/http"
	"sync"
	"time"
)

// None is a message with nothing in it.
type None struct{}

// Method is a call, by name, with a request and a reply that are JSON and perhaps a Payload.
type Method[Request, Reply any] string

// Handle serves the method.
func (m Method[Request, Reply]) Handle(e *Endpoint, handler func(context.Context, *Request) (*Reply, error)) {
	e.local[string(m)] = handler
	serve(e, string(m), func(w http.ResponseWriter, r *http.Request, request *Request) error {
		// Only at the body's end does the server start to watch for the caller's leaving.
		_, _ = io.Copy(io.Discard, r.Body)
		reply, err := handler(r.Context(), request)
		if err != nil {
			return err
		}
		frame, err := encode(reply)
		if err == nil {
			_, _ = w.Write(frame) // The caller has gone if this fails.
		}
		return err
	})
}

// Call calls the method, in this process if the target is this endpoint's own seat.
func (m Method[Request, Reply]) Call(ctx context.Context, e *Endpoint, target Target, request *Request) (*Reply, error) {
	if target.Seat == e.seat {
		return e.local[string(m)].(func(context.Context, *Request) (*Reply, error))(ctx, request)
	}
	frame, err := encode(request)
	if err != nil {
		return nil, err
	}
	reply := new(Reply)
	err = e.exchange(ctx, target, string(m), bytes.NewReader(frame), func(body io.Reader) error {
		defer func() { _, _ = io.Copy(io.Discard, body) }() // A connection is reused only once it is drained.
		return decode(body, reply)
	})
	if err != nil {
		return nil, err
	}
	return reply, nil
}

// streamIdle is how long the other end of a stream may stall.
const streamIdle = 15 * time.Second

// Stream is a call with bytes of any length after the request, or as the reply.
type Stream[Request any] string

// Handle serves the stream. The handler may return an error only before it writes.
func (s Stream[Request]) Handle(e *Endpoint, handler func(ctx context.Context, request *Request, in io.Reader, out io.Writer) error) {
	serve(e, string(s), func(w http.ResponseWriter, r *http.Request, request *Request) error {
		link := Patient{Reader: r.Body, Writer: w, Controller: http.NewResponseController(w), Limit: streamIdle}
		return handler(r.Context(), request, link, link)
	})
}

// Call sends the request and then in, and copies the reply to out.
func (s Stream[Request]) Call(ctx context.Context, e *Endpoint, target Target, request *Request, in io.Reader, out io.Writer) error {
	frame, err := encode(request)
	if err != nil {
		return err
	}
	return e.exchange(ctx, target, string(s), io.MultiReader(bytes.NewReader(frame), in), func(body io.Reader) error {
		_, err := io.Copy(ownFault{out}, body)
		return err
	})
}

// ownFault keeps the errors of a caller's own writer from being blamed on the peer.
type ownFault struct{ io.Writer }

func (w ownFault) Write(data []byte) (int, error) {
	n, err := w.Writer.Write(data)
	if err != nil {
		return n, &Error{Code: Internal, Message: err.Error(), cause: err}
	}
	return n, nil
}

func serve[Request any](e *Endpoint, name string, handler func(http.ResponseWriter, *http.Request, *Request) error) {
	e.mux.HandleFunc("POST "+prefix+name, func(w http.ResponseWriter, r *http.Request) {
		request := new(Request)
		if err := decode(r.Body, request); err != nil {
			writeError(w, Errorf(Invalid, "a malformed %s request: %v", name, err))
		} else if err := handler(w, r, request); err != nil {
			writeError(w, err)
		}
	})
}

// Each runs work for so many peers at once, and returns the error of the first that has one.
func Each(count int, work func(i int) error) error {
	if count == 1 {
		return work(0)
	}
	errs := make([]error, count)
	var all sync.WaitGroup
	for i := range count {
		all.Go(func() { errs[i] = work(i) })
	}
	all.Wait()
	return cmp.Or(errs...)
}

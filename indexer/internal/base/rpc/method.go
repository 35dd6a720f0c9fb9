package rpc

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"sync"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/panics"
)

// None is a message with nothing in it.
type None struct{}

// Method is a call, by name, with a request and a reply that are JSON and perhaps a Payload.
type Method[Request, Reply any] string

// Handle serves the method.
func (m Method[Request, Reply]) Handle(e *Endpoint, handler func(context.Context, *Request) (*Reply, error)) {
	e.local[string(m)] = handler
	register(e, string(m), false, func(ctx context.Context, request *Request, in io.Reader, out io.Writer) error {
		// An HTTP server notices that the caller has left only once the body has been read to its end.
		_, _ = io.Copy(io.Discard, in)
		reply, err := handler(ctx, request)
		if err != nil {
			return err
		}
		frame, err := encode(reply)
		if err == nil {
			_, _ = out.Write(frame) // The caller has gone if this fails.
		}
		return err
	})
}

// Call calls the method. If the target is this endpoint's own seat, nothing is encoded.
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

// Stream is a call with bytes of any length after the request, or as the reply.
type Stream[Request any] string

// Handle serves the stream. The handler may return an error only before it writes.
func (s Stream[Request]) Handle(e *Endpoint, handler func(ctx context.Context, request *Request, in io.Reader, out io.Writer) error) {
	register(e, string(s), true, handler)
}

// Call sends the request and then in, and copies the reply to out.
func (s Stream[Request]) Call(ctx context.Context, e *Endpoint, target Target, request *Request, in io.Reader, out io.Writer) error {
	frame, err := encode(request)
	if err != nil {
		return err
	}
	return e.exchange(ctx, target, string(s), io.MultiReader(bytes.NewReader(frame), in), func(body io.Reader) error {
		_, err := io.Copy(localWriter{out}, body)
		return err
	})
}

// localWriter marks the errors of the caller's own writer, so that they are not blamed on the peer.
type localWriter struct{ io.Writer }

func (w localWriter) Write(data []byte) (int, error) {
	n, err := w.Writer.Write(data)
	if err != nil {
		return n, errcode.Wrap(errcode.Internal, err)
	}
	return n, nil
}

func register[Request any](e *Endpoint, name string, stream bool, serve func(context.Context, *Request, io.Reader, io.Writer) error) {
	e.handlers[name] = Handler{Stream: stream, Serve: func(ctx context.Context, in io.Reader, out io.Writer) error {
		request := new(Request)
		if err := decode(in, request); err != nil {
			return errcode.Errorf(errcode.Invalid, "a malformed %s request: %v", name, err)
		}
		if stream {
			// Part of its reply may have gone out, so a panic is left to the server, which breaks the connection.
			return serve(ctx, request, in, out)
		}
		return panics.Catch(func() error { return serve(ctx, request, in, out) })
	}}
}

// Each runs work for count peers at once, and returns the error of the first that has one.
func Each(count int, work func(i int) error) error {
	if count == 1 {
		return work(0)
	}
	errs := make([]error, count)
	var all sync.WaitGroup
	for i := range count {
		all.Go(func() { errs[i] = panics.Catch(func() error { return work(i) }) })
	}
	all.Wait()
	return cmp.Or(errs...)
}

// Bind returns a handler that calls a method on whatever receiver is current when the call arrives. If there is none, find's error is the answer.
func Bind[Receiver, Request, Reply any](
	find func() (Receiver, error), method func(Receiver, context.Context, *Request) (*Reply, error),
) func(context.Context, *Request) (*Reply, error) {
	return func(ctx context.Context, request *Request) (*Reply, error) {
		receiver, err := find()
		if err != nil {
			return nil, err
		}
		return method(receiver, ctx, request)
	}
}

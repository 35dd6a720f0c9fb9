package gateway

import (
	"context"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/mapping"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

const (
	// maxValueBytes holds the longest text of a file, 4 MiB, in UTF-16 and with what goes around it.
	maxValueBytes = 9 << 20
	// maxPiece keeps a whole CPMFetchValueOut within the buffer that Windows has for it.
	maxPiece = wire.MaxReadBuffer - wire.HeaderSize - 12
)

// fetched is the value that a client reads piece by piece. Its data is dropped after the last.
type fetched struct {
	document uint32
	property *wire.Property
	data     []byte
}

// fetchValue follows 3.1.5.2.7.
func (s *session) fetchValue(ctx context.Context, in *wire.FetchValueIn) (wire.Body, error) {
	f := &s.fetched
	switch {
	case s.protocol == wire.MCIS && s.query == nil:
		return nil, wire.InvalidParameter.Because("the client has no query")
	case in.Chunk == 0, in.Property == nil && (f.property == nil || f.document != in.Document):
		return nil, wire.InvalidParameter.Because("the request names no property, or takes no bytes")
	case in.Property != nil && (in.SoFar == 0 || f.property == nil || *f.property != *in.Property || f.document != in.Document):
		s.forgetValue()
		*f = fetched{document: in.Document, property: in.Property}
	}
	if f.data == nil {
		value, err := s.value(ctx, f.document, *f.property)
		if err != nil || value.Absent() {
			return &wire.FetchValueOut{}, err
		}
		data := value.Serialize(s.protocol)
		if len(data) > maxValueBytes {
			return nil, wire.OutOfMemory.Because("the value has more than %d bytes", maxValueBytes)
		}
		if err := s.accounts.reserve(s.account, len(data)); err != nil {
			return nil, err
		}
		f.data = data
	}
	if in.SoFar > uint32(len(f.data)) {
		return nil, wire.InvalidParameter.Because("the value has only %d bytes", len(f.data))
	}
	rest := f.data[in.SoFar:]
	out := &wire.FetchValueOut{Exists: true, Piece: rest[:min(uint32(len(rest)), in.Chunk, maxPiece)]}
	if out.More = len(out.Piece) < len(rest); !out.More {
		s.accounts.free(s.account, len(f.data))
		f.data = nil
	}
	return out, nil
}

func (s *session) forgetValue() {
	s.accounts.free(s.account, len(s.fetched.data))
	s.fetched = fetched{}
}

// value is that of the query's row, if there is one, and else the latest.
func (s *session) value(ctx context.Context, document uint32, property wire.Property) (wire.Variant, error) {
	id, ok := s.account.document(document)
	if !ok {
		return wire.Variant{}, nil
	}
	view := s.connection.view
	shape := view.Shape([]wire.Property{property}, true)
	hit, err := s.query.hit(ctx, id, shape)
	if hit != nil {
		view = s.query.plan.View
	} else if err == nil {
		hit, err = s.latest(ctx, id, shape)
	}
	if hit == nil {
		return wire.Variant{}, err
	}
	file, err := mapping.NewFile(hit, document)
	if err != nil {
		return wire.Variant{}, err
	}
	return view.Cell(file, property).Value, nil
}

// hit returns nil unless there is a query, and it has found the file.
func (q *query) hit(ctx context.Context, id string, shape client.Shape) (*client.Hit, error) {
	if q == nil {
		return nil, nil
	}
	places, err := q.hits.Find(ctx, id)
	if len(places) == 0 {
		return nil, err
	}
	reply, err := q.hits.Rows(ctx, client.RowsRequest{Shape: shape, Seek: client.SeekEach, Bookmarks: []client.Bookmark{places[0].Bookmark}})
	if len(reply.Rows) == 0 {
		return nil, err
	}
	return reply.Rows[0].Hit, nil
}

// latest returns nil unless the file is there now, and the caller may read it.
func (s *session) latest(ctx context.Context, id string, shape client.Shape) (*client.Hit, error) {
	search := client.SearchRequest{Selection: client.Selection{Query: new(mapping.Document(id)), ReadableBy: s.user()}, Shape: shape}
	reply, err := s.config.Client.Query(ctx, s.connection.collection, search)
	if len(reply.Hits) == 0 {
		return nil, err
	}
	return &reply.Hits[0], nil
}

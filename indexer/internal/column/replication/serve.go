package replication

import (
	"context"
	"io"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

// Serve registers the calls of this package. Each function returns the part that serves now, or else why there is none.
func Serve(e *rpc.Endpoint, member func() (*Transport, error), master func() (*Leases, error)) {
	raftCall.Handle(e, rpc.Bind(member, (*Transport).receive))
	pollCall.Handle(e, rpc.Bind(master, (*Leases).poll))
	snapshotCall.Handle(e, func(_ context.Context, request *snapshotHead, in io.Reader, _ io.Writer) error {
		t, err := member()
		if err != nil {
			return err
		}
		return t.receiveSnapshot(request, in)
	})
	segmentCall.Handle(e, func(_ context.Context, request *segmentRequest, _ io.Reader, out io.Writer) error {
		t, err := member()
		if err != nil {
			return err
		}
		return sendSegment(t.Volume.CreatedAt(request.Collection), request.Name, out)
	})
}

// sendSegment writes a segment of a collection, which is nil if it has been deleted.
func sendSegment(c *volume.Collection, name string, out io.Writer) error {
	if c != nil {
		view := c.View()
		defer view.Release()
		if data := view.SegmentData(name); data != nil {
			_, _ = out.Write(data) // The caller checks what it gets.
			return nil
		}
	}
	return errcode.Errorf(errcode.NotFound, "the segment has been merged away")
}

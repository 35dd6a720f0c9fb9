package cluster

import (
	"context"
	"slices"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/document"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// locate returns the key of a document in a collection that exists.
func (r *Router) locate(ctx context.Context, collection string, id []byte) (slot.Key, error) {
	if err := document.CheckID(id); err != nil {
		return slot.Key{}, errcode.Errorf(errcode.Invalid, "%v", err)
	}
	_, err := r.requireCollection(ctx, collection)
	return slot.KeyOf(id), err
}

// GetDocument delivers a document as it was written, with its version, which is 0 until cluster version 2. It sees every write that was acknowledged before.
func (r *Router) GetDocument(ctx context.Context, collection string, id []byte, deliver func(source []byte, version uint64)) error {
	room, err := r.admitRead()
	if err != nil {
		return err
	}
	defer room.release()
	key, err := r.locate(ctx, collection, id)
	if err != nil {
		return err
	}
	own := slot.Only(key.Slot())
	return r.retryOnMove(ctx, &slotNeed{reads: own, patience: masterWait}, func(l *layout, _ []int) error {
		number := slices.IndexFunc(l.reads, func(slots slot.Set) bool { return slots.Covers(own) })
		request := &column.GetRequest{Subject: state.Subject{Collection: collection}, Expectation: l.expect(number, own), Born: r.mappingOf(collection).Born, ID: id}
		var reply *column.Document
		err := room.fit(ctx, func(limit int) (err error) {
			request.Limit = limit
			reply, err = callMaster(ctx, l, number, column.Get, request)
			return err
		})
		switch {
		case err != nil:
			return err
		case reply.Moved != nil:
			return l.followRedirect(number, reply.Redirect)
		case len(reply.Data) == 0:
			return errcode.Errorf(errcode.NotFound, "collection %q has no document %q", collection, id)
		}
		deliver(reply.Data, reply.Version)
		return nil
	})
}

// Delete removes a document.
func (r *Router) Delete(ctx context.Context, collection string, id []byte, waitVisible bool) (reply client.DeleteReply, err error) {
	key, err := r.locate(ctx, collection, id)
	if err != nil {
		return reply, err
	}
	var packer store.Packer
	packer.Add(key, id, nil)
	d := &delivery{
		request: column.WriteRequest{Subject: state.Subject{Collection: collection}, Schema: r.mappingOf(collection)},
		batches: []store.Batch{packer.Finish()}, sorted: &slotMap{},
	}
	if err := r.deliver(ctx, d); err != nil {
		return reply, err
	}
	reply.Deleted = d.replaced > 0
	if waitVisible {
		reply.NotVisible, err = r.awaitVisible(ctx, collection, slot.Only(key.Slot()))
	}
	return reply, err
}

package column

import (
	"context"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
)

func (row *Row) register() {
	e := row.Endpoint
	Write.Handle(e, asMaster(row, (*master).write))
	Declare.Handle(e, asMaster(row, (*master).declare))
	Describe.Handle(e, asMaster(row, (*master).describe))
	Visible.Handle(e, asMaster(row, (*master).visible))
	Get.Handle(e, asMaster(row, (*master).get))
	Purge.Handle(e, asMaster(row, (*master).purge))
	Ask.Handle(e, asMaster(row, (*master).ask))
	Spread.Handle(e, asMaster(row, (*master).spread))
	SetSettings.Handle(e, asMaster(row, (*master).setSettings))
	Suspend.Handle(e, asMaster(row, (*master).suspend))
	SetPlan.Handle(e, asMaster(row, (*master).setPlan))
	pollCall.Handle(e, asMaster(row, (*master).poll))
	masterOwnsCall.Handle(e, asMaster(row, (*master).owns))
	lendCall.Handle(e, asMaster(row, (*master).lend))
	stepCall.Handle(e, asMaster(row, (*master).step))
	extractCall.Handle(e, asMaster(row, (*master).extract))
	row.registerFiles()

	Search.Handle(e, asMember(row, (*replica).search))
	Fetch.Handle(e, asMember(row, (*replica).fetch))
	State.Handle(e, asMember(row, (*replica).collectionState))
	Owns.Handle(e, asMember(row, (*replica).owns))
	raftCall.Handle(e, asMember(row, (*replica).receive))
	snapshotCall.Handle(e, row.handleSnapshot)
	segmentCall.Handle(e, row.handleSegment)

	Status.Handle(e, func(context.Context, *rpc.None) (*client.RowStatus, error) { return new(row.Status()), nil })
	probeCall.Handle(e, func(context.Context, *rpc.None) (*volume, error) {
		return &volume{identity: *row.identity.Load(), Damaged: row.damage() != nil, Newest: compat.Newest}, nil
	})
	resetCall.Handle(e, func(_ context.Context, id *identity) (*rpc.None, error) { return &rpc.None{}, row.reset(*id) })
	inviteCall.Handle(e, func(_ context.Context, id *identity) (*rpc.None, error) {
		return &rpc.None{}, row.join(*id, checkpoint{Group: &group{}})
	})
}

func asMember[Request, Reply any](row *Row, serve func(*replica, context.Context, *Request) (*Reply, error)) func(context.Context, *Request) (*Reply, error) {
	return func(ctx context.Context, request *Request) (*Reply, error) {
		r, err := row.member()
		if err != nil {
			return nil, err
		}
		return serve(r, ctx, request)
	}
}

func asMaster[Request, Reply any](row *Row, serve func(*master, context.Context, *Request) (*Reply, error)) func(context.Context, *Request) (*Reply, error) {
	return asMember(row, func(r *replica, ctx context.Context, request *Request) (*Reply, error) {
		m := r.master.Load()
		if m == nil {
			return nil, r.elsewhere("is not the master")
		}
		return serve(m, ctx, request)
	})
}

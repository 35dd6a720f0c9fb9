package column

import (
	"context"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/move"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replication"
)

func (row *Row) register() {
	e := row.Endpoint
	Write.Handle(e, rpc.Bind(row.master, (*master).write))
	Operate.Handle(e, rpc.Bind(row.master, (*master).operate))
	Declare.Handle(e, rpc.Bind(row.master, (*master).declare))
	Describe.Handle(e, rpc.Bind(row.master, (*master).describe))
	Visible.Handle(e, rpc.Bind(row.master, (*master).visible))
	Get.Handle(e, rpc.Bind(row.master, (*master).get))
	Ask.Handle(e, rpc.Bind(row.master, (*master).ask))
	Spread.Handle(e, rpc.Bind(row.master, (*master).spread))
	SetSettings.Handle(e, rpc.Bind(row.master, (*master).setSettings))
	Suspend.Handle(e, rpc.Bind(row.master, (*master).suspend))
	SetPlan.Handle(e, rpc.Bind(row.master, (*master).setPlan))
	replica.MasterOwnsCall.Handle(e, rpc.Bind(row.master, (*master).Owns))
	prepareSwitchCall.Handle(e, rpc.Bind(row.master, (*master).prepareSwitch))
	row.registerFiles()
	row.registerAliases()
	row.registerQueries()

	State.Handle(e, rpc.Bind(row.member, (*member).collectionState))
	RebuildState.Handle(e, rpc.Bind(row.member, (*member).rebuildState))
	Owns.Handle(e, rpc.Bind(row.member, (*member).Owns))

	Status.Handle(e, func(context.Context, *rpc.None) (*client.RowStatus, error) { return new(row.Status()), nil })
	row.Serve(e)
	replication.Serve(e,
		partOf(row.member, func(r *member) *replication.Transport { return r.transport }),
		partOf(row.master, func(m *master) *replication.Leases { return m.leases }))
	move.Serve(e, partOf(row.master, func(m *master) *move.Mover { return m.mover }))
}

// partOf turns a function that finds a member or a master into one that finds a part of it.
func partOf[Whole, Part any](find func() (*Whole, error), part func(*Whole) *Part) func() (*Part, error) {
	return func() (*Part, error) {
		whole, err := find()
		if err != nil {
			return nil, err
		}
		return part(whole), nil
	}
}

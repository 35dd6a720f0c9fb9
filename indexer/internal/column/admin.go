package column

import (
	"context"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replication"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

func (m *master) declare(ctx context.Context, request *state.Declaration) (*mapping.Mapping, error) {
	if err := m.checkOpen(); err != nil {
		return nil, err
	}
	if err := m.RequireVersion(ctx, request.NeededVersion(), MappingFeatures); err != nil {
		return nil, err
	}
	result, err := m.Commit(ctx, state.Command{Declare: request})
	if err != nil {
		return nil, err
	}
	return new(result.(mapping.Mapping)), nil
}

func (m *master) setPlan(ctx context.Context, plan *client.Plan) (*rpc.None, error) {
	if err := state.CheckPlan(*plan, m.Identity.Seat.Column); err != nil {
		return nil, err
	}
	if len(plan.Columns) < len(m.Group().Plan.Columns) {
		if err := m.checkEmptied(ctx, len(plan.Columns)); err != nil {
			return nil, err
		}
	}
	_, err := m.Commit(ctx, state.Command{Plan: plan})
	return &rpc.None{}, err
}

// checkEmptied refuses to drop the last columns from the plan while the first ones need them.
func (m *master) checkEmptied(ctx context.Context, kept int) error {
	var owned slot.Set
	for number := range kept {
		reply, err := m.OwnershipOf(ctx, number)
		if err != nil {
			return err
		}
		if reply.Move == nil || max(reply.Move.From, reply.Move.To) < kept {
			owned = owned.Or(reply.Slots)
		}
	}
	if owned != slot.All() {
		return errcode.Errorf(errcode.Conflict, "the first %d columns do not own all slots yet; mark the others as retiring, and wait until all are settled", kept)
	}
	return nil
}

func (m *master) setSettings(ctx context.Context, settings *client.Settings) (*rpc.None, error) {
	if _, err := m.Commit(ctx, state.Command{Settings: settings}); err != nil {
		return nil, err
	}
	return m.spread(ctx, nil)
}

func (m *master) suspend(ctx context.Context, on *bool) (*rpc.None, error) {
	if !*on && m.Group().Plan.Settings.SuspendIndexing {
		return nil, replica.HeldBySetting("suspendIndexing")
	}
	if _, err := m.Commit(ctx, state.Command{Suspend: on}); err != nil {
		return nil, err
	}
	m.leases.AwaitApplied(ctx)
	return &rpc.None{}, nil
}

func (m *master) spread(ctx context.Context, _ *rpc.None) (*rpc.None, error) {
	m.leases.AwaitApplied(ctx)
	return &rpc.None{}, nil
}

func (m *master) ask(ctx context.Context, order *state.Order) (*Receipt, error) {
	if order.Partition < catalog.WordList || order.Partition > catalog.Master {
		return &Receipt{Declined: true}, nil
	}
	suspended, resetting := m.Group().SuspendedAt > 0, false
	for _, c := range m.Volume.Collections() {
		resetting = resetting || c.Pending().Reset > 0
	}
	collectionState := m.Volume.MappingOf(order.Collection).State
	switch {
	case order.Task == client.TaskReindex && (suspended || resetting):
		return &Receipt{Declined: true}, nil
	case collectionState == mapping.Stopped:
		return nil, state.RefusedBy(order.Collection, collectionState, "merges")
	}
	result, err := m.Commit(ctx, state.Command{Order: &state.Order{Subject: order.Subject, Task: order.Task, Partition: order.Partition}})
	if err != nil {
		return nil, err
	}
	if c := m.Volume.Collection(order.Collection); c != nil && order.Wait {
		return m.awaitMerge(ctx, c, result.(uint64))
	}
	m.leases.AwaitApplied(ctx)
	return &Receipt{}, nil
}

// awaitMerge returns when the backups have the result of a forced merge, and this row's disk holds nothing dead.
func (m *master) awaitMerge(ctx context.Context, c *volume.Collection, request uint64) (*Receipt, error) {
	leader, ctx, cancel, err := m.withLeader(ctx, c)
	if err != nil {
		return nil, err
	}
	defer cancel()
	if reason, err := leader.AwaitMerge(ctx, request); err != nil || reason != "" {
		return &Receipt{Delay: Delay{Reason: reason}}, m.Explain(err)
	}
	// Writes that came since, or an absent member, may hold a file of the log back.
	index := m.member.transport.Truncate()
	m.Node.Changed.Within(ctx, replication.RetentionInterval, func() bool {
		first, _ := m.Log.FirstIndex()
		return first > index
	})
	return &Receipt{}, m.leases.AwaitInstalled(ctx, c, c.Mark().Version)
}

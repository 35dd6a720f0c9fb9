package column

import (
	"context"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

func (m *master) declare(ctx context.Context, request *Declaration) (*mapping.Mapping, error) {
	if err := m.checkOpen(); err != nil {
		return nil, err
	}
	result, err := m.commit(ctx, command{Declare: request})
	if err != nil {
		return nil, err
	}
	return new(result.(mapping.Mapping)), nil
}

func (m *master) setPlan(ctx context.Context, plan *client.Plan) (*rpc.None, error) {
	if err := checkPlan(*plan, m.identity.Seat.Column); err != nil {
		return nil, err
	}
	if len(plan.Columns) < len(m.state.group().Plan.Columns) {
		if err := m.checkEmptied(ctx, len(plan.Columns)); err != nil {
			return nil, err
		}
	}
	_, err := m.commit(ctx, command{Plan: plan})
	return &rpc.None{}, err
}

// checkEmptied refuses to drop the last columns from the plan while the first ones need them.
func (m *master) checkEmptied(ctx context.Context, kept int) error {
	var owned slot.Set
	for number := range kept {
		reply, err := m.ownershipOf(ctx, number)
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
	if _, err := m.commit(ctx, command{Settings: settings}); err != nil {
		return nil, err
	}
	return m.spread(ctx, nil)
}

// heldBySetting refuses to turn off what the settings turn on.
func heldBySetting(name string) error {
	return errcode.Errorf(errcode.Conflict, "the cluster's settings have %s on; turn it off there", name)
}

func (m *master) suspend(ctx context.Context, on *bool) (*rpc.None, error) {
	if !*on && m.state.group().Plan.Settings.SuspendIndexing {
		return nil, heldBySetting("suspendIndexing")
	}
	if _, err := m.commit(ctx, command{Suspend: on}); err != nil {
		return nil, err
	}
	m.awaitRows(ctx)
	return &rpc.None{}, nil
}

func (m *master) spread(ctx context.Context, _ *rpc.None) (*rpc.None, error) {
	m.awaitRows(ctx)
	return &rpc.None{}, nil
}

func (m *master) ask(ctx context.Context, order *Order) (*Receipt, error) {
	if order.Partition < catalog.WordList || order.Partition > catalog.Master {
		return &Receipt{Declined: true}, nil
	}
	suspended, resetting := m.state.group().SuspendedAt > 0, false
	for _, c := range m.state.all() {
		resetting = resetting || c.Pending().Reset > 0
	}
	switch state := m.state.schemaOf(order.Collection).State; {
	case order.Task == client.TaskReindex && (suspended || resetting):
		return &Receipt{Declined: true}, nil
	case state == mapping.Stopped:
		return nil, refusedBy(order.Collection, state, "merges")
	}
	result, err := m.commit(ctx, command{Order: &Order{Subject: order.Subject, Task: order.Task, Partition: order.Partition}})
	if err != nil {
		return nil, err
	}
	if c := m.state.collection(order.Collection); c != nil && order.Wait {
		return m.awaitMerge(ctx, c, result.(uint64))
	}
	m.awaitRows(ctx)
	return &Receipt{}, nil
}

// awaitMerge returns when the backups have the result of a forced merge, and this row's disk holds nothing dead.
func (m *master) awaitMerge(ctx context.Context, c *collection, request uint64) (*Receipt, error) {
	leader, ctx, cancel, err := m.lead(ctx, c)
	if err != nil {
		return nil, err
	}
	defer cancel()
	if reason, err := leader.AwaitMerge(ctx, request); err != nil || reason != "" {
		return &Receipt{Delay: Delay{Reason: reason}}, m.explain(err)
	}
	// Writes that came since, or an absent member, may hold a file of the log back.
	index := m.truncate()
	m.node.Changed.Within(ctx, retentionInterval, func() bool {
		first, _ := m.log.FirstIndex()
		return first > index
	})
	return &Receipt{}, m.awaitHolders(ctx, c, c.Mark().Version)
}

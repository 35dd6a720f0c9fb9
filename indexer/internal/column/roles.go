package column

import (
	"context"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

// runRoles acts as master or as backup, as the elections fall.
func (r *member) runRoles(ctx context.Context) error {
	for ctx.Err() == nil {
		status := r.Node.Status()
		role, end := context.WithCancel(ctx)
		var playing sync.WaitGroup
		playing.Go(func() { r.runRole(role, status) })
		_ = r.Node.Changed.Until(ctx, func() bool { // The loop looks at ctx.
			now := r.Node.Status()
			now.Applied = status.Applied
			return now != status
		})
		end()
		playing.Wait()
	}
	return nil
}

func (r *member) runRole(ctx context.Context, status consensus.Status) {
	leader := state.MemberID(status.Leader)
	switch {
	case status.Leading && r.Identity.Seat.Witness:
		r.Logger().Info("elected as witness, and handing over to a row", "term", status.Term)
		for ctx.Err() == nil {
			r.TransferLead(nil)
			notify.Pause(ctx, consensus.Tick/4)
		}
	case status.Leading:
		r.Logger().Log(ctx, r.RoleLogLevel(), "became master", "term", status.Term)
		newMaster(ctx, r, status.Term).run()
	case leader == 0 && !r.Identity.Seat.Witness:
		r.indexWithoutMaster(ctx)
	case leader == 0 || leader == r.Identity.Member:
	case r.Identity.Seat.Witness:
		if r.Volume.Changed.Until(ctx, r.Admitted) == nil {
			r.CaughtUp.Store(true)
		}
	default:
		r.Logger().Info("following a master", "master", r.Peers.Target(leader).Seat, "term", status.Term)
		r.follower.Run(ctx, leader)
	}
}

// indexWithoutMaster makes a row that finds no master index what it has, so that a column without a majority
// can still be searched after a restart. The answers are marked as stale.
func (r *member) indexWithoutMaster(ctx context.Context) {
	// A volume that has strayed into another cluster has no master either.
	for first := true; first || r.Endpoint.MetForeignCluster() || !r.Admitted(); first = false {
		if !notify.Pause(ctx, LeaseGap) {
			return
		}
	}
	var running, catchingUp sync.WaitGroup
	defer running.Wait()
	for _, c := range r.Volume.Collections() {
		c.Use(ctx, func(context.Context) {
			leader := c.Lead(0)
			running.Go(func() { c.Use(ctx, leader.Run) })
			catchingUp.Go(func() { c.Use(ctx, func(ctx context.Context) { _ = leader.AwaitCatchUp(ctx) }) })
		})
	}
	catchingUp.Wait()
	if ctx.Err() == nil {
		r.CaughtUp.Store(true)
	}
}

// handOver passes the lead on, if this member has it and another row can take it.
func (r *member) handOver(ctx context.Context) {
	const limit = 2 * time.Second
	self := uint64(r.Identity.Member)
	m := r.master.Load()
	if r.Node.Status().Leader == self && (m != nil && r.TransferLead(m.leases.Fit) || r.TransferLead(nil)) {
		r.Node.Changed.Within(ctx, limit, func() bool {
			leader := r.Node.Status().Leader
			return leader != 0 && leader != self
		})
	}
}

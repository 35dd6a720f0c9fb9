package column

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
)

// playRoles acts as master or as backup, as the elections fall.
func (r *replica) playRoles(ctx context.Context) error {
	for ctx.Err() == nil {
		status := r.node.Status()
		role, end := context.WithCancel(ctx)
		var playing sync.WaitGroup
		playing.Go(func() { r.play(role, status) })
		_ = r.node.Changed.Until(ctx, func() bool { // The loop looks at ctx.
			now := r.node.Status()
			now.Applied = status.Applied
			return now != status
		})
		end()
		playing.Wait()
	}
	return nil
}

func (r *replica) play(ctx context.Context, status consensus.Status) {
	leader := memberID(status.Leader)
	switch {
	case status.Leading && r.state.witness:
		r.logger.Info("elected as witness, and handing over to a row", "term", status.Term)
		for ctx.Err() == nil {
			r.transferLead(nil)
			notify.Pause(ctx, consensus.Tick/4)
		}
	case status.Leading:
		r.logger.Log(ctx, r.routine(), "became master", "term", status.Term)
		newMaster(ctx, r, status.Term).run()
	case leader == 0 && !r.state.witness:
		r.standAlone(ctx)
	case leader == 0 || leader == r.identity.Member:
	case r.state.witness:
		if r.state.changed.Until(ctx, r.admitted) == nil {
			r.caughtUp.Store(true)
		}
	default:
		r.logger.Info("following a master", "master", r.transport.target(leader).Seat, "term", status.Term)
		r.follow(ctx, leader)
	}
}

// standAlone makes a row that finds no master index what it has, so that a column without a majority
// can still be searched after a restart. The answers are marked as stale.
func (r *replica) standAlone(ctx context.Context) {
	// A volume that has strayed into another cluster has no master either.
	for first := true; first || r.endpoint.MetForeignCluster() || !r.admitted(); first = false {
		if !notify.Pause(ctx, LeaseGap) {
			return
		}
	}
	var running, catchingUp sync.WaitGroup
	defer running.Wait()
	for _, c := range r.state.all() {
		c.use(ctx, func(context.Context) {
			leader := c.Lead(0)
			running.Go(func() { c.use(ctx, leader.Run) })
			catchingUp.Go(func() { c.use(ctx, func(ctx context.Context) { _ = leader.AwaitCatchUp(ctx) }) })
		})
	}
	if catchingUp.Wait(); ctx.Err() == nil {
		r.caughtUp.Store(true)
	}
}

// routine is the level for changes of role and members, which say nothing in a cluster of one indexer.
func (r *replica) routine() slog.Level {
	if columns := r.state.group().Plan.Columns; len(columns) == 1 && len(columns[0].Rows) == 1 {
		return slog.LevelDebug
	}
	return slog.LevelInfo
}

// admitted reports whether this member votes in a formed column.
func (r *replica) admitted() bool {
	g := r.state.group()
	self, _ := g.member(r.identity.Member)
	return self.Voter && g.Formed
}

// noteFreshness is called when the lease or a collection's behind has changed.
func (r *replica) noteFreshness() {
	if !r.caughtUp.Load() && r.admitted() && r.lease.valid() {
		behind := false
		for _, c := range r.state.all() {
			behind = behind || c.behind.Load()
		}
		r.caughtUp.CompareAndSwap(false, !behind)
	}
	r.freshness.Broadcast()
}

// transferLead offers the lead to the present row that holds most of the log, among those that fit if that is not nil.
func (r *replica) transferLead(fits func(member) bool) bool {
	_, matches := r.node.Matches()
	var best memberID
	for _, m := range r.state.group().Members {
		candidate := m.Voter && !m.Witness && m.ID != r.identity.Member && r.transport.present(m.ID) && (fits == nil || fits(m))
		if candidate && (best == 0 || matches[uint64(m.ID)] > matches[uint64(best)]) {
			best = m.ID
		}
	}
	if best != 0 {
		r.node.Transfer(uint64(best))
	}
	return best != 0
}

// handOver passes the lead on, if this member has it and another row can take it.
func (r *replica) handOver(ctx context.Context) {
	const limit = 2 * time.Second
	self := uint64(r.identity.Member)
	m := r.master.Load()
	if r.node.Status().Leader == self && (m != nil && r.transferLead(m.fit) || r.transferLead(nil)) {
		r.node.Changed.Within(ctx, limit, func() bool {
			leader := r.node.Status().Leader
			return leader != 0 && leader != self
		})
	}
}

// masterPlace returns where the column's master is, if it is known.
func (r *replica) masterPlace() (Place, bool) {
	m, known := r.state.group().member(memberID(r.node.Status().Leader))
	return m.Place, known && !m.Witness
}

// elsewhere is the refusal of a request that this row cannot serve now.
func (r *replica) elsewhere(reason string) *errcode.Error {
	refusal := errcode.Errorf(errcode.Elsewhere, "%s %s", r.identity.Seat, reason)
	if place, known := r.masterPlace(); known {
		refusal.Master = &place.Row
	}
	return refusal
}

func (r *replica) ready() bool { return r.caughtUp.Load() && !r.leaving.Load() }

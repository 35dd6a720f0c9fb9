package replica

import (
	"context"
	"log/slog"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

// RoleLogLevel is the level for changes of role and members, which say nothing in a cluster of one indexer.
func (r *Replica) RoleLogLevel() slog.Level {
	if columns := r.Group().Plan.Columns; len(columns) == 1 && len(columns[0].Rows) == 1 {
		return slog.LevelDebug
	}
	return slog.LevelInfo
}

// Admitted reports whether this member votes in a formed column.
func (r *Replica) Admitted() bool {
	g := r.Group()
	self, _ := g.Member(r.Identity.Member)
	return self.Voter && g.Formed
}

// NoteFreshness is called when the lease or a collection's behind has changed.
func (r *Replica) NoteFreshness() {
	if !r.CaughtUp.Load() && r.Admitted() && r.Lease.Valid() {
		behind := false
		for _, c := range r.Volume.Collections() {
			behind = behind || c.Behind.Load()
		}
		r.CaughtUp.CompareAndSwap(false, !behind)
	}
	r.Freshness.Broadcast()
}

// TransferLead offers the lead to the present row that holds most of the log, among those that fit if that is not nil.
func (r *Replica) TransferLead(fits func(state.Member) bool) bool {
	_, matches := r.Node.Matches()
	var best state.MemberID
	for _, m := range r.Group().Members {
		candidate := m.Voter && !m.Witness && m.ID != r.Identity.Member && r.Peers.Present(m.ID) && (fits == nil || fits(m))
		if candidate && (best == 0 || matches[uint64(m.ID)] > matches[uint64(best)]) {
			best = m.ID
		}
	}
	if best != 0 {
		r.Node.Transfer(uint64(best))
	}
	return best != 0
}

// MasterPlace returns where the column's master is, if it is known.
func (r *Replica) MasterPlace() (state.Place, bool) {
	m, known := r.Group().Member(state.MemberID(r.Node.Status().Leader))
	return m.Place, known && !m.Witness
}

// Elsewhere is the refusal of a request that this row cannot serve now.
func (r *Replica) Elsewhere(reason string) *errcode.Error {
	refusal := errcode.Errorf(errcode.Elsewhere, "%s %s", r.Identity.Seat, reason)
	if place, known := r.MasterPlace(); known {
		refusal.Master = &place.Row
	}
	return refusal
}

// Ready reports whether the member has caught up with its column and is not leaving.
func (r *Replica) Ready() bool { return r.CaughtUp.Load() && !r.Leaving.Load() }

// RequireVersion returns nil once this member has applied the entry that raised the cluster version far enough.
// The feature is named in the plural, as in "conditional writes".
func (r *Replica) RequireVersion(ctx context.Context, needed compat.Version, feature string) error {
	// A new cluster raises its version just after its founding.
	const versionWait = 3 * time.Second
	reached := func() bool { return r.Group().ClusterVersion() >= needed }
	if reached() || r.Volume.Changed.Within(ctx, versionWait, reached) {
		return nil
	}
	return errcode.Errorf(errcode.Conflict,
		"%s need cluster version %d, and the cluster is at version %d; it rises by itself once every indexer has been upgraded and answers",
		feature, needed, r.Group().ClusterVersion())
}

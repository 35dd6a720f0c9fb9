package membership

import (
	"context"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

// RaiseVersion records the cluster version in the column's log, until it is the newest that this build knows or the term ends.
// Column 0 decides on it, and the other columns follow.
func (a *Admission) RaiseVersion() {
	var blocker rpc.Target
	for ok := true; ok && a.Group().ClusterVersion() < compat.Newest; ok = notify.Beat(a.Ctx, versionInterval) {
		var agreed compat.Version
		if a.Identity.Seat.Column == 0 {
			agreed, blocker = a.commonVersion(blocker)
		} else if reply, err := a.OwnershipOf(a.Ctx, 0); err == nil {
			agreed = min(reply.Version, compat.Newest)
		}
		if agreed <= a.Group().ClusterVersion() {
			continue
		}
		if _, err := a.Commit(a.Ctx, state.Command{Version: agreed}); err == nil {
			a.Logger().Info("raised the cluster version; earlier releases can no longer open this column's volumes", "version", agreed)
		}
	}
}

// commonVersion returns the newest version that every planned indexer understands, and one indexer that holds it back.
// An indexer that does not answer allows no rise. The last blocker is asked first, so that a long upgrade costs one call each time.
func (a *Admission) commonVersion(lastBlocker rpc.Target) (common compat.Version, blocker rpc.Target) {
	g := a.Group()
	var targets []rpc.Target
	for number, planned := range g.Plan.Columns {
		for _, place := range state.Places(planned) {
			target := state.Seat{Cluster: a.Identity.Seat.Cluster, Column: number, Place: place}.Target(g.Plan)
			if target == lastBlocker && a.versionOf(target) <= g.ClusterVersion() {
				return g.ClusterVersion(), target
			}
			targets = append(targets, target)
		}
	}
	versions := make([]compat.Version, len(targets))
	_ = rpc.Each(len(targets), func(i int) error {
		versions[i] = a.versionOf(targets[i])
		return nil
	})
	common = compat.Newest
	for i, version := range versions {
		if version < common {
			common, blocker = version, targets[i]
		}
	}
	return common, blocker
}

// versionOf returns the newest version that an indexer understands, or 0 if it does not answer.
func (a *Admission) versionOf(target rpc.Target) compat.Version {
	ctx, cancel := context.WithTimeout(a.Ctx, probeTimeout)
	defer cancel()
	reply, err := probeCall.Call(ctx, a.Endpoint, target, &rpc.None{})
	if err != nil {
		return 0
	}
	return reply.Newest.OrFirst()
}

// versionInterval is how often a master checks whether the cluster version can rise.
const versionInterval = 400 * time.Millisecond

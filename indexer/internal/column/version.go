package column

import (
	"context"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
)

const (
	// versionInterval is how often a master checks whether the cluster version can rise.
	versionInterval = 400 * time.Millisecond
	// versionWait is how long a request waits for the cluster version. A new cluster raises it just after its founding.
	versionWait = 3 * time.Second
)

// raiseVersion records the cluster version in the column's log, until it is the newest that this build knows or the term ends.
// Column 0 decides on it, and the other columns follow.
func (m *master) raiseVersion() {
	var blocker rpc.Target
	for ok := true; ok && m.state.group().ClusterVersion() < compat.Newest; ok = notify.Beat(m.reign, versionInterval) {
		var agreed compat.Version
		if m.identity.Seat.Column == 0 {
			agreed, blocker = m.commonVersion(blocker)
		} else if reply, err := m.ownershipOf(m.reign, 0); err == nil {
			agreed = min(reply.Version, compat.Newest)
		}
		if agreed <= m.state.group().ClusterVersion() {
			continue
		}
		if _, err := m.commit(m.reign, command{Version: agreed}); err == nil {
			m.logger.Info("raised the cluster version; earlier releases can no longer open this column's volumes", "version", agreed)
		}
	}
}

// commonVersion returns the newest version that every planned indexer understands, and one indexer that holds it back.
// An indexer that does not answer allows no rise. The last blocker is asked first, so that a long upgrade costs one call each time.
func (m *master) commonVersion(lastBlocker rpc.Target) (common compat.Version, blocker rpc.Target) {
	g := m.state.group()
	var targets []rpc.Target
	for number, planned := range g.Plan.Columns {
		for _, place := range Places(planned) {
			target := Seat{Cluster: m.identity.Seat.Cluster, Column: number, Place: place}.Target(g.Plan)
			if target == lastBlocker && m.versionOf(target) <= g.ClusterVersion() {
				return g.ClusterVersion(), target
			}
			targets = append(targets, target)
		}
	}
	versions := make([]compat.Version, len(targets))
	_ = rpc.Each(len(targets), func(i int) error {
		versions[i] = m.versionOf(targets[i])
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
func (m *master) versionOf(target rpc.Target) compat.Version {
	ctx, cancel := context.WithTimeout(m.reign, probeTimeout)
	defer cancel()
	reply, err := probeCall.Call(ctx, m.endpoint, target, &rpc.None{})
	if err != nil {
		return 0
	}
	return reply.Newest.OrFirst()
}

// RequireVersion returns nil once this member has applied the entry that raised the cluster version far enough.
// The feature is named in the plural, as in "conditional writes".
func (r *replica) RequireVersion(ctx context.Context, needed compat.Version, feature string) error {
	reached := func() bool { return r.state.group().ClusterVersion() >= needed }
	if reached() || r.state.changed.Within(ctx, versionWait, reached) {
		return nil
	}
	return errcode.Errorf(errcode.Conflict,
		"%s need cluster version %d, and the cluster is at version %d; it rises by itself once every indexer has been upgraded and answers",
		feature, needed, r.state.group().ClusterVersion())
}

// ClusterVersion returns the cluster version as this row's column has recorded it.
func (row *Row) ClusterVersion() compat.Version {
	if r := row.replica.Load(); r != nil {
		return r.state.group().ClusterVersion()
	}
	return compat.V1
}

// RequireVersion refuses a feature that the cluster version does not allow yet, after a short wait for it to rise.
// The feature is named in the plural, as in "conditional writes".
func (row *Row) RequireVersion(ctx context.Context, needed compat.Version, feature string) error {
	r, err := row.member()
	if err != nil {
		return errcode.Wrap(errcode.Unavailable, err)
	}
	return r.RequireVersion(ctx, needed, feature)
}

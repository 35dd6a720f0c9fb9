package column

import (
	"context"
	"maps"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

func (m *master) visible(ctx context.Context, request *Subject) (*Visibility, error) {
	if err := m.confirm(ctx); err != nil {
		return nil, err
	}
	reply, c := &Visibility{Claim: m.claim(m.state.group())}, m.state.collection(request.Collection)
	if c == nil {
		return reply, nil
	}
	leader, ctx, cancel, err := m.lead(ctx, c)
	if err != nil {
		return nil, err
	}
	defer cancel()
	version, reason, err := leader.Visible(ctx)
	if reply.Reason = reason; err != nil || reason != "" {
		return reply, m.explain(err)
	}
	return reply, m.awaitHolders(ctx, c, version)
}

// awaitHolders returns once no backup can answer from an index older than the version, which must have been published.
func (m *master) awaitHolders(ctx context.Context, c *collection, version catalog.Version) error {
	return m.outlast(ctx, func(h holder) bool { return h.installed[c.created].Version.Reaches(version) })
}

// outlast waits for each backup until it has caught up with what every later grant brings, or its lease has ended.
func (m *master) outlast(ctx context.Context, caughtUp func(holder) bool) error {
	m.mu.Lock()
	holders := maps.Clone(m.holders)
	m.mu.Unlock()
	for id, h := range holders {
		m.acknowledged.Within(ctx, time.Until(h.until), func() bool {
			m.mu.Lock()
			defer m.mu.Unlock()
			return m.holders[id].until.IsZero() || caughtUp(m.holders[id])
		})
	}
	return m.explain(context.Cause(ctx))
}

// awaitRows gives the backups that are present a moment to apply all that this master has, so that their status agrees with its answer.
func (m *master) awaitRows(ctx context.Context) {
	index := m.state.head.Load().index
	m.acknowledged.Within(ctx, leaseTime, func() bool {
		m.mu.Lock()
		defer m.mu.Unlock()
		for _, h := range m.holders {
			if h.applied < index && time.Now().Before(h.until) {
				return false
			}
		}
		return true
	})
}

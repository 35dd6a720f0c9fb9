package column

import (
	"context"

	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

func (m *master) visible(ctx context.Context, request *state.Subject) (*Visibility, error) {
	if err := m.Confirm(ctx); err != nil {
		return nil, err
	}
	reply, c := &Visibility{Claim: m.Claim(m.Group())}, m.Volume.Collection(request.Collection)
	if c == nil {
		return reply, nil
	}
	leader, ctx, cancel, err := m.withLeader(ctx, c)
	if err != nil {
		return nil, err
	}
	defer cancel()
	version, reason, err := leader.Visible(ctx)
	reply.Reason = reason
	if err != nil || reason != "" {
		return reply, m.Explain(err)
	}
	return reply, m.leases.AwaitInstalled(ctx, c, version)
}

// AwaitVisible implements move.Master.
func (m *master) AwaitVisible(ctx context.Context, collection string) (reason string, err error) {
	reply, err := m.visible(ctx, &state.Subject{Collection: collection})
	if err != nil {
		return "", err
	}
	return reply.Reason, nil
}

// AwaitEpoch implements move.Master.
func (m *master) AwaitEpoch(ctx context.Context, epoch uint64) error {
	return m.leases.AwaitEpoch(ctx, epoch)
}

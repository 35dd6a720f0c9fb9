package column

import (
	"context"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

// The calls about aliases, which only column 0 has.
const (
	// ChangeAliases is for the master. It returns once no row with a lease answers with the old aliases.
	ChangeAliases rpc.Method[state.AliasChange, state.Aliases] = "change-aliases"
	// ReadAliases is for any row.
	ReadAliases rpc.Method[AliasesRequest, AliasesReply] = "aliases"
)

// AliasesRequest names the aliases that the sender has, so that they are not sent again.
type AliasesRequest struct {
	Changed uint64 `json:"changed,omitempty"`
}

// AliasesReply is the aliases as one row has them. ByName is left out if the sender has them.
type AliasesReply struct {
	state.Aliases
	// Fresh is true if the row has a lease, and so has every change that was acknowledged.
	Fresh bool `json:"fresh,omitempty"`
	// Soon is true if it has none, but expects one within an election's time.
	Soon bool `json:"soon,omitempty"`
}

func (row *Row) registerAliases() {
	ChangeAliases.Handle(row.Endpoint, rpc.Bind(row.master, (*master).changeAliases))
	ReadAliases.Handle(row.Endpoint, rpc.Bind(row.member, (*member).readAliases))
}

func (m *master) changeAliases(ctx context.Context, change *state.AliasChange) (*state.Aliases, error) {
	if err := m.checkOpen(); err != nil {
		return nil, err
	}
	if err := m.RequireVersion(ctx, compat.V2, "aliases"); err != nil {
		return nil, err
	}
	result, err := m.Commit(ctx, state.Command{Aliases: change})
	if err != nil {
		return nil, err
	}
	aliases := result.(state.Aliases)
	return &aliases, m.leases.AwaitAliases(ctx, aliases.Changed)
}

func (r *member) readAliases(_ context.Context, request *AliasesRequest) (*AliasesReply, error) {
	// The lease is read first, because it is extended only after the changes that it speaks for have been applied.
	reply := &AliasesReply{Fresh: r.Lease.Valid(), Soon: time.Since(r.Lease.End()) < LeaseGap}
	if !reply.Fresh && !r.CaughtUp.Load() {
		return nil, r.Elsewhere("has not caught up with its column")
	}
	reply.Aliases = r.Volume.Aliases()
	if reply.Changed == request.Changed {
		reply.ByName = nil
	}
	return reply, nil
}

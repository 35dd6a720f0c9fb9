package cluster

import (
	"context"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

// Recover makes this row the only member of its column, unless another row of it has a master.
func (r *Router) Recover(ctx context.Context, request client.Recovery) (client.RecoveryReport, error) {
	known, own := r.row.Knowledge(), r.row.Seat()
	if request.Founding != nil {
		// An empty volume knows nothing of its cluster.
		known.Plan, ctx = request.Founding.Plan, rpc.OnBehalfOf(ctx, request.Founding.ClusterID)
	}
	l := &layout{Router: r, Knowledge: known, slotMap: (&slotMap{}).resized(len(known.Plan.Columns))}
	replies := make([]*replica.OwnsReply, len(l.claims))
	if err := l.eachColumn(func(number int) error {
		best, silent := l.bestClaim(ctx, number)
		switch repeated := known.Claim.Generation > request.Generation; {
		case number == own.Column && best != nil && best.InTouch && !repeated:
			return errcode.Errorf(errcode.Conflict, "another row of column %d has a master, so the column needs no recovery", number)
		case number == own.Column:
		case best == nil && silent && !repeated:
			// The survivor may have missed a move, and would then take slots that are that column's.
			return errcode.Errorf(errcode.Unavailable, "no row of column %d says which slots it has; a recovery waits until one does, or all are empty", number)
		default:
			replies[number] = best
		}
		return nil
	}); err != nil {
		return client.RecoveryReport{}, err
	}
	return r.row.Recover(request, replies)
}

// bestClaim returns the answer of the row of a column that is most up to date, other than this row,
// and whether a row that may have data gave none.
func (l *layout) bestClaim(ctx context.Context, number int) (best *replica.OwnsReply, silent bool) {
	for row := range l.Plan.Columns[number].Rows {
		target := l.target(number, state.Place{Row: row})
		if target.Seat == l.row.Seat().String() {
			continue
		}
		switch reply, err := column.Owns.Call(ctx, l.row.Endpoint, target, &replica.OwnsRequest{Schemas: true}); {
		case err != nil:
			status, err := l.report(ctx, number, state.Place{Row: row})
			silent = silent || err != nil || status.Role != client.RoleEmpty && !status.Damaged
		case reply.InTouch:
			return reply, silent
		case best == nil || reply.Supersedes(best.Claim):
			best = reply
		}
	}
	return best, silent
}

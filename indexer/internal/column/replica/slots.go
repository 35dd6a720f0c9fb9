package replica

import (
	"context"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// OwnsRequest asks a row about its column's slots, and perhaps about its collections.
type OwnsRequest struct {
	Schemas bool `json:"schemas,omitempty"`
}

// OwnsReply is what a row knows of its column's slots.
type OwnsReply struct {
	state.Claim
	// InTouch is true if the row has a lease, and so is up to date.
	InTouch bool `json:"inTouch,omitempty"`
	// Version is the cluster version that the column has recorded.
	Version compat.Version `json:"version,omitempty"`
	// Columns and Staying are the shape of the plan that it follows.
	Columns int `json:"columns"`
	Staying int `json:"staying"`
	// Schemas has the deleted collections too.
	Schemas map[string]mapping.Mapping `json:"schemas,omitempty"`
}

// MasterOwnsCall is Owns for a column's master alone.
const MasterOwnsCall rpc.Method[OwnsRequest, OwnsReply] = "master-owns"

// OwnershipOf asks the master of a column which slots it has.
func (t *Term) OwnershipOf(ctx context.Context, number int) (*OwnsReply, error) {
	if number == t.Identity.Seat.Column {
		return t.Owns(ctx, &OwnsRequest{})
	}
	return CallColumn(ctx, t, number, MasterOwnsCall, &OwnsRequest{})
}

// CallColumn calls the master of a column, with one try for each of its rows.
func CallColumn[Request, Reply any](ctx context.Context, t *Term, number int, method rpc.Method[Request, Reply], request *Request) (reply *Reply, err error) {
	plan := t.Group().Plan
	for row := 0; number < len(plan.Columns) && row < len(plan.Columns[number].Rows); row++ {
		target := state.Seat{Cluster: t.Identity.Seat.Cluster, Column: number, Place: state.Place{Row: row}}.Target(plan)
		if t.Endpoint.Suspect(target) {
			continue
		}
		if reply, err = method.Call(ctx, t.Endpoint, target, request); !errcode.Retryable(err) {
			return reply, err
		}
	}
	return nil, errcode.Errorf(errcode.Unavailable, "column %d has no master that answers", number)
}

// Claim returns the column's ownership under a group, in the form that other columns are told.
func (r *Replica) Claim(g *state.Group) state.Claim {
	return state.Claim{Ownership: g.Ownership, Group: r.Identity.Group}
}

// Redirect returns a Redirect that is set unless the expectation is met.
func (r *Replica) Redirect(g *state.Group, met bool) state.Redirect {
	if met {
		return state.Redirect{}
	}
	return state.Redirect{Moved: new(r.Claim(g))}
}

// Superseded refuses a request to a row that a recovery has left behind.
func (r *Replica) Superseded(e state.Expectation) error {
	if e.Group == r.Identity.Group && e.Generation > r.Group().Generation {
		return errcode.Errorf(errcode.Elsewhere, "%s is from before its column's last recovery", r.Identity.Seat)
	}
	return nil
}

// Readable redirects a read unless the column had the slots both before and after it.
func (r *Replica) Readable(slots slot.Set, before, after *state.Group) state.Redirect {
	return r.Redirect(after, before.Readable().Covers(slots) && after.Readable().Covers(slots))
}

// Owns answers an OwnsRequest.
func (r *Replica) Owns(_ context.Context, request *OwnsRequest) (*OwnsReply, error) {
	inTouch, g := r.Lease.Valid(), r.Group()
	if g.Epoch == 0 {
		return nil, r.Elsewhere("has not caught up with its column")
	}
	reply := &OwnsReply{Claim: r.Claim(g), InTouch: inTouch, Version: g.Version, Columns: len(g.Plan.Columns), Staying: state.StayingColumns(g.Plan)}
	if request.Schemas {
		reply.Schemas = r.Volume.Mappings()
	}
	return reply, nil
}

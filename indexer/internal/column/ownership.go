package column

import (
	"context"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

// Ownership is the slots of a column.
type Ownership struct {
	// Slots are those for which it takes writes.
	Slots slot.Set `json:"slots"`
	// Epoch rises when Slots or Readable change. A column that gains slots goes past the epoch
	// at which another gave them up, so of two claims to a slot the one with the higher epoch is the later.
	Epoch uint64 `json:"epoch"`
	// Generation rises with each recovery.
	Generation int64 `json:"generation,omitempty"`
	Move       *move `json:"move,omitempty"`
}

// move is slots on their way between two columns, as one of the two has recorded it.
type move struct {
	// ID is the log index at which the source began it.
	ID    uint64   `json:"id"`
	From  int      `json:"from"`
	To    int      `json:"to"`
	Slots slot.Set `json:"slots"`
	Phase phase    `json:"phase"`
	// Incoming is true in the target's record. Pressing is too, once it has all that a sealed source has.
	Incoming bool `json:"incoming,omitempty"`
	Pressing bool `json:"pressing,omitempty"`
}

// phase is how far a move has come. In all of them some column answers reads for the slots.
type phase string

const (
	// copying: the source serves the slots, and the target copies them. Only now can the move be called off.
	copying phase = "Copying"
	// sealed: the source takes no more writes for them.
	sealed phase = "Sealed"
	// copied: the target has indexed all, and answers reads too.
	copied phase = "Copied"
	// released: no row of the source answers reads for them.
	released phase = "Released"
	// active: the target takes writes, and has yet to tell the source.
	active phase = "Active"
	// dropping: a column deletes its copy, be it the source's old one or one that was called off.
	dropping phase = "Dropping"
)

func (o Ownership) in(phases ...phase) bool {
	return o.Move != nil && slices.Contains(phases, o.Move.Phase)
}

func (o Ownership) withMoving(phases ...phase) slot.Set {
	if o.in(phases...) {
		return o.Slots.Or(o.Move.Slots)
	}
	return o.Slots
}

// Readable returns the slots for which the column answers reads.
func (o Ownership) Readable() slot.Set { return o.withMoving(sealed, copied) }

// Answered returns the slots for which the column answers reads, and no column that may lack some of their documents does.
func (o Ownership) Answered() slot.Set { return o.withMoving(sealed) }

// counted returns the slots whose documents count as the column's in its status.
func (o Ownership) counted() slot.Set { return o.withMoving(sealed, released) }

// held returns the slots of which the column's store may have documents.
func (o Ownership) held() slot.Set { return o.withMoving(copying, sealed, copied, released, dropping) }

// lent reports whether a move reads the column's store.
func (o Ownership) lent() bool { return o.Move != nil && (!o.Move.Incoming || o.in(dropping)) }

// at returns the ownership with its move in another phase. other is the epoch of the column at the move's other end.
func (o Ownership) at(next phase, other uint64) Ownership {
	before := o
	o.Move = new(*o.Move)
	switch o.Move.Phase = next; next {
	case sealed:
		o.Slots = o.Slots.Minus(o.Move.Slots)
	case active:
		o.Slots = o.Slots.Or(o.Move.Slots)
	}
	if o.Slots != before.Slots || o.Readable() != before.Readable() {
		o.Epoch = max(o.Epoch, other) + 1
	}
	return o
}

// done returns the ownership with no move.
func (o Ownership) done() Ownership {
	o.Move = nil
	return o
}

// shift takes the ownership that the entry at a log index holds.
func (g *group) shift(index uint64, next Ownership) {
	if g.in(dropping) && next.Move == nil {
		g.Tidied = index
	}
	if next.Move != nil && next.Move.ID == 0 {
		next.Move.ID = index
	}
	g.Ownership = next
}

// Claim is a column's ownership as one of its rows has it.
type Claim struct {
	Ownership
	Group memberID `json:"group"`
}

// Supersedes reports whether a claim is later than another of a column with the same number.
func (c Claim) Supersedes(other Claim) bool {
	return c.Group != other.Group || c.Generation > other.Generation || c.Generation == other.Generation && c.Epoch > other.Epoch
}

func (r *replica) claim(g *group) Claim {
	return Claim{Ownership: g.Ownership, Group: r.identity.Group}
}

// Expectation is the slots that a request is about. A column that does not have them does nothing, and says which it has.
type Expectation struct {
	Slots slot.Set `json:"slots"`
	// Generation is the latest of the Group that the sender has heard of.
	Group      memberID `json:"group,omitempty"`
	Generation int64    `json:"generation,omitempty"`
}

// Redirect is a part of a reply. Moved is set if the request's Expectation was wrong.
type Redirect struct {
	Moved *Claim `json:"moved,omitempty"`
}

// redirect returns a Redirect that is set unless the expectation is met.
func (r *replica) redirect(g *group, met bool) Redirect {
	if met {
		return Redirect{}
	}
	return Redirect{Moved: new(r.claim(g))}
}

// superseded refuses a request to a row that a recovery has left behind.
func (r *replica) superseded(e Expectation) error {
	if e.Group == r.identity.Group && e.Generation > r.state.group().Generation {
		return errcode.Errorf(errcode.Elsewhere, "%s is from before its column's last recovery", r.identity.Seat)
	}
	return nil
}

// readable redirects a read unless the column had the slots both before and after it.
func (r *replica) readable(slots slot.Set, before, after *group) Redirect {
	return r.redirect(after, before.Readable().Covers(slots) && after.Readable().Covers(slots))
}

func (r *replica) owns(_ context.Context, request *OwnsRequest) (*OwnsReply, error) {
	inTouch, g := r.lease.valid(), r.state.group()
	if g.Epoch == 0 {
		return nil, r.elsewhere("has not caught up with its column")
	}
	reply := &OwnsReply{Claim: r.claim(g), InTouch: inTouch, Version: g.Version, Columns: len(g.Plan.Columns), Staying: staying(g.Plan)}
	if request.Schemas {
		reply.Schemas = r.state.schemas()
	}
	return reply, nil
}

package state

import (
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

// IsSourceOf reports whether the move is the one that this column is the source of.
func (o Ownership) IsSourceOf(asked Move) bool {
	return o.Move != nil && !o.Move.Incoming && o.Move.ID == asked.ID && o.Move.To == asked.To && o.Move.Slots == asked.Slots
}

// Ownership is the slots of a column.
type Ownership struct {
	// Slots are those for which it takes writes.
	Slots slot.Set `json:"slots"`
	// Epoch rises when Slots or Readable change. A column that gains slots goes past the epoch
	// at which another gave them up, so of two claims to a slot the one with the higher epoch is the later.
	Epoch uint64 `json:"epoch"`
	// Generation rises with each recovery.
	Generation int64 `json:"generation,omitempty"`
	Move       *Move `json:"move,omitempty"`
}

// Move is slots on their way between two columns, as one of the two has recorded it.
type Move struct {
	// ID is the log index at which the source began it.
	ID    uint64   `json:"id"`
	From  int      `json:"from"`
	To    int      `json:"to"`
	Slots slot.Set `json:"slots"`
	Phase Phase    `json:"phase"`
	// Incoming is true in the target's record. IgnoresSuspension is too, once it has all that a sealed source has.
	Incoming          bool `json:"incoming,omitempty"`
	IgnoresSuspension bool `json:"pressing,omitempty"`
}

// Phase is how far a move has come. In all of them some column answers reads for the slots.
type Phase string

const (
	// PhaseCopying is when the source serves the slots, and the target copies them. Only now can the move be called off.
	PhaseCopying Phase = "Copying"
	// PhaseSealed is when the source takes no more writes for them.
	PhaseSealed Phase = "Sealed"
	// PhaseCopied is when the target has indexed all, and answers reads too.
	PhaseCopied Phase = "Copied"
	// PhaseReleased is when no row of the source answers reads for them.
	PhaseReleased Phase = "Released"
	// PhaseActive is when the target takes writes, and has yet to tell the source.
	PhaseActive Phase = "Active"
	// PhaseDropping is when a column deletes its copy, be it the source's old one or one that was called off.
	PhaseDropping Phase = "Dropping"
)

// InPhase reports whether the column takes part in a move that is in one of the phases.
func (o Ownership) InPhase(phases ...Phase) bool {
	return o.Move != nil && slices.Contains(phases, o.Move.Phase)
}

func (o Ownership) withMoving(phases ...Phase) slot.Set {
	if o.InPhase(phases...) {
		return o.Slots.Or(o.Move.Slots)
	}
	return o.Slots
}

// Readable returns the slots for which the column answers reads.
func (o Ownership) Readable() slot.Set { return o.withMoving(PhaseSealed, PhaseCopied) }

// Answered returns the slots for which the column answers reads, and no column that may lack some of their documents does.
func (o Ownership) Answered() slot.Set { return o.withMoving(PhaseSealed) }

// Counted returns the slots whose documents count as the column's in its status.
func (o Ownership) Counted() slot.Set { return o.withMoving(PhaseSealed, PhaseReleased) }

// Held returns the slots of which the column's store may have documents.
func (o Ownership) Held() slot.Set {
	return o.withMoving(PhaseCopying, PhaseSealed, PhaseCopied, PhaseReleased, PhaseDropping)
}

// ReadByMove reports whether a move reads the column's store.
func (o Ownership) ReadByMove() bool {
	return o.Move != nil && (!o.Move.Incoming || o.InPhase(PhaseDropping))
}

// WithPhase returns the ownership with its move in another phase. other is the epoch of the column at the move's other end.
func (o Ownership) WithPhase(next Phase, other uint64) Ownership {
	before := o
	o.Move = new(*o.Move)
	o.Move.Phase = next
	switch next {
	case PhaseSealed:
		o.Slots = o.Slots.Minus(o.Move.Slots)
	case PhaseActive:
		o.Slots = o.Slots.Or(o.Move.Slots)
	}
	if o.Slots != before.Slots || o.Readable() != before.Readable() {
		o.Epoch = max(o.Epoch, other) + 1
	}
	return o
}

// WithoutMove returns the ownership with no move.
func (o Ownership) WithoutMove() Ownership {
	o.Move = nil
	return o
}

// setOwnership takes the ownership that the entry at a log index holds.
func (g *Group) setOwnership(index uint64, next Ownership) {
	if g.InPhase(PhaseDropping) && next.Move == nil {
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
	Group MemberID `json:"group"`
}

// Supersedes reports whether a claim is later than another of a column with the same number.
func (c Claim) Supersedes(other Claim) bool {
	return c.Group != other.Group || c.Generation > other.Generation || c.Generation == other.Generation && c.Epoch > other.Epoch
}

// Expectation is the slots that a request is about. A column that does not have them does nothing, and says which it has.
type Expectation struct {
	Slots slot.Set `json:"slots"`
	// Generation is the latest of the Group that the sender has heard of.
	Group      MemberID `json:"group,omitempty"`
	Generation int64    `json:"generation,omitempty"`
}

// Redirect is a part of a reply. Moved is set if the request's Expectation was wrong.
type Redirect struct {
	Moved *Claim `json:"moved,omitempty"`
}

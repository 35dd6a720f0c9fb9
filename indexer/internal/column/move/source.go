package move

import (
	"context"
	"errors"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

const (
	// offerCall starts a move to the caller, or returns the one that is under way.
	offerCall rpc.Method[offerRequest, state.Ownership] = "lend"
	// stepCall brings a move to a phase, unless it is past that. It is NotFound if the move has been called off or has ended.
	stepCall    rpc.Method[state.Move, sourceState] = "step"
	extractCall rpc.Method[extractRequest, extract] = "extract"
)

type offerRequest struct {
	To int `json:"to"`
}

// sourceState is what the source has, after a step.
type sourceState struct {
	state.Ownership
	// Schemas has the deleted collections too.
	Schemas map[string]mapping.Mapping `json:"schemas,omitempty"`
	// Stored holds the log index of each collection's last change.
	Stored map[string]uint64 `json:"stored,omitempty"`
}

// copyPosition is a place in one collection of the source. Only its log index means something to the master of another term.
type copyPosition struct {
	store.Cursor
	Term uint64 `json:"term"`
}

type extractRequest struct {
	state.Subject
	Move state.Move   `json:"move"`
	Born uint64       `json:"born"`
	From copyPosition `json:"from"`
	UpTo uint64       `json:"upTo"`
}

// extract carries the next batch of a collection.
type extract struct {
	Next copyPosition `json:"next"`
	// Done is true once all up to the request's UpTo has been sent. In a sealed move, Feeds is then set.
	Done  bool           `json:"done,omitempty"`
	Feeds feed.Positions `json:"feeds,omitempty"`
	// Versions and Floor are as in state.Carried. Floor comes with the last batch of a sealed move.
	Versions []uint64 `json:"versions,omitempty"`
	Floor    uint64   `json:"floor,omitempty"`
	// Fraction is how much of the store has been read.
	Fraction float64 `json:"fraction"`
	rpc.Payload
}

// commitOwnership commits the ownership that decide returns, unless that is nil. It waits for as long as the term lasts,
// so that the next decision never falls while this one's outcome is open.
func (m *Mover) commitOwnership(decide func(*state.Group) *state.Ownership) error {
	m.ownershipMu.Lock()
	defer m.ownershipMu.Unlock()
	next := decide(m.Group())
	if next == nil {
		return nil
	}
	_, err := m.Commit(m.Ctx, state.Command{Ownership: next})
	return err
}

func (m *Mover) offerSlots(ctx context.Context, request *offerRequest) (*state.Ownership, error) {
	due := func(g *state.Group) bool {
		return g.Formed && g.Move == nil && !g.Slots.And(g.Share(request.To)).Empty()
	}
	if g, own := m.Group(), m.Identity.Seat.Column; due(g) && request.To != own {
		if err := m.checkAgreement(ctx, g); err != nil {
			return nil, err
		}
		if err := m.commitOwnership(func(now *state.Group) *state.Ownership {
			if now != g {
				return nil
			}
			next := g.Ownership
			next.Move = &state.Move{From: own, To: request.To, Slots: g.Slots.And(g.Share(request.To)), Phase: state.PhaseCopying}
			return &next
		}); err != nil {
			return nil, err
		}
	}
	return &m.Group().Ownership, nil
}

// checkAgreement makes sure that every column knows the columns of this one's plan. A row that did not would not find a moved slot.
func (m *Mover) checkAgreement(ctx context.Context, g *state.Group) error {
	digest := g.Plan.Digest()
	if agreed := m.agreed.Load(); agreed != nil && *agreed == digest {
		return nil
	}
	for number := range g.Plan.Columns {
		reply, err := m.OwnershipOf(ctx, number)
		if err != nil {
			return err
		}
		if reply.Columns != len(g.Plan.Columns) || reply.Staying != state.StayingColumns(g.Plan) {
			return errcode.Errorf(errcode.Busy, "columns %d and %d follow plans with different columns", m.Identity.Seat.Column, number)
		}
	}
	m.agreed.Store(&digest)
	return nil
}

// previousPhase holds, for each phase of a source, the one before it.
var previousPhase = map[state.Phase]state.Phase{state.PhaseSealed: state.PhaseCopying, state.PhaseReleased: state.PhaseSealed, state.PhaseDropping: state.PhaseReleased}

func (m *Mover) step(ctx context.Context, asked *state.Move) (*sourceState, error) {
	err := m.commitOwnership(func(g *state.Group) *state.Ownership {
		if !g.IsSourceOf(*asked) || !g.InPhase(previousPhase[asked.Phase]) {
			return nil
		}
		return new(g.WithPhase(asked.Phase, 0))
	})
	if err == nil {
		err = m.Confirm(ctx)
	}
	if err != nil {
		return nil, err
	}
	// The ownership is read first, so if it is sealed, the stores' positions are past the slots' last write.
	reply := &sourceState{Ownership: m.Group().Ownership}
	switch {
	case !reply.IsSourceOf(*asked) || reply.InPhase(state.PhaseDropping) || asked.Phase == state.PhaseReleased && !reply.InPhase(state.PhaseReleased):
		return nil, errcode.Errorf(errcode.NotFound, "the move has ended")
	case asked.Phase == state.PhaseReleased:
		return reply, m.master.AwaitEpoch(ctx, reply.Epoch)
	}
	// The fields are read last, so they include all that the changes up to those positions use.
	reply.Stored = map[string]uint64{}
	for _, c := range m.Volume.Collections() {
		reply.Stored[c.Name] = c.Store.Last()
	}
	reply.Schemas = m.Volume.Mappings()
	return reply, nil
}

func (m *Mover) extract(ctx context.Context, request *extractRequest) (*extract, error) {
	// A deposed master would take the end of its store for the end.
	if err := m.Confirm(ctx); err != nil {
		return nil, err
	}
	g, c := m.Group(), m.Volume.Collection(request.Collection)
	if !g.IsSourceOf(request.Move) || c == nil || c.Mapping().Born != request.Born {
		return nil, errcode.Errorf(errcode.Busy, "the move or the collection has changed")
	}
	cursor := request.From.Cursor
	if request.From.Term != m.Number {
		cursor = store.Cursor{Index: cursor.Index}
	}
	batch, versions, next, err := c.Store.ExtractNumbered(cursor, request.UpTo, g.Move.Slots)
	// Starting over loses no deletion of what has been copied: those came after the move began, and no row compacts since.
	if errors.Is(err, store.ErrCompacted) {
		batch, versions, next, err = c.Store.ExtractNumbered(store.Cursor{}, request.UpTo, g.Move.Slots)
	}
	if err != nil {
		return nil, err
	}
	reply := &extract{Next: copyPosition{Cursor: next, Term: m.Number}, Done: !c.Store.Changed(next.Index, request.UpTo), Payload: rpc.Payload{Data: batch}}
	reply.Fraction = c.Store.Fraction(next)
	// A store that has been closed reads as empty.
	if c.Alive.Err() != nil {
		return nil, m.Elsewhere("has closed its store")
	}
	last := reply.Done && !g.InPhase(state.PhaseCopying)
	if last {
		reply.Feeds = m.Volume.Feeds(c.Collection)
	}
	// The cluster version is read after the batch. If it is still 1, no client has seen a version of what the batch has replaced, so the target may number it anew.
	if m.Group().ClusterVersion() >= compat.V2 {
		reply.Versions = versions
		if last {
			reply.Floor = m.Volume.VersionFloor(c.Collection, m.Number, time.Now())
		}
	}
	return reply, nil
}

// cancelIfUnplanned ends a move that the plan no longer asks for, unless it is sealed. The target notices at its next call.
func (m *Mover) cancelIfUnplanned() error {
	return m.commitOwnership(func(g *state.Group) *state.Ownership {
		if !g.InPhase(state.PhaseCopying) || g.Move.Incoming || g.Share(g.Move.To).Covers(g.Move.Slots) {
			return nil
		}
		m.Journal.Record(false, "MoveCalledOff", "the plan no longer gives column %d the %d slots that it was copying", g.Move.To, g.Move.Slots.Len())
		return new(g.WithoutMove())
	})
}

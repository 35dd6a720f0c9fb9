package column

import (
	"context"
	"errors"
	"maps"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// This file is the source's side of a move. The target drives it, and each decision falls in the source's log.
const (
	// lendCall starts a move to the caller, or returns the one that is under way.
	lendCall rpc.Method[lendRequest, Ownership] = "lend"
	// stepCall brings a move to a phase, unless it is past that. It is NotFound if the move has been called off or has ended.
	stepCall    rpc.Method[move, stock]             = "step"
	extractCall rpc.Method[extractRequest, extract] = "extract"
)

type lendRequest struct {
	To int `json:"to"`
}

// stock is what the source has, after a step.
type stock struct {
	Ownership
	// Schemas has the deleted collections too.
	Schemas map[string]mapping.Mapping `json:"schemas,omitempty"`
	// Stored holds the log index of each collection's last change.
	Stored map[string]uint64 `json:"stored,omitempty"`
}

// bookmark is a place in one collection of the source. Only its log index means something to the master of another term.
type bookmark struct {
	store.Cursor
	Term uint64 `json:"term"`
}

type extractRequest struct {
	Subject
	Move move     `json:"move"`
	Born uint64   `json:"born"`
	From bookmark `json:"from"`
	UpTo uint64   `json:"upTo"`
}

// extract carries the next batch of a collection.
type extract struct {
	Next bookmark `json:"next"`
	// Done is true once all up to the request's UpTo has been sent. In a sealed move, Feeds is then set.
	Done  bool           `json:"done,omitempty"`
	Feeds feed.Positions `json:"feeds,omitempty"`
	// Fraction is how much of the store has been read.
	Fraction float64 `json:"fraction"`
	rpc.Payload
}

// reshape commits the ownership that decide returns, unless that is nil. It waits for as long as the term lasts,
// so that the next decision never falls while this one's outcome is open.
func (m *master) reshape(decide func(*group) *Ownership) error {
	m.shifting.Lock()
	defer m.shifting.Unlock()
	next := decide(m.state.group())
	if next == nil {
		return nil
	}
	_, err := m.commit(m.reign, command{Ownership: next})
	return err
}

func (m *master) lend(ctx context.Context, request *lendRequest) (*Ownership, error) {
	due := func(g *group) bool { return g.Formed && g.Move == nil && !g.Slots.And(g.share(request.To)).Empty() }
	if g, own := m.state.group(), m.identity.Seat.Column; due(g) && request.To != own {
		if err := m.checkAgreement(ctx, g); err != nil {
			return nil, err
		}
		if err := m.reshape(func(now *group) *Ownership {
			if now != g {
				return nil
			}
			next := g.Ownership
			next.Move = &move{From: own, To: request.To, Slots: g.Slots.And(g.share(request.To)), Phase: copying}
			return &next
		}); err != nil {
			return nil, err
		}
	}
	return &m.state.group().Ownership, nil
}

// checkAgreement makes sure that every column knows the columns of this one's plan. A row that did not would not find a moved slot.
func (m *master) checkAgreement(ctx context.Context, g *group) error {
	digest := g.Plan.Digest()
	if agreed := m.agreed.Load(); agreed != nil && *agreed == digest {
		return nil
	}
	for number := range g.Plan.Columns {
		reply, err := m.ownershipOf(ctx, number)
		if err != nil {
			return err
		}
		if reply.Columns != len(g.Plan.Columns) || reply.Staying != staying(g.Plan) {
			return errcode.Errorf(errcode.Busy, "columns %d and %d follow plans with different columns", m.identity.Seat.Column, number)
		}
	}
	m.agreed.Store(&digest)
	return nil
}

// lends reports whether the move is the one that this column is the source of.
func (o Ownership) lends(asked move) bool {
	return o.Move != nil && !o.Move.Incoming && o.Move.ID == asked.ID && o.Move.To == asked.To && o.Move.Slots == asked.Slots
}

// follows holds, for each phase of a source, the one before it.
var follows = map[phase]phase{sealed: copying, released: sealed, dropping: released}

func (m *master) step(ctx context.Context, asked *move) (*stock, error) {
	err := m.reshape(func(g *group) *Ownership {
		if !g.lends(*asked) || !g.in(follows[asked.Phase]) {
			return nil
		}
		return new(g.at(asked.Phase, 0))
	})
	if err == nil {
		err = m.confirm(ctx)
	}
	if err != nil {
		return nil, err
	}
	// The ownership is read first, so if it is sealed, the stores' positions are past the slots' last write.
	reply := &stock{Ownership: m.state.group().Ownership}
	switch {
	case !reply.lends(*asked) || reply.in(dropping) || asked.Phase == released && !reply.in(released):
		return nil, errcode.Errorf(errcode.NotFound, "the move has ended")
	case asked.Phase == released:
		return reply, m.outlast(ctx, func(h holder) bool { return h.epoch >= reply.Epoch })
	}
	// The fields are read last, so they include all that the changes up to those positions use.
	reply.Stored = map[string]uint64{}
	for _, c := range m.state.all() {
		reply.Stored[c.name] = c.Store.Last()
	}
	reply.Schemas = m.state.schemas()
	return reply, nil
}

func (m *master) extract(ctx context.Context, request *extractRequest) (*extract, error) {
	// A deposed master would take the end of its store for the end.
	if err := m.confirm(ctx); err != nil {
		return nil, err
	}
	g, c := m.state.group(), m.state.collection(request.Collection)
	if !g.lends(request.Move) || c == nil || c.fields().Born != request.Born {
		return nil, errcode.Errorf(errcode.Busy, "the move or the collection has changed")
	}
	cursor := request.From.Cursor
	if request.From.Term != m.term {
		cursor = store.Cursor{Index: cursor.Index}
	}
	batch, next, err := c.Store.Extract(cursor, request.UpTo, g.Move.Slots, false)
	// Starting over loses no deletion of what has been copied: those came after the move began, and no row compacts since.
	if errors.Is(err, store.ErrCompacted) {
		batch, next, err = c.Store.Extract(store.Cursor{}, request.UpTo, g.Move.Slots, false)
	}
	if err != nil {
		return nil, err
	}
	reply := &extract{Next: bookmark{Cursor: next, Term: m.term}, Done: !c.Store.Changed(next.Index, request.UpTo), Payload: rpc.Payload{Data: batch}}
	reply.Fraction = c.Store.Fraction(next)
	// A store that has been closed reads as empty.
	if c.alive.Err() != nil {
		return nil, m.elsewhere("has closed its store")
	}
	if reply.Done && !g.in(copying) {
		m.state.mu.RLock()
		defer m.state.mu.RUnlock()
		reply.Feeds = maps.Clone(c.feeds)
	}
	return reply, nil
}

// callOff ends a move that the plan no longer asks for, unless it is sealed. The target notices at its next call.
func (m *master) callOff() error {
	return m.reshape(func(g *group) *Ownership {
		if !g.in(copying) || g.Move.Incoming || g.share(g.Move.To).Covers(g.Move.Slots) {
			return nil
		}
		m.journal.note(false, "MoveCalledOff", "the plan no longer gives column %d the %d slots that it was copying", g.Move.To, g.Move.Slots.Len())
		return new(g.done())
	})
}

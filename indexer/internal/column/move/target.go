package move

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// The source is sealed once a round of copying and indexing has taken under quickRound or brought under smallRound bytes, since
// writes to the slots then wait for about one more. A feed that outruns the copy is held up after maxRounds.
const (
	quickRound = 500 * time.Millisecond
	smallRound = 256 << 10
	maxRounds  = 20
)

// requestSlots asks the other columns for the slots that this one lacks, and records the first move that one of them offers.
func (m *Mover) requestSlots(g *state.Group, askAll bool) (err error) {
	own := m.Identity.Seat.Column
	missing := g.Share(own).Minus(g.Slots)
	for number := range g.Plan.Columns {
		if number == own || missing.Empty() && !askAll {
			continue
		}
		source, failure := replica.CallColumn(m.Ctx, m.Term, number, offerCall, &offerRequest{To: own})
		if failure != nil {
			err = cmp.Or(err, failure)
			continue
		}
		if offered := source.Move; offered != nil && !offered.Incoming && offered.To == own && !source.InPhase(state.PhaseDropping) {
			return m.commitOwnership(func(g *state.Group) *state.Ownership {
				if g.Move != nil {
					return nil
				}
				clear(m.reached)
				m.progress.Store(0)
				m.Journal.Record(false, "MoveStarted", "%d slots are copied from column %d", offered.Slots.Len(), number)
				next := g.Ownership
				next.Move = &state.Move{ID: offered.ID, From: number, To: own, Slots: offered.Slots, Phase: state.PhaseCopying, Incoming: true}
				return &next
			})
		}
		if has := missing.And(source.Held()); !has.Empty() && source.Move != nil {
			err = cmp.Or(err, errOtherMoveFirst)
		} else if !has.Empty() {
			err = cmp.Or(err, fmt.Errorf("column %d follows a plan in which it keeps the slots", number))
		}
		missing = missing.Minus(source.Held())
	}
	if err == nil && !missing.Empty() {
		return fmt.Errorf("no column has the slots %s", missing)
	}
	return err
}

// advanceIncoming is the target's side of a move. Each call goes on from what the log says, and does one phase.
func (m *Mover) advanceIncoming(mv state.Move) error {
	var (
		source *sourceState
		err    error
	)
	next := map[state.Phase]state.Phase{state.PhaseCopying: state.PhaseCopied, state.PhaseCopied: state.PhaseActive}[mv.Phase]
	switch mv.Phase {
	case state.PhaseCopying:
		source, err = m.copyAll(mv)
	case state.PhaseCopied:
		source, err = m.askSource(mv, state.PhaseReleased)
	default:
		_, err = m.askSource(mv, state.PhaseDropping)
	}
	ended := errcode.Is(err, errcode.NotFound)
	if err != nil && !ended {
		return err
	}
	return m.commitOwnership(func(g *state.Group) *state.Ownership {
		switch {
		case mv.Phase == state.PhaseActive:
			m.Journal.Record(false, "MoveFinished", "%d slots have come from column %d", mv.Slots.Len(), mv.From)
			return new(g.WithoutMove())
		case ended:
			return new(g.WithPhase(state.PhaseDropping, 0))
		}
		return new(g.WithPhase(next, source.Epoch))
	})
}

func (m *Mover) askSource(mv state.Move, wanted state.Phase) (*sourceState, error) {
	mv.Phase = wanted
	return replica.CallColumn(m.Ctx, m.Term, mv.From, stepCall, &mv)
}

// copyAll copies in rounds, has the source seal the slots, and returns once all rows can find what it had then.
func (m *Mover) copyAll(mv state.Move) (*sourceState, error) {
	for round, wanted := 1, state.PhaseCopying; ; round++ {
		started := time.Now()
		source, err := m.askSource(mv, wanted)
		if err != nil {
			return nil, err
		}
		names, bytes := slices.Sorted(maps.Keys(source.Schemas)), 0
		for i, name := range names {
			progress := func(copied *extract) {
				bytes += len(copied.Data)
				m.progress.Store(max(m.progress.Load(), int64(99*(float64(i)+copied.Fraction)/float64(len(names)))))
			}
			if err := m.copyCollection(mv, source, name, progress); err != nil {
				return nil, err
			}
		}
		final := !source.InPhase(state.PhaseCopying)
		if final {
			if err := m.indexDespiteSuspension(); err != nil {
				return nil, err
			}
		}
		if err := m.awaitIndexes(); err != nil || final {
			return source, err
		}
		if time.Since(started) < quickRound || bytes < smallRound || round >= maxRounds {
			wanted = state.PhaseSealed
		}
	}
}

// indexDespiteSuspension has all that the column holds indexed in spite of a suspension.
func (m *Mover) indexDespiteSuspension() error {
	return m.commitOwnership(func(g *state.Group) *state.Ownership {
		if g.SuspendedAt == 0 || !slices.ContainsFunc(m.Volume.Collections(), func(c *volume.Collection) bool { return c.Store.Last() > g.SuspendedAt }) {
			return nil
		}
		next := g.WithPhase(state.PhaseCopying, 0)
		next.Move.IgnoresSuspension = true
		return &next
	})
}

func (m *Mover) copyCollection(mv state.Move, source *sourceState, name string, progress func(*extract)) error {
	fields := source.Schemas[name]
	if m.Volume.MappingOf(name).Version < fields.Version {
		if err := m.commitCarried(name, fields, nil, nil); err != nil {
			return err
		}
	}
	c := m.Volume.Collection(name)
	// This column may know already that the collection has been deleted.
	if c == nil || !fields.Exists() || c.Mapping().Born != fields.Born {
		return nil
	}
	request := &extractRequest{Subject: state.Subject{Collection: name}, Move: mv, Born: fields.Born, From: m.reached[fields.Born], UpTo: source.Stored[name]}
	if request.From.Term == 0 {
		request.From.Cursor = store.Cursor{Index: m.Volume.Copied(c.Collection)}
	}
	for {
		reply, err := replica.CallColumn(m.Ctx, m.Term, mv.From, extractCall, request)
		if err == nil && (len(reply.Data) > 0 || reply.Feeds != nil || reply.Floor > 0) {
			err = m.commitCopy(c, fields, reply, source.InPhase(state.PhaseCopying))
		}
		if err != nil {
			return err
		}
		request.From, m.reached[fields.Born] = reply.Next, reply.Next
		progress(reply)
		if reply.Done {
			return nil
		}
	}
}

// commitCopy commits a copied batch. Before the seal it is held up as a feed is. After it, users' writes wait for it.
func (m *Mover) commitCopy(c *volume.Collection, fields mapping.Mapping, copied *extract, patient bool) error {
	with := &state.Carried{Copied: copied.Next.Index, Feeds: copied.Feeds, Versions: copied.Versions, Floor: copied.Floor}
	if len(with.Versions) > 0 || with.Floor > 0 {
		if err := m.RequireVersion(m.Ctx, compat.V2, "the versions of moving documents"); err != nil {
			return err
		}
	}
	if patient {
		if err := m.master.AdmitWrite(m.Ctx, &state.Write{Collection: c.Name, Carried: with, Batch: copied.Data}, fields); err != nil {
			return err
		}
	}
	return m.commitCarried(c.Name, fields, copied.Data, with)
}

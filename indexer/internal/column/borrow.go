package column

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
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

// borrow asks the other columns for the slots that this one lacks, and records the first move that one of them offers.
func (m *master) borrow(g *group, askAll bool) (err error) {
	own := m.identity.Seat.Column
	missing := g.share(own).Minus(g.Slots)
	for number := range g.Plan.Columns {
		if number == own || missing.Empty() && !askAll {
			continue
		}
		source, failure := callColumn(m.reign, m, number, lendCall, &lendRequest{To: own})
		if failure != nil {
			err = cmp.Or(err, failure)
			continue
		}
		if offered := source.Move; offered != nil && !offered.Incoming && offered.To == own && !source.in(dropping) {
			return m.reshape(func(g *group) *Ownership {
				if g.Move != nil {
					return nil
				}
				clear(m.reached)
				m.moveProgress.Store(0)
				m.journal.note(false, "MoveStarted", "%d slots are copied from column %d", offered.Slots.Len(), number)
				next := g.Ownership
				next.Move = &move{ID: offered.ID, From: number, To: own, Slots: offered.Slots, Phase: copying, Incoming: true}
				return &next
			})
		}
		if has := missing.And(source.held()); !has.Empty() && source.Move != nil {
			err = cmp.Or(err, errTurn)
		} else if !has.Empty() {
			err = cmp.Or(err, fmt.Errorf("column %d follows a plan in which it keeps the slots", number))
		}
		missing = missing.Minus(source.held())
	}
	if err == nil && !missing.Empty() {
		return fmt.Errorf("no column has the slots %s", missing)
	}
	return err
}

// bringIn is the target's side of a move. Each call goes on from what the log says, and does one phase.
func (m *master) bringIn(mv move) error {
	var (
		source *stock
		err    error
	)
	next := map[phase]phase{copying: copied, copied: active}[mv.Phase]
	switch mv.Phase {
	case copying:
		source, err = m.copyAll(mv)
	case copied:
		source, err = m.askSource(mv, released)
	default:
		_, err = m.askSource(mv, dropping)
	}
	ended := errcode.Is(err, errcode.NotFound)
	if err != nil && !ended {
		return err
	}
	return m.reshape(func(g *group) *Ownership {
		switch {
		case mv.Phase == active:
			m.journal.note(false, "MoveFinished", "%d slots have come from column %d", mv.Slots.Len(), mv.From)
			return new(g.done())
		case ended:
			return new(g.at(dropping, 0))
		}
		return new(g.at(next, source.Epoch))
	})
}

func (m *master) askSource(mv move, wanted phase) (*stock, error) {
	mv.Phase = wanted
	return callColumn(m.reign, m, mv.From, stepCall, &mv)
}

// copyAll copies in rounds, has the source seal the slots, and returns once all rows can find what it had then.
func (m *master) copyAll(mv move) (*stock, error) {
	for round, wanted := 1, copying; ; round++ {
		started := time.Now()
		source, err := m.askSource(mv, wanted)
		if err != nil {
			return nil, err
		}
		names, bytes := slices.Sorted(maps.Keys(source.Schemas)), 0
		for i, name := range names {
			progress := func(copied *extract) {
				bytes += len(copied.Data)
				m.moveProgress.Store(max(m.moveProgress.Load(), int64(99*(float64(i)+copied.Fraction)/float64(len(names)))))
			}
			if err := m.copyCollection(mv, source, name, progress); err != nil {
				return nil, err
			}
		}
		final := !source.in(copying)
		if final {
			if err := m.press(); err != nil {
				return nil, err
			}
		}
		if err := m.awaitIndexes(); err != nil || final {
			return source, err
		}
		if time.Since(started) < quickRound || bytes < smallRound || round >= maxRounds {
			wanted = sealed
		}
	}
}

// press has all that the column holds indexed in spite of a suspension.
func (m *master) press() error {
	return m.reshape(func(g *group) *Ownership {
		if g.SuspendedAt == 0 || !slices.ContainsFunc(m.state.all(), func(c *collection) bool { return c.Store.Last() > g.SuspendedAt }) {
			return nil
		}
		next := g.at(copying, 0)
		next.Move.Pressing = true
		return &next
	})
}

func (m *master) copyCollection(mv move, source *stock, name string, progress func(*extract)) error {
	fields := source.Schemas[name]
	if m.state.schemaOf(name).Version < fields.Version {
		if err := m.carry(name, fields, nil, nil); err != nil {
			return err
		}
	}
	c := m.state.collection(name)
	// This column may know already that the collection has been deleted.
	if c == nil || !fields.Exists() || c.fields().Born != fields.Born {
		return nil
	}
	request := &extractRequest{Subject: Subject{Collection: name}, Move: mv, Born: fields.Born, From: m.reached[fields.Born], UpTo: source.Stored[name]}
	if request.From.Term == 0 {
		m.state.mu.RLock()
		request.From.Cursor = store.Cursor{Index: c.copied}
		m.state.mu.RUnlock()
	}
	for {
		reply, err := callColumn(m.reign, m, mv.From, extractCall, request)
		if err == nil && (len(reply.Data) > 0 || reply.Feeds != nil) {
			err = m.keepCopy(c, fields, reply, source.in(copying))
		}
		if err != nil {
			return err
		}
		request.From, m.reached[fields.Born] = reply.Next, reply.Next
		if progress(reply); reply.Done {
			return nil
		}
	}
}

// keepCopy commits a copied batch. Before the seal it is held up as a feed is. After it, users' writes wait for it.
func (m *master) keepCopy(c *collection, fields mapping.Mapping, copied *extract, patient bool) error {
	with := &carried{Copied: copied.Next.Index, Feeds: copied.Feeds}
	if patient {
		if err := m.admitWrite(m.reign, &write{Collection: c.name, Carried: with, batch: copied.Data}, fields); err != nil {
			return err
		}
	}
	return m.carry(c.name, fields, copied.Data, with)
}

package column

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// moveSlots brings the column's slots to its share, one move at a time, for as long as the term lasts.
func (m *master) moveSlots() {
	// A recovery may have lost the record of a move that its source has sealed.
	lookAround := m.state.group().Generation > 0
	var failingSince time.Time
	for m.reign.Err() == nil {
		changed, g := m.state.changed.Next(), m.state.group()
		var err error
		switch {
		case !g.Formed:
		case g.in(dropping):
			err = m.drop(g)
		case g.Move != nil && g.Move.Incoming:
			err = m.bringIn(*g.Move)
		case g.Move != nil:
			err = m.callOff()
		default:
			err = m.borrow(g, lookAround)
			lookAround = lookAround && err != nil
		}
		var again <-chan time.Time
		switch {
		case err == nil || errors.Is(err, errTurn):
			failingSince = time.Time{}
			m.moveHindrance.Store(nil)
		case failingSince.IsZero():
			failingSince = time.Now()
		case time.Since(failingSince) > movePatience:
			m.moveHindrance.Store(new(err.Error()))
		}
		if err != nil {
			// Each column that waits asks the others, so many columns ask less often.
			changed, again = nil, time.After(consensus.Tick/2+time.Duration(len(g.Plan.Columns))*consensus.Tick/10)
		}
		select {
		case <-changed:
		case <-again:
		case <-m.reign.Done():
		}
	}
}

// movePatience is how long a move may be held up before the status says why.
const movePatience = 10 * time.Second

// errTurn means that the columns which have the missing slots are busy with other moves.
var errTurn = errors.New("other slots move first")

// callColumn calls the master of a column, with one try for each of its rows.
func callColumn[Request, Reply any](ctx context.Context, m *master, number int, method rpc.Method[Request, Reply], request *Request) (reply *Reply, err error) {
	plan := m.state.group().Plan
	for row := 0; number < len(plan.Columns) && row < len(plan.Columns[number].Rows); row++ {
		target := Seat{Cluster: m.identity.Seat.Cluster, Column: number, Place: Place{Row: row}}.Target(plan)
		if m.endpoint.Suspect(target) {
			continue
		}
		if reply, err = method.Call(ctx, m.endpoint, target, request); !errcode.Retryable(err) {
			return reply, err
		}
	}
	return nil, errcode.Errorf(errcode.Unavailable, "column %d has no master that answers", number)
}

// masterOwnsCall is Owns for a column's master alone.
const masterOwnsCall rpc.Method[OwnsRequest, OwnsReply] = "master-owns"

func (m *master) ownershipOf(ctx context.Context, number int) (*OwnsReply, error) {
	if number == m.identity.Seat.Column {
		return m.owns(ctx, &OwnsRequest{})
	}
	return callColumn(ctx, m, number, masterOwnsCall, &OwnsRequest{})
}

// drop deletes the documents of the move's slots, and ends the move once no row can find them.
func (m *master) drop(g *group) error {
	slots := g.Move.Slots.Minus(g.Slots)
	for _, c := range m.state.all() {
		for cursor, upTo := (store.Cursor{}), c.Store.Last(); c.Store.Count(slots) > 0; {
			if !c.Store.Changed(cursor.Index, upTo) {
				return fmt.Errorf("collection %q has documents in the slots that have left, and they cannot be found", c.name)
			}
			batch, next, err := c.Store.Extract(cursor, upTo, slots, true)
			if err == nil && len(batch) > 0 {
				err = m.carry(c.name, c.fields(), batch, &carried{})
			}
			if cursor = next; err != nil {
				return err
			}
		}
	}
	if err := m.awaitIndexes(); err != nil {
		return err
	}
	// Dead documents take room, and count in the statistics that scores come from.
	if len(m.state.all()) > 0 && g.share(m.identity.Seat.Column).Covers(g.Slots) {
		if _, err := m.commit(m.reign, command{Order: &Order{Task: client.TaskMerge}}); err != nil {
			return err
		}
	}
	return m.reshape(func(g *group) *Ownership { return new(g.done()) })
}

// carry commits changes that belong to a move.
func (m *master) carry(name string, fields mapping.Mapping, batch store.Batch, with *carried) error {
	w := &write{Collection: name, Born: fields.Born, Epoch: m.state.group().Epoch, Carried: with, batch: batch}
	if m.state.schemaOf(name).Version < fields.Version {
		w.Schema = &fields
	}
	_, err := m.commit(m.reign, command{Write: w})
	return err
}

// awaitIndexes returns once every row with a lease can find all that the column holds.
func (m *master) awaitIndexes() error {
	for _, c := range m.state.all() {
		delay, err := m.visible(m.reign, &Subject{Collection: c.name})
		if err != nil {
			return err
		}
		if delay.Reason != "" {
			return errors.New(delay.Reason)
		}
	}
	return nil
}

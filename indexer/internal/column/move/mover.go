package move

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// Run brings the column's slots to its share, one move at a time, for as long as the term lasts.
func (m *Mover) Run() {
	// A recovery may have lost the record of a move that its source has sealed.
	lookAround := m.Group().Generation > 0
	var failingSince time.Time
	for m.Ctx.Err() == nil {
		changed, g := m.Volume.Changed.Next(), m.Group()
		var err error
		switch {
		case !g.Formed:
		case g.InPhase(state.PhaseDropping):
			err = m.drop(g)
		case g.Move != nil && g.Move.Incoming:
			err = m.advanceIncoming(*g.Move)
		case g.Move != nil:
			err = m.cancelIfUnplanned()
		default:
			err = m.requestSlots(g, lookAround)
			lookAround = lookAround && err != nil
		}
		var again <-chan time.Time
		switch {
		case err == nil || errors.Is(err, errOtherMoveFirst):
			failingSince = time.Time{}
			m.hindrance.Store(nil)
		case failingSince.IsZero():
			failingSince = time.Now()
		case time.Since(failingSince) > reportAfter:
			m.hindrance.Store(new(err.Error()))
		}
		if err != nil {
			// Each column that waits asks the others, so many columns ask less often.
			changed, again = nil, time.After(consensus.Tick/2+time.Duration(len(g.Plan.Columns))*consensus.Tick/10)
		}
		select {
		case <-changed:
		case <-again:
		case <-m.Ctx.Done():
		}
	}
}

// reportAfter is how long a move may be held up before the status says why.
const reportAfter = 10 * time.Second

// errOtherMoveFirst means that the columns which have the missing slots are busy with other moves.
var errOtherMoveFirst = errors.New("other slots move first")

// drop deletes the documents of the move's slots, and ends the move once no row can find them.
func (m *Mover) drop(g *state.Group) error {
	slots := g.Move.Slots.Minus(g.Slots)
	for _, c := range m.Volume.Collections() {
		for cursor, upTo := (store.Cursor{}), c.Store.Last(); c.Store.Count(slots) > 0; {
			if !c.Store.Changed(cursor.Index, upTo) {
				return fmt.Errorf("collection %q has documents in the slots that have left, and they cannot be found", c.Name)
			}
			batch, next, err := c.Store.Extract(cursor, upTo, slots, true)
			if err == nil && len(batch) > 0 {
				err = m.commitCarried(c.Name, c.Mapping(), batch, &state.Carried{})
			}
			cursor = next
			if err != nil {
				return err
			}
		}
	}
	if err := m.awaitIndexes(); err != nil {
		return err
	}
	// Dead documents take room, and count in the statistics that scores come from.
	if len(m.Volume.Collections()) > 0 && g.Share(m.Identity.Seat.Column).Covers(g.Slots) {
		if _, err := m.Commit(m.Ctx, state.Command{Order: &state.Order{Task: client.TaskMerge}}); err != nil {
			return err
		}
	}
	return m.commitOwnership(func(g *state.Group) *state.Ownership { return new(g.WithoutMove()) })
}

// commitCarried commits changes that belong to a move.
func (m *Mover) commitCarried(name string, fields mapping.Mapping, batch store.Batch, with *state.Carried) error {
	w := &state.Write{Collection: name, Born: fields.Born, Epoch: m.Group().Epoch, Carried: with, Batch: batch}
	if m.Volume.MappingOf(name).Version < fields.Version {
		w.Schema = &fields
	}
	_, err := m.Commit(m.Ctx, state.Command{Write: w})
	return err
}

// awaitIndexes returns once every row with a lease can find all that the column holds.
func (m *Mover) awaitIndexes() error {
	for _, c := range m.Volume.Collections() {
		reason, err := m.master.AwaitVisible(m.Ctx, c.Name)
		if err != nil {
			return err
		}
		if reason != "" {
			return errors.New(reason)
		}
	}
	return nil
}

// Master is what a move needs of the rest of its master.
type Master interface {
	// AdmitWrite returns nil when the column has room for a write, and holds it up as it would a feed's.
	AdmitWrite(ctx context.Context, w *state.Write, has mapping.Mapping) error
	// AwaitVisible returns once every row with a lease can find all of a collection, or with the reason why indexing is held up.
	AwaitVisible(ctx context.Context, collection string) (reason string, err error)
	// AwaitEpoch returns once no row can answer under an ownership older than the epoch.
	AwaitEpoch(ctx context.Context, epoch uint64) error
}

// Mover is a master's work on the slots of its column, for one term.
type Mover struct {
	*replica.Term
	master Master

	// ownershipMu is held from reading the ownership until its change is applied.
	ownershipMu sync.Mutex
	// agreed is the digest of the last plan whose columns all columns were seen to have.
	agreed atomic.Pointer[string]
	// reached holds an incoming move's places in its source, by the version that created the collection. It belongs to Run.
	reached map[uint64]copyPosition

	progress  atomic.Int64
	hindrance atomic.Pointer[string]
}

// New returns the mover of a term.
func New(t *replica.Term, master Master) *Mover {
	return &Mover{Term: t, master: master, reached: map[uint64]copyPosition{}}
}

// Progress returns how much of an incoming move has been copied, in percent.
func (m *Mover) Progress() int { return int(m.progress.Load()) }

// Hindrance says why slots that should move do not, and is empty if nothing holds them up.
func (m *Mover) Hindrance() string {
	if hindrance := m.hindrance.Load(); hindrance != nil {
		return *hindrance
	}
	return ""
}

// Serve registers the calls of a move's source. current returns the one of the current term, or else why there is none.
func Serve(e *rpc.Endpoint, current func() (*Mover, error)) {
	offerCall.Handle(e, rpc.Bind(current, (*Mover).offerSlots))
	stepCall.Handle(e, rpc.Bind(current, (*Mover).step))
	extractCall.Handle(e, rpc.Bind(current, (*Mover).extract))
}

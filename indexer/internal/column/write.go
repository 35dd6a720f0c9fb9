package column

import (
	"context"
	"errors"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

const (
	// parkAfter is how long an early batch's sender is held, since the batch before is usually just behind.
	parkAfter = time.Second
	// maxBacklogBytes bounds how far indexing falls behind the store. A write waits backlogWait for room.
	maxBacklogBytes = 128 << 20
	backlogWait     = 5 * time.Second
	// A write is slowed, by up to paceWait, while more than paceWordLists wait to be built. So a fast feed stays searchable.
	paceWordLists = 2
	paceWait      = time.Second
)

func (m *master) write(ctx context.Context, request *WriteRequest) (*WriteReply, error) {
	if err := m.superseded(request.Expectation); err != nil {
		return nil, err
	}
	g := m.state.group()
	reply := &WriteReply{Redirect: m.redirect(g, request.Slots == g.Slots)}
	// A redirect says that no earlier attempt has been applied or ever will be, which a deposed master cannot know.
	if reply.Moved != nil {
		if err := m.confirm(ctx); err != nil {
			return nil, err
		}
		if m.state.group().Epoch != g.Epoch {
			return nil, m.elsewhere("is changing its slots")
		}
	}
	if replaced, repeat := m.state.repeated(request.Session, request.Sequence); repeat {
		return &WriteReply{Replaced: replaced}, nil
	}
	if reply.Moved != nil {
		return reply, nil
	}
	has := m.state.schemaOf(request.Collection)
	if has.Version > request.Schema.Version && (has.Born != request.Schema.Born || !has.Exists()) {
		return &WriteReply{Newer: &has}, nil
	}
	w := &write{
		Collection: request.Collection, Born: request.Schema.Born, Feed: request.Feed, Session: request.Session, Sequence: request.Sequence,
		At: time.Now().Unix(), Epoch: g.Epoch, batch: request.Data,
	}
	if has.Version < request.Schema.Version {
		w.Schema = &request.Schema
	}
	reply, err := m.submit(ctx, w, has)
	// A feed's position, by which a repeat is acknowledged, speaks for the slots that the column has at that moment.
	if err == nil && w.Feed != "" && m.state.group().Epoch != g.Epoch {
		return nil, m.elsewhere("is changing its slots")
	}
	return reply, err
}

// submit takes a write through the queues and the log. has is the column's version of the collection.
func (m *master) submit(ctx context.Context, w *write, has mapping.Mapping) (*WriteReply, error) {
	reply := &WriteReply{}
	// The feeds' positions in an earlier collection of the name must go first.
	if has.Born != w.Born && w.Feed != "" && has.Exists() {
		_, err := m.commit(ctx, command{Write: &write{Collection: w.Collection, Born: w.Born, Schema: w.Schema, Epoch: w.Epoch}})
		if err != nil {
			return nil, err
		}
	}
	// A repeat is acknowledged whatever would keep a new batch out.
	if w.Feed != "" && w.Sequence <= m.state.position(feed.Name{Collection: w.Collection, Feed: w.Feed}) {
		return reply, nil
	}
	if err := m.admitWrite(ctx, w, has); err != nil {
		return nil, err
	}

	entry := command{Write: w}.encode()
	replaced := 0
	ticket, err := m.queue.Submit(feed.Batch{
		Name: feed.Name{Collection: w.Collection, Feed: w.Feed}, Sequence: w.Sequence, Bytes: int64(len(entry)),
		Propose: func() func() error {
			proposal := m.node.Propose(m.term, entry)
			return func() error {
				result, err := m.outcome(proposal.Wait(m.ctx))
				replaced, _ = result.(int)
				return err
			}
		},
	}, m.state.group().queueLimits())
	if errors.Is(err, feed.ErrAPIQueueFull) || errors.Is(err, feed.ErrSpareQueueFull) {
		return nil, errcode.Errorf(errcode.Busy, "%v in column %d; send the batch again shortly", err, m.identity.Seat.Column)
	} else if err != nil {
		return nil, m.explain(err)
	}
	select {
	case <-ticket.Proposed:
	case <-time.After(parkAfter):
		reply.Parked = true
		return reply, nil
	}
	select {
	case <-ticket.Done:
		reply.Replaced = replaced
		return reply, m.explain(ticket.Err)
	case <-ctx.Done():
		return nil, errcode.Errorf(errcode.Unknown, "column %d did not commit the batch in time", m.identity.Seat.Column)
	}
}

// admitWrite returns nil when the column can take the write. Deletions go on when documents are refused, since they make room.
func (m *master) admitWrite(ctx context.Context, w *write, has mapping.Mapping) error {
	_, documents, err := w.batch.Count()
	if err != nil {
		return errcode.Errorf(errcode.Invalid, "%v", err)
	}
	if err := m.checkOpen(); err != nil {
		return err
	}
	if w.Schema == nil && !w.adoption() && w.Carried == nil {
		if err := refuseWrite(w.Collection, has); err != nil {
			return err
		}
	}
	if documents == 0 {
		return nil
	}
	seat := m.identity.Seat
	c := m.state.collection(w.Collection)
	if err := m.checkRoom(c, len(w.batch)); err != nil {
		return err
	}
	if m.sensed.Load().LowMemory {
		return errcode.Errorf(errcode.Busy, "%s is near its memory limit; send the batch again shortly", seat)
	}
	below := func(limit int64) func() bool {
		return func() bool {
			_, bytes := c.Store.Backlog(c.Mark().Position)
			return bytes < limit
		}
	}
	room := below(maxBacklogBytes)
	if c != nil && m.state.group().SuspendedAt == 0 {
		m.state.workshop.Published.Within(ctx, paceWait, below(max(4<<20, paceWordLists*m.state.workshop.Settings().MaxWordlistSize)))
	}
	switch {
	case c == nil || room():
		return nil
	case m.state.group().SuspendedAt > 0:
		return errcode.Errorf(errcode.Busy, "indexing in column %d is suspended, and as many documents wait as may; resume it", seat.Column)
	case m.state.workshop.Published.Within(ctx, backlogWait, room):
		return nil
	}
	return errcode.Errorf(errcode.Busy, "indexing in column %d is behind the feed; send the batch again shortly", seat.Column)
}

// checkOpen returns nil when the column's log takes changes to collections.
func (m *master) checkOpen() error {
	if !m.state.group().Formed {
		return m.elsewhere("still waits for the other members of its new column")
	}
	if m.witnessFull() {
		return errcode.Errorf(errcode.Unavailable, "column %d refuses writes: %s", m.identity.Seat.Column, witnessFullMessage)
	}
	return nil
}

const witnessFullMessage = "the witness holds as much log for an absent row as it may; bring that row back, or raise witnessLogBytes"

func (m *master) witnessFull() bool {
	g := m.state.group()
	witness, exists := g.find(func(other member) bool { return other.Witness })
	return exists && m.transport.present(witness.ID) && m.transport.contact(witness.ID).logBytes >= g.witnessLogBytes() &&
		survey{group: g, inStep: m.inStep()}.rowsInStep() < g.enoughRows(m.identity.Seat.Column)
}

package column

import (
	"context"
	"errors"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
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
	if request.Needs > compat.V1 {
		if err := m.RequireVersion(ctx, request.Needs, "restored documents"); err != nil {
			return nil, errcode.Wrap(errcode.Unavailable, err)
		}
	}
	g, redirect, err := m.checkSlots(ctx, request)
	if err != nil {
		return nil, err
	}
	if replaced, repeat := m.Volume.Repeated(request.Session, request.Sequence); repeat {
		return &WriteReply{Replaced: replaced}, nil
	}
	if redirect.Moved != nil {
		return &WriteReply{Redirect: redirect}, nil
	}
	w, has, refusal := m.newWrite(g, request)
	if refusal != nil {
		return refusal, nil
	}
	reply, err := m.submit(ctx, w, has)
	// A feed's position, by which a repeat is acknowledged, speaks for the slots that the column has at that moment.
	if err == nil && w.Feed != "" && m.Group().Epoch != g.Epoch {
		return nil, m.Elsewhere("is changing its slots")
	}
	return reply, err
}

// checkSlots returns the group under which a request is served, and a redirect if the column has other slots than the request expects.
func (m *master) checkSlots(ctx context.Context, request *WriteRequest) (*state.Group, state.Redirect, error) {
	if err := m.Superseded(request.Expectation); err != nil {
		return nil, state.Redirect{}, err
	}
	g := m.Group()
	redirect := m.Redirect(g, request.Slots == g.Slots)
	if redirect.Moved == nil {
		return g, redirect, nil
	}
	// A redirect says that no earlier attempt will be applied from now on, which a deposed master cannot know.
	if err := m.Confirm(ctx); err != nil {
		return nil, redirect, err
	}
	if m.Group().Epoch != g.Epoch {
		return nil, redirect, m.Elsewhere("is changing its slots")
	}
	return g, redirect, nil
}

// newWrite returns the log entry for a request and the column's mapping of the collection, or else the reply that says why the mappings do not fit.
func (m *master) newWrite(g *state.Group, request *WriteRequest) (w *state.Write, has mapping.Mapping, refusal *WriteReply) {
	has = m.Volume.MappingOf(request.Collection)
	used := MappingVersion{Version: request.Schema.Version, Born: request.Schema.Born}
	if request.Mapping != nil {
		used = *request.Mapping
	}
	switch {
	case has.Version > used.Version && (has.Born != used.Born || !has.Exists()):
		return nil, has, &WriteReply{Newer: &has}
	case has.Version < used.Version && request.Mapping != nil:
		return nil, has, &WriteReply{NeedsMapping: true}
	}
	w = &state.Write{
		Collection: request.Collection, Born: used.Born, Feed: request.Feed, Session: request.Session, Sequence: request.Sequence,
		At: time.Now().Unix(), Epoch: g.Epoch, Batch: request.Data,
	}
	if has.Version < used.Version {
		w.Schema = &request.Schema
	}
	return w, has, nil
}

// submit takes a write through the queues and the log. has is the column's version of the collection.
func (m *master) submit(ctx context.Context, w *state.Write, has mapping.Mapping) (*WriteReply, error) {
	reply := &WriteReply{}
	// The feeds' positions in an earlier collection of the name must go first.
	if has.Born != w.Born && w.Feed != "" && has.Exists() {
		_, err := m.Commit(ctx, state.Command{Write: &state.Write{Collection: w.Collection, Born: w.Born, Schema: w.Schema, Epoch: w.Epoch}})
		if err != nil {
			return nil, err
		}
	}
	// A repeat is acknowledged whatever would keep a new batch out.
	if w.Feed != "" && w.Sequence <= m.Volume.FeedPosition(feed.Name{Collection: w.Collection, Feed: w.Feed}) {
		return reply, nil
	}
	if err := m.AdmitWrite(ctx, w, has); err != nil {
		return nil, err
	}

	if m.Group().ClusterVersion() >= compat.V2 {
		w.Clock = state.VersionClock(time.Now())
	}
	entry := state.Command{Write: w}.Encode()
	replaced := 0
	ticket, err := m.queue.Submit(feed.Batch{
		Name: feed.Name{Collection: w.Collection, Feed: w.Feed}, Sequence: w.Sequence, Bytes: int64(len(entry)),
		Propose: func() func() error {
			proposal := m.Node.Propose(m.Number, entry)
			return func() error {
				result, err := m.Outcome(proposal.Wait(m.Alive))
				replaced, _ = result.(int)
				return err
			}
		},
	}, m.Group().QueueLimits())
	if errors.Is(err, feed.ErrAPIQueueFull) || errors.Is(err, feed.ErrSpareQueueFull) {
		return nil, errcode.Errorf(errcode.Busy, "%v in column %d; send the batch again shortly", err, m.Identity.Seat.Column)
	} else if err != nil {
		return nil, m.Explain(err)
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
		return reply, m.Explain(ticket.Err)
	case <-ctx.Done():
		return nil, errcode.Errorf(errcode.Unknown, "column %d did not commit the batch in time", m.Identity.Seat.Column)
	}
}

// AdmitWrite returns nil when the column can take the write. Deletions go on when documents are refused, since they make room.
func (m *master) AdmitWrite(ctx context.Context, w *state.Write, has mapping.Mapping) error {
	_, documents, err := w.Batch.Count()
	if err != nil {
		return errcode.Errorf(errcode.Invalid, "%v", err)
	}
	if err := m.checkOpen(); err != nil {
		return err
	}
	if w.Schema == nil && !w.OnlyMapping() && w.Carried == nil {
		if err := state.RefuseWrite(w.Collection, has); err != nil {
			return err
		}
	}
	if documents == 0 {
		return nil
	}
	seat := m.Identity.Seat
	c := m.Volume.Collection(w.Collection)
	if err := m.checkRoom(c, len(w.Batch)); err != nil {
		return err
	}
	if m.MachineState.Load().LowMemory {
		return errcode.Errorf(errcode.Busy, "%s is near its memory limit; send the batch again shortly", seat)
	}
	if err := m.awaitReclaim(ctx, c); err != nil {
		return err
	}
	below := func(limit int64) func() bool {
		return func() bool {
			_, bytes := c.Store.Backlog(c.Mark().Position)
			return bytes < limit
		}
	}
	room := below(maxBacklogBytes)
	if c != nil && m.Group().SuspendedAt == 0 {
		m.Volume.Scheduler.Published.Within(ctx, paceWait, below(max(4<<20, paceWordLists*m.Volume.Scheduler.Settings().MaxWordlistSize)))
	}
	switch {
	case c == nil || room():
		return nil
	case m.Group().SuspendedAt > 0:
		return errcode.Errorf(errcode.Busy, "indexing in column %d is suspended, and as many documents wait as may; resume it", seat.Column)
	case m.Volume.Scheduler.Published.Within(ctx, backlogWait, room):
		return nil
	}
	return errcode.Errorf(errcode.Busy, "indexing in column %d is behind the feed; send the batch again shortly", seat.Column)
}

// checkOpen returns nil when the column's log takes changes to collections.
func (m *master) checkOpen() error {
	if !m.Group().Formed {
		return m.Elsewhere("still waits for the other members of its new column")
	}
	if m.witnessFull() {
		return errcode.Errorf(errcode.Unavailable, "column %d refuses writes: %s", m.Identity.Seat.Column, witnessFullMessage)
	}
	return nil
}

const witnessFullMessage = "the witness holds as much log for an absent row as it may; bring that row back, or raise witnessLogBytes"

func (m *master) witnessFull() bool {
	g := m.Group()
	witness, exists := g.Find(func(other state.Member) bool { return other.Witness })
	return exists && m.Peers.Present(witness.ID) && m.Peers.Contact(witness.ID).LogBytes >= g.WitnessLogBytes() &&
		!g.RowsSuffice(m.Identity.Seat.Column, m.InStep())
}

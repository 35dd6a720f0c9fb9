package gateway

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

// maxEvents bounds the changes that wait for a client. Past it, one event says that the rows have expired.
const maxEvents = 1024

var priorities = []client.Priority{client.PriorityForeground, client.PriorityHigh, client.PriorityLow, client.PriorityDefault}

// events is the state of a query that has asked for rowset events (2.2.3.30).
type events struct {
	// waiting has the changes of files, which follow the events of the whole rowset.
	waiting []client.Change
	rowset  []wire.Event
	expired bool

	name     string
	priority client.Priority
	// The statistics are looked at no more often than interval, and not at all if it is 0.
	interval time.Duration
	looked   time.Time
	reported *wire.StatisticsOut
}

func (e *events) add(change client.Change) {
	if change.Hit == nil || len(e.waiting) == maxEvents {
		e.expire()
	} else if !e.expired {
		e.waiting = append(e.waiting, change)
	}
}

// expire stands for all changes until the client has heard of it.
func (e *events) expire() {
	if !e.expired {
		e.rowset = append(e.rowset, wire.Event{Type: wire.EventRowset, RowsetEvent: wire.DataExpired})
	}
	e.waiting, e.expired = nil, true
}

// nextEvent follows 3.1.5.2.16.
func (s *session) nextEvent(ctx context.Context) (wire.Body, error) {
	if s.query == nil || s.query.events == nil {
		return &wire.Event{}, nil
	}
	e := s.query.events
	if len(e.rowset) == 0 {
		if err := s.lookForEvents(ctx); err != nil {
			return nil, err
		}
	}
	var event wire.Event
	switch {
	case len(e.rowset) > 0:
		event, e.rowset = e.rowset[0], e.rowset[1:]
		e.expired = e.expired && event.RowsetEvent != wire.DataExpired
	case len(e.waiting) > 0:
		var err error
		if event, err = s.describe(ctx, e.waiting[0]); err != nil {
			return nil, err
		}
		e.waiting = e.waiting[1:]
	}
	event.More = len(e.rowset)+len(e.waiting) > 0
	return &event, nil
}

// lookForEvents stands in for the timer of 3.1.6, whose events a client sees only when it asks.
func (s *session) lookForEvents(ctx context.Context) error {
	e := s.query.events
	if e.priority == client.PriorityForeground {
		if err := s.prioritize(ctx, e.priority, true); err != nil {
			return err
		}
	}
	if e.interval == 0 || time.Since(e.looked) < e.interval {
		return nil
	}
	now, err := s.statistics(ctx, s.query.plan.Scopes)
	if e.looked = time.Now(); err != nil || e.reported != nil && *e.reported == now {
		return err
	}
	e.reported, e.rowset = &now, append(e.rowset, wire.Event{
		Type: wire.EventRowset, RowsetEvent: wire.ScopeStatistics, Data1: uint64(now.Adds)<<32 | uint64(now.Modifies), Data2: uint64(now.Indexed),
	})
	return nil
}

// describe follows GetLastUnretrievedEvent in 3.1.7.
func (s *session) describe(ctx context.Context, change client.Change) (event wire.Event, err error) {
	if event.Document, err = s.account.number(change.ID); err != nil {
		return event, err
	}
	// A match may fall beyond the limit of the same query.
	matching := uint8(wire.InRowset)
	if s.query.limited {
		matching = wire.StateUnknown
	}
	if change.Type == client.WatchAdded {
		event.Type, event.State = wire.EventAdd, matching
		return event, nil
	}
	rows, err := s.query.coordinates(ctx, []string{change.ID})
	if err != nil {
		event.State = wire.StateUnknown
	} else if len(rows) > 0 {
		event.State = wire.InRowset
	}
	if event.Type = wire.EventModify; change.Type == client.WatchChanged {
		event.ChangedState = matching
		return event, nil
	}
	// A file that the caller may no longer read is as good as deleted.
	hit, err := s.latest(ctx, change.ID, client.Shape{Documents: new(false)})
	if hit == nil {
		event.Type = wire.EventDelete
	}
	return event, err
}

// setPriority follows 3.1.5.2.18.
func (s *session) setPriority(ctx context.Context, in *wire.PrioritizationIn) error {
	if s.query == nil || in.Priority >= uint32(len(priorities)) {
		return wire.InvalidParameter.Because("there must be a query, and a priority from 0 to 3")
	}
	e := s.query.events
	if e == nil {
		return nil
	}
	if err := s.prioritize(ctx, priorities[in.Priority], false); err != nil {
		return err
	}
	e.interval, e.looked = time.Duration(in.EventMillis)*time.Millisecond, time.Now()
	return nil
}

func (s *session) prioritize(ctx context.Context, priority client.Priority, renew bool) error {
	e := s.query.events
	if e.name == "" {
		e.name = rand.Text()
	}
	request := client.Prioritization{Name: e.name, Priority: priority, Scopes: s.query.plan.Scopes, Renew: renew}
	reply, err := s.config.Client.Prioritize(ctx, s.connection.collection, request)
	if err != nil {
		return err
	}
	lost := wire.Event{Type: wire.EventRowset, RowsetEvent: wire.ForegroundLost}
	if priority == client.PriorityForeground && reply.Priority != priority && len(e.rowset) < maxEvents {
		e.rowset = append(e.rowset, lost)
	}
	e.priority = reply.Priority
	return nil
}

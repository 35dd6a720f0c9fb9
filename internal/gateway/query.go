package gateway

import (
	"context"
	"net/http"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/gateway/mapping"
	"github.com/colonnade-search/colonnade/internal/gateway/table"
	"github.com/colonnade-search/colonnade/internal/gateway/wire"
)

// releaseTimeout bounds the freeing of what would expire anyway.
const releaseTimeout = 3 * time.Second

// query is the one that a client has open. It is complete when it is created.
type query struct {
	plan *mapping.Plan
	// hits are the files, in the indexer. If there is a table, its rows are their bookmarks.
	hits    *client.Cursor
	table   *table.Table
	cursors map[uint32]*cursor
	where   uint32

	asynchronous, limited bool
	// watch is nil until the client asks for changes, and events unless it has asked for those.
	watch  *watch
	events *events
}

// cursor reads one level of a query: the files, or groups of them.
type cursor struct {
	*query
	level  int
	layout *wire.Layout
	// next holds, for each chapter that has been read, the index of the row that follows.
	next     map[uint32]int
	reported uint32
}

// createQuery follows 3.1.5.2.2.
func (s *session) createQuery(ctx context.Context, in *wire.CreateQueryIn) (wire.Body, error) {
	if s.query != nil {
		return nil, wire.InvalidParameter.Because("the client has a query open already")
	}
	plan, err := mapping.NewPlan(mapping.Context{
		View: s.connection.view, Places: s.connection.places, Where: s.account.where, Document: s.account.document,
	}, in)
	if err != nil {
		return nil, err
	}
	if in.TimeoutSeconds > 0 {
		var cancel func()
		ctx, cancel = context.WithTimeout(ctx, time.Duration(in.TimeoutSeconds)*time.Second)
		defer cancel()
	}
	q := &query{plan: plan, cursors: map[uint32]*cursor{}, asynchronous: in.Options&wire.OptionAsynchronous != 0, limited: in.MaxResults > 0}
	if s.protocol == wire.WSP && (s.connection.events || in.Options&wire.OptionRowsetEvents != 0) {
		q.events = &events{priority: client.PriorityDefault}
	}
	s.forgetValue()
	s.query = q
	if err := s.execute(ctx); err != nil {
		s.release(ctx)
		if status := httpStatus(err); status == http.StatusBadRequest || status == http.StatusUnprocessableEntity {
			err = wire.InvalidRestriction.Because("%v", err)
		}
		return nil, err
	}
	q.where = s.account.offer(plan.Restriction)
	out := &wire.CreateQueryOut{Sequential: s.protocol == wire.WSP && q.table == nil, UniqueIDs: true}
	for level := range q.leaves() + 1 {
		s.lastHandle++
		q.cursors[s.lastHandle] = &cursor{query: q, level: level, next: map[uint32]int{}}
		out.Cursors = append(out.Cursors, s.lastHandle)
	}
	return out, nil
}

func (s *session) selection() client.Selection {
	return client.Selection{Query: &s.query.plan.Query, ReadableBy: s.user()}
}

func (s *session) execute(ctx context.Context) (err error) {
	q := s.query
	// The watch comes first, so that no change falls between the two.
	if q.events != nil {
		if err := s.startWatch(ctx); err != nil {
			return err
		}
	}
	open := client.CursorRequest{Selection: s.selection(), Sort: q.plan.Sort, Limit: q.plan.Limit}
	if deadline, ok := ctx.Deadline(); ok {
		open.TimeoutMillis = max(min(time.Until(deadline), client.MaxSearchTime).Milliseconds(), 1)
	}
	if q.hits, err = s.config.Client.OpenCursor(ctx, s.connection.collection, open); err != nil || q.plan.Table == nil {
		return err
	}
	return s.arrange(ctx)
}

// arrange makes the table of a query.
func (s *session) arrange(ctx context.Context) error {
	q := s.query
	if err := table.Check(q.hits.Hits, len(q.plan.Values)); err != nil {
		return err
	}
	done, err := s.awaitTurn(ctx)
	if err != nil {
		return err
	}
	defer done()
	items := make([]table.Item, 0, q.hits.Hits)
	numbered := q.plan.NeedsDocuments()
	for row, err := range q.hits.All(ctx, 0, q.plan.View.Shape(q.plan.Values, false)) {
		if err != nil {
			return err
		}
		file, err := s.file(row.Hit, numbered)
		if err != nil {
			return err
		}
		items = append(items, q.plan.Item(file, uint32(row.Bookmark)))
	}
	arranged, err := table.Arrange(ctx, items, *q.plan.Table)
	if err == nil {
		err = s.accounts.reserve(s.account, arranged.Bytes())
	}
	if err == nil {
		q.table = arranged
	}
	return err
}

// awaitTurn waits until a query may be arranged. The user's own turn comes first, so that nobody takes more than one of the gateway's.
func (s *session) awaitTurn(ctx context.Context) (done func(), err error) {
	own := s.account.arranging
	select {
	case own <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	select {
	case s.arranging <- struct{}{}:
		return func() { <-s.arranging; <-own }, nil
	case <-ctx.Done():
		<-own
		return nil, ctx.Err()
	}
}

// file spends a number on a hit only if the client will see it.
func (s *session) file(hit *client.Hit, numbered bool) (_ *mapping.File, err error) {
	var number uint32
	if numbered {
		if number, err = s.account.number(hit.ID); err != nil {
			return nil, err
		}
	}
	return mapping.NewFile(hit, number)
}

// release frees the query, if there is one, also when ctx has ended.
func (s *session) release(ctx context.Context) {
	q := s.query
	if q == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), releaseTimeout)
	defer cancel()
	s.account.withdraw(q.where)
	if q.table != nil {
		s.accounts.free(s.account, q.table.Bytes())
	}
	if q.watch != nil {
		q.watch.stop()
	}
	if q.hits != nil {
		_ = q.hits.Close(ctx)
	}
	if q.events != nil && q.events.priority != client.PriorityDefault {
		_ = s.prioritize(ctx, client.PriorityDefault, false)
	}
	s.query = nil
}

// renew keeps what the indexer holds for the query from expiring.
func (s *session) renew(ctx context.Context) {
	q := s.query
	if q == nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	if _, err := q.hits.Status(ctx); q.events != nil && httpStatus(err) == http.StatusGone {
		q.events.expire()
	}
	if q.events != nil && q.events.priority != client.PriorityDefault {
		_ = s.prioritize(ctx, q.events.priority, true) // The next renewal tries again.
	}
}

// cursor looks up a handle. MS-WSP gives the status for a bad one message by message.
func (s *session) cursor(handle uint32, bad wire.Status) (*cursor, error) {
	if s.query == nil {
		return nil, s.either(bad, wire.InvalidParameter).Because("the client has no query")
	}
	if c := s.query.cursors[handle]; c != nil {
		return c, nil
	}
	return nil, s.either(bad, wire.Fail).Because("the client has no cursor %d", handle)
}

// freeCursor follows 3.1.5.2.13.
func (s *session) freeCursor(ctx context.Context, handle uint32) (wire.Body, error) {
	c, err := s.cursor(handle, wire.InvalidParameter)
	if err != nil {
		return nil, err
	}
	if delete(c.cursors, handle); len(c.cursors) == 0 {
		s.release(ctx)
	}
	return &wire.Word{Value: uint32(len(c.cursors))}, nil
}

// stop follows MS-MCIS 3.1.5.2.13. No work is ever left to stop.
func (s *session) stop(handle uint32) error {
	c, err := s.cursor(handle, wire.Fail)
	if err == nil && !c.asynchronous {
		return wire.Fail.Because("the query is not asynchronous")
	}
	return err
}

package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
)

// How long an unused cursor lives.
const (
	defaultKeepAlive = 300
	maxKeepAlive     = 3600
)

// keep has a row of each column keep its matches. After an error none does.
func (s *scatter) keep(ctx context.Context, keep rowset.Keep) (parts []rowset.Remote, err error) {
	request := s.request
	keep.ID, request.Keep = rand.Text(), &keep
	err = s.round(ctx, request)
	for number, reply := range s.replies {
		if s.reads[number].Empty() {
			continue
		}
		part := rowset.Remote{Target: s.answerer(number), ID: keep.ID}
		if reply != nil {
			part.Kept = reply.Kept
		}
		parts = append(parts, part)
	}
	if err != nil {
		s.row.Rowsets().Drop(parts)
		return nil, err
	}
	return parts, nil
}

// CursorRequest is the opening of a cursor, as a frontend has parsed it. A number that is zero has its default.
type CursorRequest struct {
	// Alias is the name under which the cursor is used, if that is not its collection's. The cursor outlives a switch of the alias.
	Alias     string
	Selection column.Selection
	Sort      []collect.SortField
	Chapters  []collect.Grouping
	// Limit keeps only so many hits, from the start.
	Limit            int
	KeepAliveSeconds int
	TimeoutMillis    int64
}

// OpenCursor runs a query, and makes this row the home of its results.
func (r *Router) OpenCursor(ctx context.Context, collection string, open CursorRequest) (status client.CursorStatus, err error) {
	if open.KeepAliveSeconds < 0 || open.KeepAliveSeconds > maxKeepAlive {
		return status, errcode.Errorf(errcode.Invalid, "keepAliveSeconds must be from 1 to %d", maxKeepAlive)
	} else if open.Limit < 0 {
		return status, errcode.Errorf(errcode.Invalid, "the limit must not be negative")
	}
	room, err := r.admitRead()
	if err != nil {
		return status, err
	}
	defer room.release()
	if err := r.row.Rowsets().Admit(); err != nil {
		return status, err
	}
	seat := r.row.Seat()
	opening := rowset.Opening{
		Collection: cmp.Or(open.Alias, collection), ID: fmt.Sprintf(cursorID, seat.Column, seat.Row, rand.Text()),
		Limit: open.Limit, Life: time.Duration(cmp.Or(open.KeepAliveSeconds, defaultKeepAlive)) * time.Second,
	}
	in := inquiry{collections: []string{collection}, selection: open.Selection, collect: collect.Request{Sort: open.Sort, Chapters: open.Chapters}}
	err = withTimeout(ctx, open.TimeoutMillis, func(ctx context.Context) error {
		return r.inquire(ctx, in, func(all scatters) (err error) {
			s := all[0]
			if err = s.gather(ctx); err == nil {
				opening.Parts, err = s.keep(ctx, rowset.Keep{Limit: open.Limit})
			}
			if err != nil {
				return err
			}
			plan, err := s.plan()
			if err != nil {
				r.row.Rowsets().Drop(opening.Parts)
				return err
			}
			opening.Chapters, opening.Stale = plan.Chapters, s.stale()
			if status, err = r.row.Rowsets().Open(ctx, opening); errcode.Is(err, errcode.Gone) {
				return errAgain
			}
			return err
		})
	})
	return status, err
}

// cursorID names the column and the row of a cursor's home.
const cursorID = "%d-%d-%s"

// UseCursor takes a request to a cursor's home, and delivers the JSON of the reply, if it has one.
func (r *Router) UseCursor(ctx context.Context, use rowset.Use, deliver func([]byte)) error {
	l, err := r.layout()
	if err != nil {
		return err
	}
	var number, row int
	if _, err := fmt.Sscanf(use.ID, cursorID, &number, &row, new(string)); err != nil || number < 0 || row < 0 {
		return errcode.Errorf(errcode.Invalid, "%.60q is not the id of a cursor", use.ID)
	} else if number >= len(l.Plan.Columns) || row >= len(l.Plan.Columns[number].Rows) {
		return errcode.Errorf(errcode.Gone, "the row that held the cursor is no longer in the cluster; open a new one")
	}
	room, err := r.admitRead()
	if err != nil {
		return err
	}
	defer room.release()
	var reply *rowset.Raw
	err = withTimeout(ctx, 0, func(ctx context.Context) error {
		return room.fit(ctx, func(limit int) (err error) {
			use.Limit, use.Single = limit, room.large
			reply, err = rowset.UseCursor.Call(ctx, r.row.Endpoint, l.target(number, state.Place{Row: row}), &use)
			return rowset.Lost(ctx, err)
		})
	})
	if err == nil {
		deliver(reply.Data)
	}
	return err
}

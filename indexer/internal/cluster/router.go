// Package cluster owns the way from any row to the columns: which column has a
// slot, which of its rows to ask, and how their answers become one.
package cluster

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

const (
	// masterWait is how long a request waits for a column to have a master. It covers a few elections.
	masterWait    = 8 * time.Second
	retryInterval = 25 * time.Millisecond
)

// Router serves requests for the whole cluster on one row.
type Router struct {
	row *column.Row
	// intake bounds the bytes of feeds that this row holds.
	intake *semaphore.Weighted
	// reading counts the replies that it holds, and largeReplies bounds the large ones.
	reading      atomic.Int64
	largeReplies *semaphore.Weighted
	watches      *semaphore.Weighted

	// discovering is held by the one request that asks the columns for their slots.
	discovering *semaphore.Weighted
	sessions    sessions
	// aliases is the last that column 0 has told this row.
	aliases atomic.Pointer[state.Aliases]

	mu sync.Mutex
	// slotMap and masters are what the columns have said, and correct when it is out of date.
	slotMap  *slotMap
	masters  map[int]int
	mappings map[string]*learnedMapping
}

// NewRouter returns the router of a row.
func NewRouter(row *column.Row) *Router {
	return &Router{
		row: row, intake: semaphore.NewWeighted(intakeBytes(row.MemoryLimit())), largeReplies: semaphore.NewWeighted(maxLargeReplies),
		watches: semaphore.NewWeighted(rowset.MaxWatches), discovering: semaphore.NewWeighted(1), slotMap: &slotMap{}, masters: map[int]int{}, mappings: map[string]*learnedMapping{},
	}
}

// layout is the cluster as one request sees it.
type layout struct {
	*Router
	column.Knowledge
	*slotMap
}

func (r *Router) layout() (*layout, error) {
	known := r.row.Knowledge()
	columns := len(known.Plan.Columns)
	if columns == 0 {
		return nil, errcode.Errorf(errcode.Unavailable, "%s has not joined its column yet", r.row.Seat())
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.slotMap = r.slotMap.resized(columns).with(r.row.Seat().Column, known.Claim)
	return &layout{Router: r, Knowledge: known, slotMap: r.slotMap}, nil
}

func (l *layout) target(number int, place state.Place) rpc.Target {
	return state.Seat{Cluster: l.row.Seat().Cluster, Column: number, Place: place}.Target(l.Plan)
}

// rows lists a column's rows from the given one on, except that those that have just failed come last.
func (l *layout) rows(number, first int) (rows, suspects []int) {
	count := len(l.Plan.Columns[number].Rows)
	for i := range count {
		if row := (first + i) % count; l.row.Endpoint.Suspect(l.target(number, state.Place{Row: row})) {
			suspects = append(suspects, row)
		} else {
			rows = append(rows, row)
		}
	}
	return rows, suspects
}

func (l *layout) likelyMaster(number int) int {
	if own := l.row.Knowledge().Master; number == l.row.Seat().Column && own >= 0 {
		return own
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.masters[number]
}

func (l *layout) noteMaster(number, row int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.masters[number] = row
}

// peerMethod is a call between indexers, such as an rpc.Method.
type peerMethod[Request, Reply any] interface {
	Call(context.Context, *rpc.Endpoint, rpc.Target, *Request) (*Reply, error)
}

// callMaster finds a column's master and calls it, waiting through an election. The request must be safe to repeat.
func callMaster[Request, Reply any](ctx context.Context, l *layout, number int, method peerMethod[Request, Reply], request *Request) (*Reply, error) {
	var (
		deadline time.Time
		cause    = errors.New("no row answers")
		unsure   bool
	)
	for first := true; ; {
		rows, _ := l.rows(number, l.likelyMaster(number))
		for _, row := range rows {
			reply, err := method.Call(ctx, l.row.Endpoint, l.target(number, state.Place{Row: row}), request)
			switch {
			case err == nil:
				l.noteMaster(number, row)
				return reply, nil
			case unsure && (errcode.Is(err, errcode.Busy) || errcode.Is(err, errcode.Full)): // These would say that nothing was done.
				return nil, errcode.Errorf(errcode.Unknown, "column %d changed its master under the request, and then: %v", number, err)
			case ctx.Err() != nil && errors.Is(err, ctx.Err()): // A call within this process ends with the context's own error.
				return nil, errcode.Errorf(errcode.Unknown, "column %d did not finish the request in time", number)
			case !errcode.Retryable(err) || ctx.Err() != nil:
				return nil, err
			}
			unsure = unsure || errcode.Is(err, errcode.Unknown)
			// The master's own reason says more than that of a row that only points to it.
			if hint := errcode.AsError(err).Master; hint == nil || *hint == row || first {
				cause, first = err, false
			} else {
				l.noteMaster(number, *hint)
			}
		}
		if l.cutOff(number) {
			return nil, errcode.Errorf(errcode.Unavailable, "%s reaches no master of column %d, nor any other member of its own column; another row may", l.row.Seat(), number)
		}
		if deadline.IsZero() {
			deadline = time.Now().Add(masterWait)
		}
		if time.Now().After(deadline) || !notify.Pause(ctx, retryInterval) {
			return nil, errcode.Errorf(errcode.Unavailable, "column %d has no master that takes requests: %v", number, cause)
		}
	}
}

// cutOff reports whether this row hears neither from the other members of its column, nor from any other row of the given one.
func (l *layout) cutOff(number int) bool {
	own := l.row.Seat()
	members := state.Places(l.Plan.Columns[own.Column])
	heard := func(number int) func(state.Place) bool {
		return func(place state.Place) bool {
			return (number != own.Column || place != own.Place) && !l.row.Endpoint.Suspect(l.target(number, place))
		}
	}
	rows := state.Places(client.ColumnPlan{Rows: l.Plan.Columns[number].Rows})
	return len(members) > 1 && !l.row.InTouch() && !slices.ContainsFunc(members, heard(own.Column)) && !slices.ContainsFunc(rows, heard(number))
}

// eachColumn runs work for all columns at once, and returns the error of the first that has one.
func (l *layout) eachColumn(work func(number int) error) error {
	return rpc.Each(len(l.claims), work)
}

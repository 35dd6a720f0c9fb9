package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/panics"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/rowset"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
)

const (
	searchTimeout = 30 * time.Second
	maxAttempts   = 5
	// collectionsAtOnce bounds those of one search that are asked at the same time.
	collectionsAtOnce = 16
)

// errAgain means that the cluster changed under a search, which should start over.
var errAgain = errors.New("the collection keeps changing under the search")

// withTimeout runs work under a user's time-out, or the default.
func withTimeout(ctx context.Context, millis int64, work func(context.Context) error) error {
	if millis < 0 || millis > client.MaxSearchTime.Milliseconds() {
		return errcode.Errorf(errcode.Invalid, "the time-out must be from 1 to %d milliseconds", client.MaxSearchTime.Milliseconds())
	}
	limit := searchTimeout
	if millis > 0 {
		limit = time.Duration(millis) * time.Millisecond
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	err := work(ctx)
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return errcode.Errorf(errcode.Late, "the search took longer than %v; narrow it, or give it more time", limit)
	}
	return rowset.BadQuery(err)
}

// inquiry is what a search, a cursor or a watch asks of every column.
type inquiry struct {
	collections []string
	selection   column.Selection
	collect     collect.Request
	// partial accepts an answer without the columns that are out.
	partial bool
}

// forPeers returns the selection as the cluster version lets it travel, or refuses what rows of the first release cannot do.
func (r *Router) forPeers(ctx context.Context, in inquiry) (column.Selection, error) {
	if r.row.ClusterVersion() < compat.V2 {
		feature := column.BeyondLegacy(in.selection, in.collect, len(in.collections))
		if feature == "" {
			return in.selection, nil
		}
		if err := r.row.RequireVersion(ctx, compat.V2, feature); err != nil {
			return in.selection, err
		}
	}
	in.selection.Legacy = nil
	return in.selection, nil
}

// scatter is one attempt at an inquiry, in one collection.
type scatter struct {
	*layout
	partial bool
	request column.SearchRequest
	// chosen and replies hold, by column, the row that answered last and its answer.
	chosen  []int
	replies []*column.SearchReply
	// missing marks the columns that a partial search does without.
	missing []bool
}

// scatters is one attempt at an inquiry, in the order of its collections, which is by name.
type scatters []*scatter

// inquire runs attempts until the cluster holds still for one.
func (r *Router) inquire(ctx context.Context, in inquiry, attempt func(scatters) error) (err error) {
	if in.selection, err = r.forPeers(ctx, in); err != nil {
		return err
	}
	return r.retryOnMove(ctx, &slotNeed{reads: slot.All(), partial: in.partial}, func(l *layout, out []int) (err error) {
		for range maxAttempts {
			all := make(scatters, len(in.collections))
			for i, collection := range in.collections {
				all[i] = l.newScatter(collection, &in, out)
			}
			if err = attempt(all); !errors.Is(err, errAgain) {
				return err
			}
		}
		return errcode.Errorf(errcode.Unavailable, "%v", err)
	})
}

func (l *layout) newScatter(collection string, in *inquiry, out []int) *scatter {
	columns := len(l.claims)
	question := column.Question{Subject: state.Subject{Collection: collection}, Schema: l.mappingOf(collection), Selection: in.selection}
	s := &scatter{
		layout: l, partial: in.partial, request: column.SearchRequest{Question: question, Collect: in.collect},
		chosen: make([]int, columns), replies: make([]*column.SearchReply, columns), missing: make([]bool, columns),
	}
	s.request.Collect.After = in.collect.After.In(collection)
	// Each row prefers the rows of its own number, which spreads the load as evenly as the requests are.
	for number := range s.chosen {
		s.chosen[number] = s.row.Seat().Row
	}
	for _, number := range out {
		s.missing[number] = l.readable != slot.All()
	}
	return s
}

// of returns the scatter of a hit's collection.
func (all scatters) of(collection string) *scatter {
	if len(all) == 1 {
		return all[0]
	}
	i, _ := slices.BinarySearchFunc(all, collection, func(s *scatter, name string) int { return strings.Compare(s.request.Collection, name) })
	return all[i]
}

// each runs work for all collections, some at a time. An error that calls for another attempt goes before any other.
func (all scatters) each(work func(*scatter) error) error {
	if len(all) == 1 {
		return work(all[0])
	}
	errs := make([]error, len(all))
	var group errgroup.Group
	group.SetLimit(collectionsAtOnce)
	for i, s := range all {
		group.Go(func() error {
			errs[i] = all.blame(s, panics.Catch(func() error { return work(s) }))
			return nil
		})
	}
	_ = group.Wait() // The errors are in errs.
	for _, again := range []error{errMoved, errAgain} {
		if errors.Is(errors.Join(errs...), again) {
			return again
		}
	}
	return cmp.Or(errs...)
}

// blame names the collection in a fault of the user's, if there are several.
func (all scatters) blame(s *scatter, err error) error {
	err = rowset.BadQuery(err)
	if len(all) == 1 || !errcode.Is(err, errcode.Invalid) {
		return err
	}
	named := *errcode.AsError(err)
	named.Message = fmt.Sprintf("in the collection %q: %s", s.request.Collection, named.Message)
	return &named
}

// gather has scores use the statistics of the whole collection, so that its shape does not change them.
func (s *scatter) gather(ctx context.Context) error {
	if len(s.claims) == 1 {
		return nil
	}
	sum, err := s.statistics(ctx)
	s.request.Global = &sum
	return err
}

// statistics sums those of all columns.
func (s *scatter) statistics(ctx context.Context) (sum search.Statistics, err error) {
	request := s.request
	request.Gather = true
	if err := s.round(ctx, request); err != nil {
		return sum, err
	}
	for _, reply := range s.replies {
		sum.Add(reply.Statistics)
	}
	return sum, nil
}

func (s *scatter) prepare() (*search.Query, error) {
	return search.Prepare(s.request.Schema, s.request.Node, search.Options{})
}

// plan checks the whole request, which a column that lacks the collection has not done, and returns its plan.
func (s *scatter) plan() (*collect.Plan, error) {
	if _, err := s.prepare(); err != nil {
		return nil, err
	}
	return collect.NewPlan(s.request.Schema, s.request.Collect)
}

func (s *scatter) stale() bool {
	return slices.ContainsFunc(s.replies, func(r *column.SearchReply) bool { return r.Stale })
}

// answerer returns the row that has answered for a column.
func (s *scatter) answerer(number int) rpc.Target {
	return s.target(number, state.Place{Row: s.chosen[number]})
}

// round sends a request to every column.
func (s *scatter) round(ctx context.Context, request column.SearchRequest) error {
	err := s.eachColumn(func(number int) (err error) {
		if s.missing[number] || s.reads[number].Empty() {
			s.replies[number] = &column.SearchReply{}
			return nil
		}
		s.replies[number], err = s.ask(ctx, number, request)
		if s.partial && errcode.Is(err, errcode.Unavailable) && ctx.Err() == nil {
			s.replies[number], s.missing[number], err = &column.SearchReply{}, true, nil
		}
		return err
	})
	// An error may come of fields that are out of date, so what the columns know goes first.
	for number, reply := range s.replies {
		switch {
		case reply == nil:
		case reply.Newer != nil:
			s.learnMapping(request.Collection, *reply.Newer)
			err = errAgain
		case s.followRedirect(number, reply.Redirect) != nil:
			return errMoved
		}
	}
	if err == nil && !slices.Contains(s.missing, false) {
		return errcode.Errorf(errcode.Unavailable, "no row of any column can answer")
	}
	if err == nil && !request.Schema.Exists() {
		return column.NoCollection(request.Collection)
	}
	return err
}

// ask tries the rows of a column for an answer under a lease, through an election if need be, and then for any answer.
func (s *scatter) ask(ctx context.Context, number int, request column.SearchRequest) (*column.SearchReply, error) {
	request.Expectation = s.expect(number, s.reads[number])
	if earlier := s.replies[number]; earlier == nil || !earlier.Stale {
		for started := time.Now(); ; {
			rows, _ := s.rows(number, s.chosen[number])
			reply, soon, err := s.askRows(ctx, number, rows, &request)
			if !errcode.Retryable(err) {
				return reply, err
			}
			if !soon || time.Since(started) > column.LeaseGap || !notify.Pause(ctx, retryInterval) {
				break
			}
		}
	}
	request.AllowStale = true
	rows, suspects := s.rows(number, s.chosen[number])
	reply, _, err := s.askRows(ctx, number, append(rows, suspects...), &request)
	if errcode.Retryable(err) {
		return nil, columnOut(number, err)
	}
	return reply, err
}

// askRows returns the first answer, or whether one of the rows expects to have one soon.
func (s *scatter) askRows(ctx context.Context, number int, rows []int, request *column.SearchRequest) (_ *column.SearchReply, soon bool, err error) {
	var lagging *column.SearchReply
	if len(rows) == 0 {
		return nil, false, errcode.Errorf(errcode.Elsewhere, "all are silent")
	}
	for _, row := range rows {
		var reply *column.SearchReply
		reply, err = column.Search.Call(ctx, s.row.Endpoint, s.target(number, state.Place{Row: row}), request)
		switch {
		case errcode.Retryable(err):
			soon = soon || errcode.AsError(err).Soon
		case err == nil && reply.Moved != nil && s.claims[number].Supersedes(*reply.Moved):
			lagging = reply // It has yet to hear of slots that another row has.
		default:
			s.chosen[number] = row
			return reply, false, err
		}
	}
	if lagging != nil && request.AllowStale && lagging.Stale {
		return nil, false, errcode.Errorf(errcode.Elsewhere, "those that answer lack its latest slots")
	} else if lagging != nil {
		return lagging, false, nil
	}
	return nil, soon, err
}

package cluster

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

// Rebuild is how far the rebuild of a collection has come in its slowest column, with the misfits of all columns.
type Rebuild struct {
	catalog.Rebuild
	Misfits []catalog.Misfits
}

// RebuildState returns the state of a collection's rebuild. It is due until the last column is done and the fields have switched.
func (r *Router) RebuildState(ctx context.Context, collection string) (Rebuild, error) {
	m, err := r.Describe(ctx, collection)
	if err != nil {
		return Rebuild{}, err
	}
	var replies []column.RebuildReply
	// Rows of the first release lack the call, and nothing is rebuilt while there are any.
	if m.Generation > 0 || r.row.ClusterVersion() >= compat.V2 {
		err = r.retryOnMove(ctx, &slotNeed{reads: slot.All()}, func(l *layout, _ []int) error {
			replies = make([]column.RebuildReply, len(l.claims))
			return l.eachReader(func(number int) (err error) {
				request := &column.RebuildRequest{Subject: state.Subject{Collection: collection}, Expectation: l.expect(number, l.reads[number]), Mapping: m}
				replies[number], err = l.columnRebuild(ctx, number, request)
				return err
			})
		})
	}
	return sumRebuilds(len(m.Next) > 0, replies), err
}

// columnRebuild returns the answer of a column's master, or else that of a backup.
func (l *layout) columnRebuild(ctx context.Context, number int, request *column.RebuildRequest) (column.RebuildReply, error) {
	var (
		answer  *column.RebuildReply
		failure error
	)
	rows, suspects := l.rows(number, l.likelyMaster(number))
	for i, row := range append(rows, suspects...) {
		if answer != nil && (answer.Master || i >= len(rows)) {
			break
		}
		reply, err := column.RebuildState.Call(ctx, l.row.Endpoint, l.target(number, state.Place{Row: row}), request)
		if err == nil {
			err = l.followRedirect(number, reply.Redirect)
		}
		if err == nil {
			answer = reply
		} else if !errors.Is(failure, errMoved) {
			failure = err
		}
	}
	switch {
	case answer != nil:
		return *answer, nil
	case errors.Is(failure, errMoved):
		return column.RebuildReply{}, failure
	}
	return column.RebuildReply{}, columnOut(number, failure)
}

func sumRebuilds(pending bool, replies []column.RebuildReply) Rebuild {
	sum := Rebuild{Rebuild: catalog.Rebuild{Due: pending, Progress: 1}}
	byField := map[string]catalog.Misfits{}
	for _, reply := range replies {
		if reply.Due {
			sum.Due, sum.Progress = true, min(sum.Progress, reply.Progress)
		}
		if reply.Due || pending {
			sum.Waiting = cmp.Or(sum.Waiting, reply.Waiting)
		}
		for _, misfits := range reply.Misfits {
			known, seen := byField[misfits.Field]
			values := known.Values + misfits.Values
			if !seen || misfits.ID < known.ID {
				known = misfits
			}
			known.Values = values
			byField[misfits.Field] = known
		}
	}
	for _, field := range slices.Sorted(maps.Keys(byField)) {
		sum.Misfits = append(sum.Misfits, byField[field])
	}
	return sum
}

package cluster

import (
	"context"
	"errors"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

// RowState returns the CI state of a collection on one row, or on the column's master if row is negative.
func (r *Router) RowState(ctx context.Context, collection string, number, row int) (ci client.ContentIndexState, err error) {
	l, err := r.requireCollection(ctx, collection)
	if err != nil {
		return ci, err
	}
	if err := l.check(number, max(0, row)); err != nil {
		return ci, err
	}
	request := &column.StateRequest{Subject: state.Subject{Collection: collection}}
	if row < 0 {
		err := l.columnState(ctx, number, request, &ci)
		return ci, err
	}
	reply, err := column.State.Call(ctx, l.row.Endpoint, l.target(number, state.Place{Row: row}), request)
	if err != nil {
		return ci, err
	}
	return reply.State, nil
}

// State returns the CI state of a whole collection, from each column's master or else from a backup.
func (r *Router) State(ctx context.Context, collection string) (sum client.ContentIndexState, err error) {
	if _, err := r.requireCollection(ctx, collection); err != nil {
		return sum, err
	}
	err = r.retryOnMove(ctx, &slotNeed{reads: slot.All()}, func(l *layout, _ []int) error {
		states := make([]client.ContentIndexState, len(l.claims))
		err := l.eachReader(func(number int) error {
			return l.columnState(ctx, number, &column.StateRequest{Subject: state.Subject{Collection: collection}, Expectation: l.expect(number, l.reads[number])}, &states[number])
		})
		sum = sumStates(states)
		return err
	})
	return sum, err
}

func (l *layout) columnState(ctx context.Context, number int, request *column.StateRequest, ci *client.ContentIndexState) error {
	rows, suspects := l.rows(number, l.likelyMaster(number))
	var failure error
	answered := false
	for i, row := range append(rows, suspects...) {
		if answered && i >= len(rows) {
			break
		}
		reply, err := column.State.Call(ctx, l.row.Endpoint, l.target(number, state.Place{Row: row}), request)
		if err == nil {
			err = l.followRedirect(number, reply.Redirect)
		}
		if err != nil {
			if !errors.Is(failure, errMoved) {
				failure = err
			}
			continue
		}
		*ci, answered = reply.State, true
		if reply.Master {
			l.noteMaster(number, row)
			break
		}
	}
	switch {
	case answered:
		return nil
	case errors.Is(failure, errMoved):
		return failure
	}
	return columnOut(number, failure)
}

func sumStates(states []client.ContentIndexState) client.ContentIndexState {
	var sum client.ContentIndexState
	for _, s := range states {
		// A merge is as far as its slowest column.
		if s.EState&client.StateMasterMerge != 0 && (sum.EState&client.StateMasterMerge == 0 || s.DwMergeProgress < sum.DwMergeProgress) {
			sum.DwMergeProgress = s.DwMergeProgress
		}
		sum.CbStruct = max(sum.CbStruct, s.CbStruct)
		sum.EState |= s.EState
		sum.CUniqueKeys = max(sum.CUniqueKeys, s.CUniqueKeys) // The columns share most of their terms.
		sum.CWordList += s.CWordList
		sum.CPersistentIndex += s.CPersistentIndex
		sum.CQueries += s.CQueries
		sum.CDocuments += s.CDocuments
		sum.CFreshTest += s.CFreshTest
		sum.CFilteredDocuments += s.CFilteredDocuments
		sum.CTotalDocuments += s.CTotalDocuments
		sum.CPendingScans += s.CPendingScans
		sum.DwIndexSize += s.DwIndexSize
		sum.CSecQDocuments += s.CSecQDocuments
		sum.DwPropCacheSize += s.DwPropCacheSize
	}
	sum.States = client.StateNames(sum.EState)
	return sum
}

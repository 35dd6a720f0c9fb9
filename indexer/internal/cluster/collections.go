package cluster

import (
	"context"
	"errors"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/peer"
	"github.com/colonnade-search/colonnade/indexer/internal/schema"
	"github.com/colonnade-search/colonnade/indexer/internal/slot"
)

// Describe returns a collection's fields as column 0 has them.
func (r *Router) Describe(ctx context.Context, collection string) (schema.Schema, error) {
	l, err := r.layout()
	if err != nil {
		return schema.Schema{}, err
	}
	fields, err := callMaster(ctx, l, 0, column.Describe, &column.Subject{Collection: collection})
	if err != nil {
		return schema.Schema{}, err
	}
	r.learnSchema(collection, *fields)
	return *fields, nil
}

// Declare creates a collection if need be, adds fields to it, and sets its state if that is not nil. The state Deleted deletes it.
func (r *Router) Declare(ctx context.Context, collection string, fields []schema.Field, state *schema.State) (schema.Schema, error) {
	return r.Define(ctx, column.Declaration{Subject: column.Subject{Collection: collection}, Fields: fields, State: state})
}

// Define is Declare with all that a declaration can say.
func (r *Router) Define(ctx context.Context, declaration column.Declaration) (schema.Schema, error) {
	l, err := r.layout()
	if err != nil {
		return schema.Schema{}, err
	}
	decided, err := l.declare(ctx, &declaration)
	if err != nil {
		return decided, err
	}
	// Each column holds to the state by its own copy, so all must have it before this returns.
	d := &delivery{request: column.WriteRequest{Subject: declaration.Subject, Schema: decided}, everywhere: true, sorted: &atlas{}}
	if err := r.deliver(ctx, d); err != nil {
		return decided, err
	}
	return decided, r.eachOwner(ctx, func(l *layout, number int) error {
		_, err := callMaster(ctx, l, number, column.Spread, &peer.None{})
		return err
	})
}

// eachOwner runs work for the columns that answer for slots, all at once, and again if one returns errMoved.
func (r *Router) eachOwner(ctx context.Context, work func(l *layout, number int) error) error {
	return r.steadily(ctx, &need{reads: slot.All()}, func(l *layout, _ []int) error { return l.eachReader(func(number int) error { return work(l, number) }) })
}

func (l *layout) eachReader(work func(number int) error) error {
	return l.eachColumn(func(number int) error {
		if l.reads[number].Empty() {
			return nil
		}
		return work(number)
	})
}

func (l *layout) declare(ctx context.Context, request *column.Declaration) (schema.Schema, error) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	decided, err := callMaster(ctx, l, 0, column.Declare, request)
	if err != nil {
		return schema.Schema{}, err
	}
	l.learnSchema(request.Collection, *decided)
	return *decided, nil
}

// existing returns the layout for a request that must not create its collection.
func (r *Router) existing(ctx context.Context, collection string) (*layout, error) {
	if !r.schema(collection).Exists() {
		if _, err := r.Describe(ctx, collection); err != nil {
			return nil, err
		}
	}
	return r.layout()
}

// Merge forces a master merge in one column, or in all if only is negative.
func (r *Router) Merge(ctx context.Context, collection string, only int, wait bool) error {
	l, err := r.existing(ctx, collection)
	if err != nil {
		return err
	}
	if err := l.check(max(0, only), 0); err != nil {
		return err
	}
	order := &column.Order{Subject: column.Subject{Collection: collection}, Task: client.TaskMerge, Wait: wait}
	return r.eachOwner(ctx, func(l *layout, number int) error {
		if only >= 0 && only != number {
			return nil
		}
		receipt, err := callMaster(ctx, l, number, column.Ask, order)
		if err == nil && receipt.Reason != "" {
			err = peer.Errorf(peer.Conflict, "the merge waits, and will go on by itself: %s", inColumn(number, receipt.Reason))
		}
		return err
	})
}

// RowState returns the CI state of a collection on one row, or on the column's master if row is negative.
func (r *Router) RowState(ctx context.Context, collection string, number, row int) (state client.ContentIndexState, err error) {
	l, err := r.existing(ctx, collection)
	if err != nil {
		return state, err
	}
	if err := l.check(number, max(0, row)); err != nil {
		return state, err
	}
	request := &column.StateRequest{Subject: column.Subject{Collection: collection}}
	if row < 0 {
		err := l.columnState(ctx, number, request, &state)
		return state, err
	}
	reply, err := column.State.Call(ctx, l.row.Endpoint, l.target(number, column.Place{Row: row}), request)
	if err != nil {
		return state, err
	}
	return reply.State, nil
}

// State returns the CI state of a whole collection, from each column's master or else from a backup.
func (r *Router) State(ctx context.Context, collection string) (sum client.ContentIndexState, err error) {
	if _, err := r.existing(ctx, collection); err != nil {
		return sum, err
	}
	err = r.steadily(ctx, &need{reads: slot.All()}, func(l *layout, _ []int) error {
		states := make([]client.ContentIndexState, len(l.claims))
		err := l.eachReader(func(number int) error {
			return l.columnState(ctx, number, &column.StateRequest{Subject: column.Subject{Collection: collection}, Expectation: l.expect(number, l.reads[number])}, &states[number])
		})
		sum = sumStates(states)
		return err
	})
	return sum, err
}

func (l *layout) columnState(ctx context.Context, number int, request *column.StateRequest, state *client.ContentIndexState) error {
	rows, suspects := l.rows(number, l.likelyMaster(number))
	var failure error
	answered := false
	for i, row := range append(rows, suspects...) {
		if answered && i >= len(rows) {
			break
		}
		reply, err := column.State.Call(ctx, l.row.Endpoint, l.target(number, column.Place{Row: row}), request)
		if err == nil {
			err = l.follow(number, reply.Redirect)
		}
		if err != nil {
			if !errors.Is(failure, errMoved) {
				failure = err
			}
			continue
		}
		if *state, answered = reply.State, true; reply.Master {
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

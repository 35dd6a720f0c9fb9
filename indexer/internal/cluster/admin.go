package cluster

import (
	"context"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

// check refuses a row that the cluster does not have.
func (l *layout) check(number, row int) error {
	if number >= len(l.Plan.Columns) {
		return errcode.Errorf(errcode.NotFound, "the cluster has no column %d", number)
	}
	if row >= len(l.Plan.Columns[number].Rows) {
		return errcode.Errorf(errcode.NotFound, "the cluster has no row %d in column %d", row, number)
	}
	return nil
}

// Target says how to reach a row.
func (r *Router) Target(number, row int) (rpc.Target, error) {
	l, err := r.layout()
	if err == nil {
		err = l.check(number, row)
	}
	if err != nil {
		return rpc.Target{}, err
	}
	return l.target(number, state.Place{Row: row}), nil
}

func callOwnMaster[Request, Reply any](ctx context.Context, r *Router, method rpc.Method[Request, Reply], request *Request) (*Reply, error) {
	l, err := r.layout()
	if err != nil {
		return nil, err
	}
	// A master that the plan has dropped is in no list of rows.
	if reply, err := method.Call(ctx, r.row.Endpoint, rpc.Target{Seat: r.row.Seat().String()}, request); !errcode.Is(err, errcode.Elsewhere) {
		return reply, err
	}
	return callMaster(ctx, l, r.row.Seat().Column, method, request)
}

// SetPlan gives a plan to this row's column.
func (r *Router) SetPlan(ctx context.Context, plan client.Plan) error {
	_, err := callOwnMaster(ctx, r, column.SetPlan, &plan)
	return err
}

// Suspend suspends or resumes indexing in this row's column.
func (r *Router) Suspend(ctx context.Context, on bool) error {
	_, err := callOwnMaster(ctx, r, column.Suspend, &on)
	return err
}

// Ask gives an order to this row's column, and reports whether it was taken.
func (r *Router) Ask(ctx context.Context, order state.Order) (bool, error) {
	receipt, err := callOwnMaster(ctx, r, column.Ask, &order)
	return err == nil && !receipt.Declined, err
}

// Settings returns those that this row follows.
func (r *Router) Settings() (client.Settings, error) {
	l, err := r.layout()
	if err != nil {
		return client.Settings{}, err
	}
	return l.Plan.Settings, nil
}

// SetSettings replaces the settings of every column.
func (r *Router) SetSettings(ctx context.Context, settings client.Settings) error {
	l, err := r.layout()
	if err != nil {
		return err
	}
	return l.eachColumn(func(number int) error {
		_, err := callMaster(ctx, l, number, column.SetSettings, &settings)
		return err
	})
}

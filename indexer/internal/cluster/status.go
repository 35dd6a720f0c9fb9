package cluster

import (
	"context"
	"sync"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

const statusTimeout = 3 * time.Second

// Status asks every indexer of the cluster for its report.
func (r *Router) Status(ctx context.Context) (client.ClusterStatus, error) {
	l, err := r.layout()
	if err != nil {
		return client.ClusterStatus{}, err
	}
	status := client.ClusterStatus{Cluster: r.row.Seat().Cluster, Columns: make([]client.ColumnStatus, len(l.Plan.Columns))}
	err = l.eachColumn(func(number int) error {
		status.Columns[number] = l.columnStatus(ctx, number)
		return nil
	})
	return status, err
}

// OwnColumn asks every indexer of this row's column for its report.
func (r *Router) OwnColumn(ctx context.Context) (client.ColumnStatus, client.ColumnPlan, error) {
	l, err := r.layout()
	if err != nil {
		return client.ColumnStatus{}, client.ColumnPlan{}, err
	}
	number := r.row.Seat().Column
	return l.columnStatus(ctx, number), l.Plan.Columns[number], nil
}

func (l *layout) columnStatus(ctx context.Context, number int) client.ColumnStatus {
	planned := l.Plan.Columns[number]
	c := client.ColumnStatus{Column: number, Rows: make([]client.RowStatus, len(planned.Rows))}
	var all sync.WaitGroup
	for _, place := range state.Places(planned) {
		report := &c.Rows[place.Row]
		if place.Witness {
			c.Witness = &client.RowStatus{}
			report = c.Witness
		}
		all.Go(func() {
			var err error
			if *report, err = l.report(ctx, number, place); err != nil {
				*report = client.RowStatus{
					Name: l.target(number, place).Seat, Column: number, Row: place.Row, Witness: place.Witness,
					Role: client.RoleUnreachable, Troubles: []client.Trouble{{Reason: "Unreachable", Message: err.Error()}},
				}
			}
		})
	}
	all.Wait()
	return c
}

func (l *layout) report(ctx context.Context, number int, place state.Place) (client.RowStatus, error) {
	ctx, cancel := context.WithTimeout(ctx, statusTimeout)
	defer cancel()
	status, err := column.Status.Call(ctx, l.row.Endpoint, l.target(number, place), &rpc.None{})
	if err != nil {
		return client.RowStatus{}, err
	}
	return *status, nil
}

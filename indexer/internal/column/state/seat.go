package state

import (
	"strconv"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
)

// Place is a seat within a column.
type Place struct {
	Row     int  `json:"row"`
	Witness bool `json:"witness,omitempty"`
}

// Turn is as in consensus.Config.
func (p Place) Turn() int {
	if p.Witness {
		return -1
	}
	return p.Row
}

// Seat is where an indexer stands in a cluster. Volumes come and go in it.
type Seat struct {
	Cluster string `json:"cluster"`
	Column  int    `json:"column"`
	Place
}

// String is the name of the seat's pod.
func (s Seat) String() string {
	row := "witness-0"
	if !s.Witness {
		row = strconv.Itoa(s.Row)
	}
	return s.Cluster + "-" + strconv.Itoa(s.Column) + "-" + row
}

// At returns another seat of the same column.
func (s Seat) At(place Place) Seat {
	s.Place = place
	return s
}

// Target says how to reach the seat under a plan. Its address is empty if the plan has no such seat.
func (s Seat) Target(plan client.Plan) rpc.Target {
	target := rpc.Target{Seat: s.String()}
	if s.Column < len(plan.Columns) {
		switch column := plan.Columns[s.Column]; {
		case s.Witness:
			target.Address = column.Witness
		case s.Row < len(column.Rows):
			target.Address = column.Rows[s.Row]
		}
	}
	return target
}

// Places lists the rows of a column, and then its witness.
func Places(plan client.ColumnPlan) []Place {
	var places []Place
	for row := range plan.Rows {
		places = append(places, Place{Row: row})
	}
	if plan.Witness != "" {
		places = append(places, Place{Witness: true})
	}
	return places
}

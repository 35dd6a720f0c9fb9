package column

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
)

// When a field changes, each column rebuilds its index by itself, as soon as it has the mapping.
// The master of column 0 brings the mapping to every column, asks until all are done, and then commits the switch.
// It keeps nothing between two rounds, so its successor goes on where it stopped.

const (
	// switchInterval is the pause between two rounds, and switchTimeout bounds one.
	switchInterval = 200 * time.Millisecond
	switchTimeout  = 30 * time.Second
)

const (
	// RebuildState is for any row. Only a master knows the progress.
	RebuildState rpc.Method[RebuildRequest, RebuildReply] = "rebuild-state"
	// prepareSwitchCall gives a column's master a mapping. It answers whether each of its rows with a lease can search the next definitions.
	prepareSwitchCall rpc.Method[RebuildRequest, bool] = "prepare-switch"
)

// MappingFeatures names, for an error, what a declaration may need cluster version 2 for.
const MappingFeatures = "sub-fields, analyzers, date formats and changes to fields"

// RebuildRequest asks how far a column's index is from a mapping. Its Expectation names the slots whose misfits count.
type RebuildRequest struct {
	state.Subject
	state.Expectation
	Mapping mapping.Mapping `json:"mapping"`
}

// RebuildReply is one column's part of a rebuild.
type RebuildReply struct {
	state.Redirect
	catalog.Rebuild
	Master  bool              `json:"master,omitempty"`
	Misfits []catalog.Misfits `json:"misfits,omitempty"`
}

// switchMappings does the work of column 0's master until the term ends.
func (m *master) switchMappings() {
	for m.Identity.Seat.Column == 0 && m.Ctx.Err() == nil {
		changed, pending := m.Volume.Changed.Next(), false
		hindrances := map[string]string{}
		for _, c := range m.Volume.Collections() {
			if next := c.Mapping(); len(next.Next) > 0 {
				pending = true
				if err := m.switchIfReady(c.Name, next); err != nil {
					hindrances[c.Name] = err.Error()
				}
			}
		}
		m.switchHindrances.Store(&hindrances)
		if pending {
			notify.Pause(m.Ctx, switchInterval)
			continue
		}
		select {
		case <-changed:
		case <-m.Ctx.Done():
		}
	}
}

// switchIfReady makes the next definitions of a collection the current ones, if every column has them in its index.
func (m *master) switchIfReady(name string, pending mapping.Mapping) error {
	ctx, cancel := context.WithTimeout(m.Ctx, switchTimeout)
	defer cancel()
	subject, columns := state.Subject{Collection: name}, len(m.Group().Plan.Columns)
	ready, err := m.prepareColumns(ctx, columns, &RebuildRequest{Subject: subject, Mapping: pending})
	// A column that has joined meanwhile may have copied documents under the old mapping.
	if err != nil || !ready || len(m.Group().Plan.Columns) != columns {
		return err
	}
	switched, err := m.declare(ctx, &state.Declaration{Subject: subject, Switch: pending.TargetGeneration()})
	if err != nil {
		return err
	}
	// A column that misses this indexes both definitions until a write brings it the mapping.
	_, _ = m.prepareColumns(ctx, columns, &RebuildRequest{Subject: subject, Mapping: *switched})
	return nil
}

// prepareColumns asks all planned columns, since one with no slots may be copying some.
func (m *master) prepareColumns(ctx context.Context, columns int, request *RebuildRequest) (ready bool, err error) {
	errNotReady := errors.New("not ready")
	failures := make([]error, columns)
	err = rpc.Each(columns, func(number int) error {
		done, err := replica.CallColumn(ctx, m.Term, number, prepareSwitchCall, request)
		failures[number] = err
		if err != nil || !*done {
			return errNotReady
		}
		return nil
	})
	return err == nil, cmp.Or(failures...)
}

func (m *master) prepareSwitch(ctx context.Context, request *RebuildRequest) (*bool, error) {
	if err := m.adopt(ctx, request.Collection, request.Mapping); err != nil {
		return nil, err
	}
	c, generation := m.Volume.Collection(request.Collection), request.Mapping.TargetGeneration()
	if c == nil || len(request.Mapping.Next) == 0 || !c.Reaches(generation) {
		return new(false), nil
	}
	leader, ctx, cancel, err := m.withLeader(ctx, c)
	if err != nil {
		return nil, err
	}
	defer cancel()
	// A word list that was begun under the old mapping may not have been published yet.
	_, reason, err := leader.Visible(ctx)
	if err != nil {
		return nil, m.Explain(err)
	}
	if reason != "" {
		return nil, fmt.Errorf("in column %d, %s", m.Identity.Seat.Column, reason)
	}
	if !c.Reaches(generation) {
		return new(false), nil
	}
	return new(true), m.leases.AwaitInstalled(ctx, c, c.Mark().Version)
}

// adopt returns once this row is known to be the master, and its column has a version of a collection or a later one.
func (m *master) adopt(ctx context.Context, name string, next mapping.Mapping) error {
	if err := m.Confirm(ctx); err != nil || m.Volume.MappingOf(name).Version >= next.Version {
		return err
	}
	if err := m.checkOpen(); err != nil {
		return err
	}
	_, err := m.Commit(ctx, state.Command{Write: &state.Write{Collection: name, Born: next.Born, Schema: &next, Epoch: m.Group().Epoch}})
	return err
}

func (r *member) rebuildState(_ context.Context, request *RebuildRequest) (*RebuildReply, error) {
	before, c, m := r.Group(), r.Volume.Collection(request.Collection), r.master.Load()
	reply := &RebuildReply{Redirect: r.Readable(request.Slots, before, before), Master: m != nil}
	if c == nil || c.Mapping().Born != request.Mapping.Born || reply.Moved != nil {
		return reply, nil
	}
	reply.Due = c.RebuildDue() || !c.Reaches(request.Mapping.TargetGeneration())
	if m == nil {
		reply.Waiting = fmt.Sprintf("column %d has no master that answers", r.Identity.Seat.Column)
	} else if leader := m.leaderOf(c); leader != nil {
		progress := leader.Rebuild()
		if progress.Due {
			reply.Progress = progress.Progress
		}
		if progress.Waiting != "" {
			reply.Waiting = fmt.Sprintf("in column %d, %s", r.Identity.Seat.Column, progress.Waiting)
		} else if hindrances := m.switchHindrances.Load(); hindrances != nil {
			reply.Waiting = (*hindrances)[c.Name]
		}
	}

	view := c.View()
	defer view.Release()
	after := r.Group()
	reply.Redirect = r.Readable(request.Slots, before, after)
	var err error
	reply.Misfits, err = c.Misfits(view.Without(foreignSlots(c, view, after, request.Slots)), request.Mapping.Targets())
	return reply, r.redirectUnreadable(err)
}

// checkServes refuses a read of an index that lacks fields of the reader's mapping, since it would find too little.
func (r *member) checkServes(view *catalog.View, m mapping.Mapping) error {
	if view.Serves(m) {
		return nil
	}
	refusal := r.Elsewhere("does not have its index rebuilt for the collection's fields yet")
	refusal.Soon = true
	return refusal
}

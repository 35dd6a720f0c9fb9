package membership

import (
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

func TestARecoveredColumnOwnsExactlyWhatNoOtherDoes(t *testing.T) {
	low, high, all := slot.Share(0, 2), slot.Share(1, 2), slot.All()
	moving := func(slots slot.Set, from int, incoming bool, in state.Phase) state.Ownership {
		return state.Ownership{Slots: slots, Epoch: 7, Move: &state.Move{ID: 5, From: from, To: 1 - from, Slots: high, Incoming: incoming, Phase: in}}
	}
	giving := func(slots slot.Set, in state.Phase) state.Ownership { return moving(slots, 0, false, in) }
	taking := func(slots slot.Set, in state.Phase) state.Ownership { return moving(slots, 0, true, in) }
	var none slot.Set
	for name, c := range map[string]struct {
		column     int
		own, other state.Ownership
		gone       bool
		slots      slot.Set
		phase      state.Phase
	}{
		"nothing has moved":                 {own: state.Ownership{Slots: low}, other: state.Ownership{Slots: high}, slots: low},
		"the other has no row left":         {own: state.Ownership{Slots: low}, gone: true, slots: low},
		"neither has a row left":            {gone: true, slots: low},
		"a target has the last copy":        {column: 1, own: taking(none, state.PhaseCopied), gone: true, slots: high},
		"no row was left":                   {column: 1, other: state.Ownership{Slots: low}, slots: high},
		"a source lost a whole move":        {own: state.Ownership{Slots: all}, other: state.Ownership{Slots: high}, slots: low, phase: state.PhaseDropping},
		"a source lost its seal":            {own: giving(all, state.PhaseCopying), other: taking(none, state.PhaseCopied), slots: all},
		"a source has its seal":             {own: giving(low, state.PhaseSealed), other: taking(none, state.PhaseCopied), slots: low, phase: state.PhaseSealed},
		"a source's target has taken over":  {own: giving(low, state.PhaseSealed), other: taking(high, state.PhaseActive), slots: low, phase: state.PhaseDropping},
		"a target lost the start of a move": {column: 1, other: giving(low, state.PhaseReleased)},
		"a target is still copying":         {column: 1, own: taking(none, state.PhaseCopying), other: giving(low, state.PhaseSealed), phase: state.PhaseCopying},
		"a target has taken writes":         {column: 1, own: taking(high, state.PhaseActive), other: giving(low, state.PhaseReleased), slots: high, phase: state.PhaseActive},
		"a target lost the end of a move":   {column: 1, own: taking(none, state.PhaseCopied), other: giving(low, state.PhaseDropping), slots: high},
	} {
		others := make([]*replica.OwnsReply, 2)
		if !c.gone {
			others[1-c.column] = &replica.OwnsReply{Claim: state.Claim{Ownership: c.other}}
		}
		got := reclaim(c.own, c.column, others, func(column int) slot.Set { return slot.Share(column, 2) })
		if got.Slots != c.slots || (got.Move != nil) != (c.phase != "") || c.phase != "" && !got.InPhase(c.phase) || got.Epoch <= max(c.own.Epoch, c.other.Epoch) {
			t.Errorf("%s: slots %q at epoch %d, with the move %+v", name, got.Slots, got.Epoch, got.Move)
		}
	}
}

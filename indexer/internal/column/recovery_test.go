package column

import (
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

func TestARecoveredColumnOwnsExactlyWhatNoOtherDoes(t *testing.T) {
	low, high, all := slot.Share(0, 2), slot.Share(1, 2), slot.All()
	moving := func(slots slot.Set, from int, incoming bool, in phase) Ownership {
		return Ownership{Slots: slots, Epoch: 7, Move: &move{ID: 5, From: from, To: 1 - from, Slots: high, Incoming: incoming, Phase: in}}
	}
	giving := func(slots slot.Set, in phase) Ownership { return moving(slots, 0, false, in) }
	taking := func(slots slot.Set, in phase) Ownership { return moving(slots, 0, true, in) }
	var none slot.Set
	for name, c := range map[string]struct {
		column     int
		own, other Ownership
		gone       bool
		slots      slot.Set
		phase      phase
	}{
		"nothing has moved":                 {own: Ownership{Slots: low}, other: Ownership{Slots: high}, slots: low},
		"the other has no row left":         {own: Ownership{Slots: low}, gone: true, slots: low},
		"neither has a row left":            {gone: true, slots: low},
		"a target has the last copy":        {column: 1, own: taking(none, copied), gone: true, slots: high},
		"no row was left":                   {column: 1, other: Ownership{Slots: low}, slots: high},
		"a source lost a whole move":        {own: Ownership{Slots: all}, other: Ownership{Slots: high}, slots: low, phase: dropping},
		"a source lost its seal":            {own: giving(all, copying), other: taking(none, copied), slots: all},
		"a source has its seal":             {own: giving(low, sealed), other: taking(none, copied), slots: low, phase: sealed},
		"a source's target has taken over":  {own: giving(low, sealed), other: taking(high, active), slots: low, phase: dropping},
		"a target lost the start of a move": {column: 1, other: giving(low, released)},
		"a target is still copying":         {column: 1, own: taking(none, copying), other: giving(low, sealed), phase: copying},
		"a target has taken writes":         {column: 1, own: taking(high, active), other: giving(low, released), slots: high, phase: active},
		"a target lost the end of a move":   {column: 1, own: taking(none, copied), other: giving(low, dropping), slots: high},
	} {
		others := make([]*OwnsReply, 2)
		if !c.gone {
			others[1-c.column] = &OwnsReply{Claim: Claim{Ownership: c.other}}
		}
		got := c.own.reclaim(c.column, others, func(column int) slot.Set { return slot.Share(column, 2) })
		if got.Slots != c.slots || (got.Move != nil) != (c.phase != "") || c.phase != "" && !got.in(c.phase) || got.Epoch <= max(c.own.Epoch, c.other.Epoch) {
			t.Errorf("%s: slots %q at epoch %d, with the move %+v", name, got.Slots, got.Epoch, got.Move)
		}
	}
}

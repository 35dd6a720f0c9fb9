package membership

import (
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

var (
	row0, row1, row2 = state.Place{Row: 0}, state.Place{Row: 1}, state.Place{Row: 2}
	witnessPlace     = state.Place{Witness: true}
)

func voter(id state.MemberID, place state.Place) state.Member {
	return state.Member{ID: id, Place: place, Voter: true}
}

func TestAMasterTakesOneSafeStepTowardThePlan(t *testing.T) {
	const ours = 1
	twoRows := client.Plan{Columns: []client.ColumnPlan{{Rows: make([]string, 2)}}}
	pair := []state.Place{row0, row1, witnessPlace}
	full := []state.Member{voter(1, row0), voter(2, row1), voter(3, witnessPlace)}
	learning := []state.Member{voter(1, row0), {ID: 2, Place: row1}}
	for name, c := range map[string]struct {
		planned                  []state.Place
		members                  []state.Member
		volumes                  map[state.Place]probeReply
		absent, lagging, heir    state.MemberID
		damaged, relief          state.MemberID
		unformed, sound, leaving bool
		want                     action
		subject                  state.MemberID
	}{
		"all is well":                         {planned: pair, members: full},
		"all vote for the first time":         {planned: pair, members: full, unformed: true, want: form, subject: 1},
		"a seat does not answer":              {planned: pair, members: full[:1], unformed: true},
		"an absent member is kept":            {planned: pair, members: full, absent: 2},
		"an empty volume":                     {planned: pair, members: full[:1], volumes: map[state.Place]probeReply{row1: {Identity: volume.Identity{Member: 2}}}, want: add, subject: 2},
		"a learner that is still empty":       {planned: pair, members: learning, volumes: map[state.Place]probeReply{row1: {Identity: volume.Identity{Member: 2}}}, want: invite, subject: 2},
		"a learner that lags":                 {planned: pair, members: learning, volumes: map[state.Place]probeReply{row1: {Identity: volume.Identity{Member: 2, Group: ours}}}, lagging: 2},
		"a learner in step":                   {planned: pair, members: learning, volumes: map[state.Place]probeReply{row1: {Identity: volume.Identity{Member: 2, Group: ours}}}, want: promote, subject: 2},
		"a wiped volume":                      {planned: pair, members: full, volumes: map[state.Place]probeReply{row1: {Identity: volume.Identity{Member: 9}}}, absent: 2, want: remove, subject: 2},
		"a voter that has forgotten":          {planned: pair, members: full, volumes: map[state.Place]probeReply{row1: {Identity: volume.Identity{Member: 2}}}, absent: 2},
		"a volume that was removed":           {planned: pair, members: full[:1], volumes: map[state.Place]probeReply{row1: {Identity: volume.Identity{Member: 2, Group: ours}}}, want: reset, subject: 2},
		"another group's volume":              {planned: pair, members: full, volumes: map[state.Place]probeReply{row1: {Identity: volume.Identity{Member: 9, Group: 9}}}, absent: 2},
		"a dropped member":                    {planned: []state.Place{row0}, members: full, want: remove, subject: 2},
		"a dropped member's relief is not in": {planned: []state.Place{row0, row1, row2}, members: full},
		"a dropped member holds the majority": {planned: []state.Place{row0}, members: full, absent: 3, want: remove, subject: 3},
		"a dropped row has the second copy":   {planned: pair, members: []state.Member{voter(1, row0), voter(2, row1), voter(4, row2)}, absent: 4, lagging: 2},
		"a dropped row whose log others have": {planned: pair, members: []state.Member{voter(1, row0), voter(2, row1), voter(4, row2)}, absent: 4, want: remove, subject: 4},
		"a witness while only a dropped row is in step": {
			planned: pair, members: []state.Member{voter(1, row0), voter(2, row1), voter(4, row2)}, lagging: 2,
			volumes: map[state.Place]probeReply{witnessPlace: {Identity: volume.Identity{Member: 3}}},
		},
		"a witness before a second row":       {planned: pair, members: full[:1], volumes: map[state.Place]probeReply{witnessPlace: {Identity: volume.Identity{Member: 3}}}},
		"a witness after a second row":        {planned: pair, members: full[:2], volumes: map[state.Place]probeReply{witnessPlace: {Identity: volume.Identity{Member: 3}}}, want: add, subject: 3},
		"a preferred master in step":          {planned: pair, members: full, heir: 2, want: handOverToPreferred, subject: 2},
		"a preferred master that lags":        {planned: pair, members: full, heir: 2, lagging: 2},
		"a damaged row":                       {planned: pair, members: full, damaged: 2, sound: true, want: remove, subject: 2},
		"a damaged row, the master unchecked": {planned: pair, members: full, damaged: 2},
		"a damaged row holds the majority":    {planned: pair, members: full, damaged: 2, sound: true, absent: 3},
		"a damaged witness":                   {planned: pair, members: full, damaged: 3, want: remove, subject: 3},
		"a damaged master":                    {planned: pair, members: full, damaged: 1, relief: 2, want: handOverUnfit, subject: 2},
		"a damaged master with no relief":     {planned: pair, members: full, damaged: 1, sound: true},
		"a master that is stopping":           {planned: pair, members: full, leaving: true, relief: 2, want: handOverUnfit, subject: 2},
		"a volume from before a recovery":     {planned: pair, members: full[:1], volumes: map[state.Place]probeReply{row1: {Identity: volume.Identity{Member: 9, Group: 9, Generation: -1}}}, want: reset, subject: 9},
		"a volume of a later recovery":        {planned: pair, members: full[:1], volumes: map[state.Place]probeReply{row1: {Identity: volume.Identity{Member: 2, Group: ours, Generation: 1}}}},
		"a dropped master":                    {planned: []state.Place{row0}, members: []state.Member{voter(1, row1), voter(2, row0)}, want: handOverDropped, subject: 1},
	} {
		s := survey{
			self: volume.Identity{Member: 1, Group: ours}, group: &state.Group{Plan: twoRows, Members: c.members, Formed: !c.unformed}, planned: c.planned, successor: c.heir,
			damaged: map[state.MemberID]bool{c.damaged: true}, sound: c.sound, leaving: c.leaving, standby: c.relief,
			volumes: c.volumes, present: map[state.MemberID]bool{}, inStep: map[state.MemberID]bool{},
		}
		for _, m := range c.members {
			s.present[m.ID], s.inStep[m.ID] = m.ID != c.absent, m.ID != c.absent && m.ID != c.lagging
		}
		s.upToDate = s.inStep
		if step, subject := s.nextStep(); step != c.want || subject.ID != c.subject {
			t.Errorf("%s: %q for %d", name, step, subject.ID)
		}
	}
}

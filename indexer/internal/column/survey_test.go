package column

import (
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

var (
	row0, row1, row2 = Place{Row: 0}, Place{Row: 1}, Place{Row: 2}
	witnessPlace     = Place{Witness: true}
)

func voter(id memberID, place Place) member { return member{ID: id, Place: place, Voter: true} }

func TestAMasterTakesOneSafeStepTowardThePlan(t *testing.T) {
	const ours = 1
	twoRows := client.Plan{Columns: []client.ColumnPlan{{Rows: make([]string, 2)}}}
	pair := []Place{row0, row1, witnessPlace}
	full := []member{voter(1, row0), voter(2, row1), voter(3, witnessPlace)}
	learning := []member{voter(1, row0), {ID: 2, Place: row1}}
	for name, c := range map[string]struct {
		planned                  []Place
		members                  []member
		volumes                  map[Place]volume
		absent, lagging, heir    memberID
		damaged, relief          memberID
		unformed, sound, leaving bool
		want                     action
		subject                  memberID
	}{
		"all is well":                         {planned: pair, members: full},
		"all vote for the first time":         {planned: pair, members: full, unformed: true, want: form, subject: 1},
		"a seat does not answer":              {planned: pair, members: full[:1], unformed: true},
		"an absent member is kept":            {planned: pair, members: full, absent: 2},
		"an empty volume":                     {planned: pair, members: full[:1], volumes: map[Place]volume{row1: {identity: identity{Member: 2}}}, want: add, subject: 2},
		"a learner that is still empty":       {planned: pair, members: learning, volumes: map[Place]volume{row1: {identity: identity{Member: 2}}}, want: invite, subject: 2},
		"a learner that lags":                 {planned: pair, members: learning, volumes: map[Place]volume{row1: {identity: identity{Member: 2, Group: ours}}}, lagging: 2},
		"a learner in step":                   {planned: pair, members: learning, volumes: map[Place]volume{row1: {identity: identity{Member: 2, Group: ours}}}, want: promote, subject: 2},
		"a wiped volume":                      {planned: pair, members: full, volumes: map[Place]volume{row1: {identity: identity{Member: 9}}}, absent: 2, want: remove, subject: 2},
		"a voter that has forgotten":          {planned: pair, members: full, volumes: map[Place]volume{row1: {identity: identity{Member: 2}}}, absent: 2},
		"a volume that was removed":           {planned: pair, members: full[:1], volumes: map[Place]volume{row1: {identity: identity{Member: 2, Group: ours}}}, want: reset, subject: 2},
		"another group's volume":              {planned: pair, members: full, volumes: map[Place]volume{row1: {identity: identity{Member: 9, Group: 9}}}, absent: 2},
		"a dropped member":                    {planned: []Place{row0}, members: full, want: remove, subject: 2},
		"a dropped member's relief is not in": {planned: []Place{row0, row1, row2}, members: full},
		"a dropped member holds the majority": {planned: []Place{row0}, members: full, absent: 3, want: remove, subject: 3},
		"a witness before a second row":       {planned: pair, members: full[:1], volumes: map[Place]volume{witnessPlace: {identity: identity{Member: 3}}}},
		"a witness after a second row":        {planned: pair, members: full[:2], volumes: map[Place]volume{witnessPlace: {identity: identity{Member: 3}}}, want: add, subject: 3},
		"a preferred master in step":          {planned: pair, members: full, heir: 2, want: yield, subject: 2},
		"a preferred master that lags":        {planned: pair, members: full, heir: 2, lagging: 2},
		"a damaged row":                       {planned: pair, members: full, damaged: 2, sound: true, want: remove, subject: 2},
		"a damaged row, the master unchecked": {planned: pair, members: full, damaged: 2},
		"a damaged row holds the majority":    {planned: pair, members: full, damaged: 2, sound: true, absent: 3},
		"a damaged witness":                   {planned: pair, members: full, damaged: 3, want: remove, subject: 3},
		"a damaged master":                    {planned: pair, members: full, damaged: 1, relief: 2, want: retire, subject: 2},
		"a damaged master with no relief":     {planned: pair, members: full, damaged: 1, sound: true},
		"a master that is stopping":           {planned: pair, members: full, leaving: true, relief: 2, want: retire, subject: 2},
		"a volume from before a recovery":     {planned: pair, members: full[:1], volumes: map[Place]volume{row1: {identity: identity{Member: 9, Group: 9, Generation: -1}}}, want: reset, subject: 9},
		"a volume of a later recovery":        {planned: pair, members: full[:1], volumes: map[Place]volume{row1: {identity: identity{Member: 2, Group: ours, Generation: 1}}}},
		"a dropped master":                    {planned: []Place{row0}, members: []member{voter(1, row1), voter(2, row0)}, want: abdicate, subject: 1},
	} {
		s := survey{
			self: identity{Member: 1, Group: ours}, group: &group{Plan: twoRows, Members: c.members, Formed: !c.unformed}, planned: c.planned, heir: c.heir,
			damaged: map[memberID]bool{c.damaged: true}, sound: c.sound, leaving: c.leaving, relief: c.relief,
			volumes: c.volumes, present: map[memberID]bool{}, inStep: map[memberID]bool{},
		}
		for _, m := range c.members {
			s.present[m.ID], s.inStep[m.ID] = m.ID != c.absent, m.ID != c.absent && m.ID != c.lagging
		}
		if step, subject := s.nextStep(); step != c.want || subject.ID != c.subject {
			t.Errorf("%s: %q for %d", name, step, subject.ID)
		}
	}
}

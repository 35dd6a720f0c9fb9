package membership

import (
	"slices"

	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

// survey is what a master has seen of its column.
type survey struct {
	self    volume.Identity
	group   *state.Group
	planned []state.Place
	// volumes holds what answered in the seats that had no present voter.
	volumes map[state.Place]probeReply
	present map[state.MemberID]bool
	inStep  map[state.MemberID]bool
	damaged map[state.MemberID]bool
	// upToDate is the members that hold all that was committed at the survey before.
	upToDate map[state.MemberID]bool
	// sound is true if the master has just checked all of its own volume, and leaving if it is being stopped.
	sound, leaving bool
	// standby is a row that is fit to take over, if there is one.
	standby state.MemberID
	// successor is the preferred master, if it is another row and fit to take over.
	successor state.MemberID
}

type action string

const (
	noAction            action = ""
	add                 action = "adding a learner"
	invite              action = "inviting an empty volume"
	promote             action = "promoting a learner"
	remove              action = "removing a member"
	reset               action = "emptying a volume that was removed"
	handOverDropped     action = "handing over, because the plan has dropped this row"
	handOverToPreferred action = "handing over to the preferred master"
	handOverUnfit       action = "handing over, because this row is damaged or stopping"
	form                action = "declaring the column formed"
)

// nextStep picks the one change that brings the members closer to the plan.
func (s survey) nextStep() (action, state.Member) {
	if relief, known := s.group.Member(s.standby); known && (s.leaving || s.damaged[s.self.Member]) {
		return handOverUnfit, relief
	}
	// A damaged row may have the only good copy of what has gone bad on the master.
	for _, m := range s.group.Members {
		if s.damaged[m.ID] && m.ID != s.self.Member && s.majorityWithout(m, s.present) && (m.Witness || s.sound && !s.damaged[s.self.Member]) {
			return remove, m
		}
	}
	complete := true
	for _, place := range s.planned {
		seated, taken := s.group.Find(func(m state.Member) bool { return m.Place == place })
		complete = complete && seated.Voter
		volume, answered := s.volumes[place]
		found := state.Member{ID: volume.Member, Place: place, Address: s.self.Seat.At(place).Target(s.group.Plan).Address}
		switch {
		case !answered, volume.ForeignTo(s.self):
		case !volume.Empty() && volume.Generation < s.self.Generation:
			return reset, found
		case taken && seated.ID != volume.Member:
			return remove, seated
		case !taken && place.Witness && !s.group.RowsSuffice(s.self.Seat.Column, s.inStep): // It could not be given a snapshot.
		case !taken && volume.Empty():
			return add, found
		case !taken:
			// A volume is invited only after it was added, so this one has been removed since.
			return reset, found
		case volume.Empty() && !seated.Voter:
			return invite, seated
		case !seated.Voter && s.inStep[seated.ID]:
			return promote, seated
		}
	}
	// A present member that the plan has dropped goes only when all who replace it vote.
	// Its copy of the log goes with it, so a majority of the others must have that.
	for _, m := range s.group.Members {
		switch {
		case slices.Contains(s.planned, m.Place), s.present[m.ID] && !complete:
		case m.ID == s.self.Member:
			return handOverDropped, m
		case s.majorityWithout(m, s.present) && s.majorityWithout(m, s.upToDate):
			return remove, m
		}
	}
	if complete && !s.group.Formed {
		return form, state.Member{ID: s.self.Member, Place: s.self.Seat.Place}
	}
	if heir, known := s.group.Member(s.successor); known && heir.Voter && s.inStep[heir.ID] && slices.Contains(s.planned, heir.Place) {
		return handOverToPreferred, heir
	}
	return noAction, state.Member{}
}

// majorityWithout reports whether a set of members would be a majority of the voters, were one of them removed.
func (s survey) majorityWithout(without state.Member, members map[state.MemberID]bool) bool {
	voters, among := 0, 0
	for _, m := range s.group.Members {
		if m.Voter && m.ID != without.ID {
			voters++
			if members[m.ID] {
				among++
			}
		}
	}
	return 2*among > voters
}

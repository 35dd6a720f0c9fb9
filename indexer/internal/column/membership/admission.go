package membership

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

const (
	probeTimeout = time.Second
	stepTimeout  = 20 * time.Second
)

// The calls of a master to the volumes in its planned seats.
const (
	probeCall rpc.Method[rpc.None, probeReply] = "probe"
	// inviteCall carries the identity that an empty volume should take.
	inviteCall rpc.Method[volume.Identity, rpc.None] = "invite"
	// resetCall names a volume that was removed from the group, and should become an empty one.
	resetCall rpc.Method[volume.Identity, rpc.None] = "reset"
)

// probeReply answers a probe.
type probeReply struct {
	volume.Identity
	Damaged bool `json:"damaged,omitempty"`
	// Newest is the highest cluster version that the indexer understands.
	Newest compat.Version `json:"newest,omitempty"`
}

// Run moves the members toward the plan for as long as the term lasts.
func (a *Admission) Run() {
	var pause time.Duration
	for ok := true; ok; ok = notify.Beat(a.Ctx, pause) {
		pause = 2 * consensus.Tick
		s, err := a.survey()
		if err != nil {
			continue
		}
		step, subject := s.nextStep()
		if step == noAction {
			continue
		}
		a.Logger().Log(a.Ctx, a.RoleLogLevel(), string(step), "subject", a.Identity.Seat.At(subject.Place).String(), "member", subject.ID)
		if err := a.take(step, subject, s.volumes[subject.Place].Identity); err == nil && step != handOverDropped && step != handOverToPreferred && step != handOverUnfit {
			pause = consensus.Tick / 10
		} else if err != nil && a.Ctx.Err() == nil {
			a.Logger().Warn(string(step)+" failed, and will be tried again", "cause", err)
		}
	}
}

func (a *Admission) survey() (survey, error) {
	s := survey{self: a.Identity, volumes: a.probe(), present: map[state.MemberID]bool{}, damaged: map[state.MemberID]bool{}}
	if len(s.volumes) > 0 {
		// The members must be at least as new as the answers, or a volume that a later master admitted would look removed.
		if err := a.Confirm(a.Ctx); err != nil {
			return s, err
		}
	}
	s.group, s.inStep, s.successor = a.Group(), a.InStep(), a.preferredSuccessor()
	s.upToDate = a.upToDate()
	s.planned = state.Places(s.group.Plan.Columns[a.Identity.Seat.Column])
	damaged := a.Damage() != nil
	for _, other := range s.group.Members {
		s.present[other.ID] = a.Peers.Present(other.ID)
		found := s.volumes[other.Place]
		if found.Member == other.ID && found.Damaged || s.present[other.ID] && a.Peers.Contact(other.ID).Damaged {
			s.damaged[other.ID], s.sound = true, a.Scrubber.CheckNow()
		}
		// No backup becomes fit while its master's damage keeps the index from being built.
		able := other.Voter && !other.Witness && other.ID != a.Identity.Member && s.inStep[other.ID] && !s.damaged[other.ID]
		if able && (a.backups.Fit(other) || damaged && s.standby == 0) {
			s.standby = other.ID
		}
	}
	s.damaged[a.Identity.Member], s.leaving = damaged, a.Leaving.Load()
	return s, nil
}

// upToDate returns the members that hold all that was committed at its last call. Under a feed, few hold all that is committed now.
func (a *Admission) upToDate() map[state.MemberID]bool {
	commit, matches := a.Node.Matches()
	wanted := cmp.Or(a.lastCommit, commit)
	a.lastCommit = commit
	members := map[state.MemberID]bool{}
	for id, match := range matches {
		members[state.MemberID(id)] = match >= wanted
	}
	return members
}

// probe asks who is in each planned seat that has no present voter, and records what is wrong there.
func (a *Admission) probe() map[state.Place]probeReply {
	ctx, cancel := context.WithTimeout(a.Ctx, probeTimeout)
	defer cancel()
	g := a.Group()
	planned := state.Places(g.Plan.Columns[a.Identity.Seat.Column])
	answers, errs := make([]*probeReply, len(planned)), make([]error, len(planned))
	var probes sync.WaitGroup
	for i, place := range planned {
		if seated, _ := g.Find(func(m state.Member) bool { return m.Place == place }); !seated.Voter || !a.Peers.Present(seated.ID) {
			probes.Go(func() {
				answers[i], errs[i] = probeCall.Call(ctx, a.Endpoint, a.Identity.Seat.At(place).Target(g.Plan), &rpc.None{})
			})
		}
	}
	probes.Wait()
	volumes := map[state.Place]probeReply{}
	var absences []client.Trouble
	for i, place := range planned {
		seat := a.Identity.Seat.At(place)
		switch found := answers[i]; {
		case errcode.Is(errs[i], errcode.Foreign), found != nil && found.ForeignTo(a.Identity):
			absences = append(absences, client.Trouble{Reason: "ForeignVolume", Message: fmt.Sprintf(
				"the volume of %s belongs to another cluster, or to another founding of this column; if its data is not needed, delete the volume", seat)})
		case errs[i] != nil:
			absences = append(absences, client.Trouble{Reason: "MemberUnreachable", Message: fmt.Sprintf("%s does not answer its master", seat)})
		case found != nil:
			volumes[place] = *found
		}
	}
	a.absences.Store(&absences)
	return volumes
}

var memberChanges = map[action]pb.ConfChangeType{add: pb.ConfChangeAddLearnerNode, promote: pb.ConfChangeAddNode, remove: pb.ConfChangeRemoveNode}

func (a *Admission) take(step action, subject state.Member, found volume.Identity) (err error) {
	ctx, cancel := context.WithTimeout(a.Ctx, stepTimeout)
	defer cancel()
	g, seat := a.Group(), a.Identity.Seat.At(subject.Place)
	named := &volume.Identity{Seat: seat, Member: subject.ID, ClusterID: a.Identity.ClusterID, Group: a.Identity.Group, Generation: a.Identity.Generation}
	switch step {
	case invite:
		_, err = inviteCall.Call(ctx, a.Endpoint, seat.Target(g.Plan), named)
	case reset:
		_, err = resetCall.Call(ctx, a.Endpoint, seat.Target(g.Plan), &found)
	case handOverDropped:
		a.TransferLead(func(other state.Member) bool { return a.Identity.Seat.At(other.Place).Target(g.Plan).Address != "" })
	case handOverToPreferred, handOverUnfit:
		a.Node.Transfer(uint64(subject.ID))
	case form:
		_, err = a.Commit(ctx, state.Command{Formed: true})
	default:
		data, _ := json.Marshal(subject) // Strings and integers always encode.
		_, err = a.Node.ProposeMembers(a.Number, memberChanges[step], uint64(subject.ID), data).Wait(ctx)
	}
	return err
}

// backups is what a master knows of its backups from their leases.
type backups interface {
	// Fit reports whether a backup is ready to answer searches.
	Fit(state.Member) bool
	// Proven reports whether a backup has kept up for a while, and has every index.
	Proven(state.Member) bool
}

// Admission is a master's work on the members of its column, for one term.
type Admission struct {
	*replica.Term
	backups backups
	// absences is what the last look at the planned seats found wrong.
	absences atomic.Pointer[[]client.Trouble]
	// lastCommit is the commit index at the last survey.
	lastCommit uint64
}

// NewAdmission returns the admission of a term.
func NewAdmission(t *replica.Term, b backups) *Admission { return &Admission{Term: t, backups: b} }

// Troubles returns what the last look at the planned seats found wrong.
func (a *Admission) Troubles() []client.Trouble {
	if absences := a.absences.Load(); absences != nil {
		return *absences
	}
	return nil
}

// preferredSuccessor returns the preferred master once it could take over, or else 0. A long merge is not given up for it.
func (a *Admission) preferredSuccessor() state.MemberID {
	g := a.Group()
	preferred := g.Plan.Settings.PreferredMaster
	if preferred == nil || *preferred == a.Identity.Seat.Row {
		return 0
	}
	successor, _ := g.Find(func(other state.Member) bool { return other.Place == state.Place{Row: *preferred} })
	merging := func(c *volume.Collection) bool { return c.Stats().Work[catalog.Master].Running > 0 }
	if !a.backups.Proven(successor) || slices.ContainsFunc(a.Volume.Collections(), merging) {
		return 0
	}
	return successor.ID
}

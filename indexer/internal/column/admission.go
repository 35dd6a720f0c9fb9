package column

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

const (
	probeTimeout = time.Second
	// maxLag is how many entries a member may lack and still be in step.
	maxLag = 256
)

// The calls of a master to the volumes in its planned seats.
const (
	probeCall rpc.Method[rpc.None, volume] = "probe"
	// inviteCall carries the identity that an empty volume should take.
	inviteCall rpc.Method[identity, rpc.None] = "invite"
	// resetCall names a volume that was removed from the group, and should become an empty one.
	resetCall rpc.Method[identity, rpc.None] = "reset"
)

// volume answers a probe.
type volume struct {
	identity
	Damaged bool `json:"damaged,omitempty"`
	// Newest is the highest cluster version that the indexer understands.
	Newest compat.Version `json:"newest,omitempty"`
}

// admit moves the members toward the plan for as long as the term lasts.
func (m *master) admit() {
	var pause time.Duration
	for ok := true; ok; ok = notify.Beat(m.reign, pause) {
		pause = 2 * consensus.Tick
		s, err := m.survey()
		if err != nil {
			continue
		}
		step, subject := s.nextStep()
		if step == rest {
			continue
		}
		m.logger.Log(m.reign, m.routine(), string(step), "subject", m.identity.Seat.At(subject.Place).String(), "member", subject.ID)
		if err := m.take(step, subject, s.volumes[subject.Place].identity); err == nil && step != abdicate && step != yield && step != retire {
			pause = consensus.Tick / 10
		} else if err != nil && m.reign.Err() == nil {
			m.logger.Warn(string(step)+" failed, and will be tried again", "cause", err)
		}
	}
}

func (m *master) survey() (survey, error) {
	s := survey{self: m.identity, volumes: m.probe(), present: map[memberID]bool{}, damaged: map[memberID]bool{}}
	if len(s.volumes) > 0 {
		// The members must be at least as new as the answers, or a volume that a later master admitted would look removed.
		if err := m.confirm(m.reign); err != nil {
			return s, err
		}
	}
	s.group, s.inStep, s.heir = m.state.group(), m.inStep(), m.heir()
	s.planned = Places(s.group.Plan.Columns[m.identity.Seat.Column])
	damaged := m.damage() != nil
	for _, other := range s.group.Members {
		s.present[other.ID] = m.transport.present(other.ID)
		found := s.volumes[other.Place]
		if found.Member == other.ID && found.Damaged || s.present[other.ID] && m.transport.contact(other.ID).damaged {
			s.damaged[other.ID], s.sound = true, m.scrubber.hurry()
		}
		// No backup becomes fit while its master's damage keeps the index from being built.
		able := other.Voter && !other.Witness && other.ID != m.identity.Member && s.inStep[other.ID] && !s.damaged[other.ID]
		if able && (m.fit(other) || damaged && s.relief == 0) {
			s.relief = other.ID
		}
	}
	s.damaged[m.identity.Member], s.leaving = damaged, m.leaving.Load()
	return s, nil
}

// heir returns the preferred master once it has kept up for a while, and has each index. A long merge is not given up for it.
func (m *master) heir() memberID {
	const proof = 2 * time.Second
	g := m.state.group()
	preferred := g.Plan.Settings.PreferredMaster
	if preferred == nil || *preferred == m.identity.Seat.Row {
		return 0
	}
	heir, _ := g.find(func(other member) bool { return other.Place == Place{Row: *preferred} })
	m.mu.Lock()
	h := m.holders[heir.ID]
	m.mu.Unlock()
	if h.fitSince.IsZero() || h.polled.Sub(h.fitSince) < proof || time.Since(h.polled) > 2*pollTime {
		return 0
	}
	for _, c := range m.state.all() {
		if c.behind.Load() || h.installed[c.created].Version.Term != m.term || c.Stats().Work[catalog.Master].Running > 0 {
			return 0
		}
	}
	return heir.ID
}

func (m *master) inStep() map[memberID]bool {
	commit, matches := m.node.Matches()
	inStep := map[memberID]bool{}
	for id, match := range matches {
		inStep[memberID(id)] = m.transport.present(memberID(id)) && match > 0 && match+maxLag >= commit
	}
	return inStep
}

// probe asks who is in each planned seat that has no present voter, and records what is wrong there.
func (m *master) probe() map[Place]volume {
	ctx, cancel := context.WithTimeout(m.reign, probeTimeout)
	defer cancel()
	g := m.state.group()
	planned := Places(g.Plan.Columns[m.identity.Seat.Column])
	answers, errs := make([]*volume, len(planned)), make([]error, len(planned))
	var probes sync.WaitGroup
	for i, place := range planned {
		if seated, _ := g.find(func(m member) bool { return m.Place == place }); !seated.Voter || !m.transport.present(seated.ID) {
			probes.Go(func() {
				answers[i], errs[i] = probeCall.Call(ctx, m.endpoint, m.identity.Seat.At(place).Target(g.Plan), &rpc.None{})
			})
		}
	}
	probes.Wait()
	volumes := map[Place]volume{}
	var absences []client.Trouble
	for i, place := range planned {
		seat := m.identity.Seat.At(place)
		switch found := answers[i]; {
		case errcode.Is(errs[i], errcode.Foreign), found != nil && found.foreignTo(m.identity):
			absences = append(absences, client.Trouble{Reason: "ForeignVolume", Message: fmt.Sprintf(
				"the volume of %s belongs to another cluster, or to another founding of this column; if its data is not needed, delete the volume", seat)})
		case errs[i] != nil:
			absences = append(absences, client.Trouble{Reason: "MemberUnreachable", Message: fmt.Sprintf("%s does not answer its master", seat)})
		case found != nil:
			volumes[place] = *found
		}
	}
	m.absences.Store(&absences)
	return volumes
}

var memberChanges = map[action]pb.ConfChangeType{add: pb.ConfChangeAddLearnerNode, promote: pb.ConfChangeAddNode, remove: pb.ConfChangeRemoveNode}

func (m *master) take(step action, subject member, found identity) (err error) {
	ctx, cancel := context.WithTimeout(m.reign, callTimeout)
	defer cancel()
	g, seat := m.state.group(), m.identity.Seat.At(subject.Place)
	named := &identity{Seat: seat, Member: subject.ID, ClusterID: m.identity.ClusterID, Group: m.identity.Group, Generation: m.identity.Generation}
	switch step {
	case invite:
		_, err = inviteCall.Call(ctx, m.endpoint, seat.Target(g.Plan), named)
	case reset:
		_, err = resetCall.Call(ctx, m.endpoint, seat.Target(g.Plan), &found)
	case abdicate:
		m.transferLead(func(other member) bool { return m.identity.Seat.At(other.Place).Target(g.Plan).Address != "" })
	case yield, retire:
		m.node.Transfer(uint64(subject.ID))
	case form:
		_, err = m.commit(ctx, command{Formed: true})
	default:
		data, _ := json.Marshal(subject) // Strings and integers always encode.
		_, err = m.node.ProposeMembers(m.term, memberChanges[step], uint64(subject.ID), data).Wait(ctx)
	}
	return err
}

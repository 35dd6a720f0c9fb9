package state

import (
	"cmp"
	"slices"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
)

// Group is the replicated state of a column, bar its collections. A change makes a new one.
type Group struct {
	Plan    client.Plan `json:"plan"`
	Members []Member    `json:"members"`
	// Formed is set once all planned members vote. Before that a write would be less safe than the plan says.
	Formed bool `json:"formed,omitempty"`
	// Version is the cluster version that the log has recorded. It is 0 until it first rises.
	Version compat.Version `json:"version,omitempty"`
	Ownership
	// Recovered is what the last recovery found.
	Recovered *client.RecoveryReport `json:"recovered,omitempty"`
	// Tidied is the log index by which the last documents of other columns' slots had been deleted.
	Tidied uint64 `json:"tidied,omitempty"`
	// SuspendedAt is the log index at which indexing was suspended, by the plan or by a call. It is 0 while indexing runs.
	SuspendedAt     uint64 `json:"suspendedAt,omitempty"`
	SuspendedByCall bool   `json:"suspendedByCall,omitempty"`
}

// ClusterVersion returns the cluster version that the log has recorded.
func (g *Group) ClusterVersion() compat.Version { return g.Version.OrFirst() }

// Find returns the first member that matches.
func (g *Group) Find(match func(Member) bool) (Member, bool) {
	if i := slices.IndexFunc(g.Members, match); i >= 0 {
		return g.Members[i], true
	}
	return Member{}, false
}

// Member returns the member with an id.
func (g *Group) Member(id MemberID) (Member, bool) {
	return g.Find(func(m Member) bool { return m.ID == id })
}

// Target says how the indexer in the seat self reaches a member.
func (g *Group) Target(self Seat, m Member) rpc.Target {
	target := self.At(m.Place).Target(g.Plan)
	target.Address = cmp.Or(target.Address, m.Address)
	return target
}

// withMembers returns the group under a new configuration, whose change was about the given member.
func (g Group) withMembers(changed Member, configuration *pb.ConfState) *Group {
	members := slices.Clone(g.Members)
	if _, known := g.Member(changed.ID); !known {
		members = append(members, changed)
	}
	g.Members = nil
	for _, m := range members {
		m.Voter = slices.Contains(configuration.GetVoters(), uint64(m.ID))
		if m.Voter || slices.Contains(configuration.GetLearners(), uint64(m.ID)) {
			g.Members = append(g.Members, m)
		}
	}
	return &g
}

// After returns the group once it has applied the command at a log index, or itself if that is not about the group.
func (g *Group) After(index uint64, c Command) *Group {
	next := *g
	switch {
	case c.Plan != nil:
		next.Plan = *c.Plan
	case c.Settings != nil:
		next.Plan.Settings = *c.Settings
	case c.Suspend != nil:
		next.SuspendedByCall = *c.Suspend
	case c.Version > g.Version:
		next.Version = c.Version
	case c.Formed:
		next.Formed = true
	case c.Ownership != nil:
		next.setOwnership(index, *c.Ownership)
	default:
		return g
	}
	if next.Plan.Settings.SuspendIndexing != g.Plan.Settings.SuspendIndexing {
		next.SuspendedByCall = false
	}
	next.SuspendedAt = 0
	if next.SuspendedByCall || next.Plan.Settings.SuspendIndexing {
		next.SuspendedAt = cmp.Or(g.SuspendedAt, index)
		// Sealed slots take no writes until their new column has indexed them, so a suspension must not hold that up.
		if c.Ownership != nil && next.Move != nil && next.Move.Phase == PhaseCopying && next.Move.IgnoresSuspension {
			next.SuspendedAt = index
		}
	}
	return &next
}

func (g *Group) configuration() *pb.ConfState {
	configuration := pb.EnsureConfState(&pb.ConfState{})
	for _, m := range g.Members {
		if m.Voter {
			configuration.Voters = append(configuration.Voters, uint64(m.ID))
		} else {
			configuration.Learners = append(configuration.Learners, uint64(m.ID))
		}
	}
	return configuration
}

// HeldByRows returns the log index up to which the column can do without its witness's copy, given how much each member holds.
//
// The rows must then be a majority of today's voters, and also of those that the plan leaves. A row that the plan has dropped
// does not count for the second, because its copy goes with it.
func (g *Group) HeldByRows(column int, held func(MemberID) uint64) uint64 {
	if column >= len(g.Plan.Columns) {
		return 0
	}
	planned, voters := len(g.Plan.Columns[column].Rows), 0
	var all, staying []uint64
	for _, m := range g.Members {
		if m.Voter {
			voters++
		}
		if !m.Witness {
			all = append(all, held(m.ID))
		}
		if !m.Witness && m.Row < planned {
			staying = append(staying, held(m.ID))
		}
	}
	return min(heldBy(all, voters/2+1), heldBy(staying, planned/2+1))
}

// heldBy returns the highest log index that at least count members hold.
func heldBy(held []uint64, count int) uint64 {
	if len(held) < count {
		return 0
	}
	slices.Sort(held)
	return held[len(held)-count]
}

// RowsSuffice reports whether the rows in a set of members can hold the log without the witness.
func (g *Group) RowsSuffice(column int, members map[MemberID]bool) bool {
	return g.HeldByRows(column, func(id MemberID) uint64 {
		if members[id] {
			return 1
		}
		return 0
	}) > 0
}

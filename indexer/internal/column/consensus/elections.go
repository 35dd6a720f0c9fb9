package consensus

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.etcd.io/raft/v3"
	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
)

// ErrForgetful means that a leader knows this member to have synced more of the log than it has. Its vote can no longer be trusted.
var ErrForgetful = errors.New("the log lacks entries that this volume has acknowledged, as if it were an older copy")

// keepTime ticks until ctx ends or the node has a fault.
func (n *Node) keepTime(ctx context.Context) error {
	interval := Tick
	for n.with(func() {
		// The only voter has no election to fear or to hold.
		if interval = Tick; len(n.voters) == 1 && n.Status().Leader == n.config.ID {
			interval = 2 * Tick
		}
		n.tick()
	}) {
		if !notify.Beat(ctx, interval) {
			return nil
		}
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.fault
}

func (n *Node) tick() {
	n.ticks++
	n.raft.Tick()
	n.campaignIfAlone()
	n.campaignInTurn()
	// A successor usually settles what this member proposed. If none is heard of, nobody can tell.
	if n.Status().Leader != raft.None {
		n.leaderlessFrom = time.Now()
	} else if time.Since(n.leaderlessFrom) > electionTicks*Tick/2 {
		n.settle(func(*Proposal) bool { return true }, ErrUnknown)
	}
}

// campaignIfAlone spares the only voter the election timeout.
func (n *Node) campaignIfAlone() {
	if len(n.voters) == 1 && n.voters[0] == n.config.ID && n.raft.BasicStatus().RaftState == raft.StateFollower {
		_ = n.raft.Campaign() // It only logs what keeps it from starting.
	}
}

// campaignInTurn does not leave an election to Raft's random wait of up to twice the timeout.
// A pre-vote disturbs nobody, so it is repeated until the others too have given up on the leader.
func (n *Node) campaignInTurn() {
	const turnTicks, repeatTicks = 2, 3
	overdue := n.ticks - n.led - electionTicks - 1 - turnTicks*n.config.Turn
	if n.config.Turn >= 0 && overdue >= 0 && overdue%repeatTicks == 0 && slices.Contains(n.voters, n.config.ID) && n.raft.BasicStatus().RaftState != raft.StateLeader {
		_ = n.raft.Campaign()
	}
}

// hungDisk is how long a write of the log may take before a leader gives way.
const hungDisk = 5 * time.Second

// unfit reports whether this member leads and cannot commit: it has had no answer from a majority for the timeout, or its disk hangs.
// It then says nothing, since those who still hear it would not replace it.
func (n *Node) unfit() bool {
	since := n.writing.Load()
	hung := since != nil && len(n.voters) > 1 && time.Since(*since) > hungDisk
	answering := 0
	for _, id := range n.voters {
		if at, ever := n.answered[id]; id == n.config.ID || ever && n.ticks-at <= electionTicks {
			answering++
		}
	}
	return (hung || 2*answering <= len(n.voters)) && n.Status().Leader == n.config.ID && n.raft.BasicStatus().RaftState == raft.StateLeader
}

// hear notes what a message says about who is alive, and reports whether Raft can take it.
func (n *Node) hear(message *pb.Message) bool {
	switch kind, basic := message.GetType(), n.raft.BasicStatus(); {
	case message.GetTerm() < basic.GetTerm():
	case kind == pb.MsgHeartbeatResp, kind == pb.MsgAppResp, kind == pb.MsgVoteResp:
		n.answered[message.GetFrom()] = n.ticks
	case kind == pb.MsgApp:
		n.led = n.ticks
	case kind == pb.MsgHeartbeat:
		// A heartbeat commits no more than its receiver has acknowledged.
		if last, _ := n.config.Log.LastIndex(); message.GetCommit() > max(last, basic.GetCommit()) {
			n.fault = ErrForgetful
		}
		n.led = n.ticks
	}
	return n.fault == nil
}

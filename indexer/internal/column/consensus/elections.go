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

// runTicker advances Raft's clock until ctx ends or the node has a fatal error.
func (n *Node) runTicker(ctx context.Context) error {
	for {
		interval := Tick
		running := n.withRaft(func() {
			// The only voter holds no elections, so it can tick less often.
			if len(n.voters) == 1 && n.Status().Leader == n.config.ID {
				interval = 2 * Tick
			}
			n.tick()
		})
		if !running {
			break
		}
		if !notify.Beat(ctx, interval) {
			return nil
		}
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.fatalErr
}

func (n *Node) tick() {
	n.ticks++
	n.raft.Tick()
	n.campaignIfAlone()
	n.campaignInTurn()
	// The next leader's entries show whether this member's proposals were committed. With no leader, their outcome is unknown.
	if n.Status().Leader != raft.None {
		n.leaderLastKnown = time.Now()
	} else if time.Since(n.leaderLastKnown) > electionTicks*Tick/2 {
		n.abandonProposals()
	}
}

// campaignIfAlone lets the only voter lead at once, without an election timeout.
func (n *Node) campaignIfAlone() {
	if len(n.voters) == 1 && n.voters[0] == n.config.ID && n.raft.BasicStatus().RaftState == raft.StateFollower {
		_ = n.raft.Campaign() // Raft logs why it cannot campaign, and returns no error.
	}
}

// campaignInTurn starts an election soon after the timeout, in the order of Config.Turn. Raft alone would wait up to twice as long.
// A pre-vote does not disturb a working leader, so it is repeated until the other members have timed out too.
func (n *Node) campaignInTurn() {
	const turnTicks, repeatTicks = 2, 3
	overdue := n.ticks - n.leaderHeardTick - electionTicks - 1 - turnTicks*n.config.Turn
	if n.config.Turn < 0 || overdue < 0 || overdue%repeatTicks != 0 {
		return
	}
	if slices.Contains(n.voters, n.config.ID) && n.raft.BasicStatus().RaftState != raft.StateLeader {
		_ = n.raft.Campaign()
	}
}

// hungDiskTimeout is how long a write of the log may take before a leader gives way.
const hungDiskTimeout = 5 * time.Second

// cannotCommit reports whether this member leads, but its disk hangs or no majority has answered it within the election timeout.
// Such a leader sends no messages, because followers that still get its heartbeats would not elect another.
func (n *Node) cannotCommit() bool {
	since := n.writeStarted.Load()
	hung := since != nil && len(n.voters) > 1 && time.Since(*since) > hungDiskTimeout
	answering := 0
	for _, id := range n.voters {
		tick, hasAnswered := n.answerTicks[id]
		if id == n.config.ID || hasAnswered && n.ticks-tick <= electionTicks {
			answering++
		}
	}
	return (hung || 2*answering <= len(n.voters)) && n.Status().Leader == n.config.ID && n.raft.BasicStatus().RaftState == raft.StateLeader
}

// observe records that the sender of a message is alive. It sets fatalErr if the message shows that this log has lost entries.
func (n *Node) observe(message *pb.Message) {
	switch kind, basic := message.GetType(), n.raft.BasicStatus(); {
	case message.GetTerm() < basic.GetTerm(): // It is from an earlier term.
	case kind == pb.MsgHeartbeatResp, kind == pb.MsgAppResp, kind == pb.MsgVoteResp:
		n.answerTicks[message.GetFrom()] = n.ticks
	case kind == pb.MsgApp:
		n.leaderHeardTick = n.ticks
	case kind == pb.MsgHeartbeat:
		// A heartbeat commits no more than its receiver has acknowledged.
		if last, _ := n.config.Log.LastIndex(); message.GetCommit() > max(last, basic.GetCommit()) {
			n.fatalErr = ErrForgetful
		}
		n.leaderHeardTick = n.ticks
	}
}

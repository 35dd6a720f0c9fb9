package consensus

import (
	"context"
	"encoding/binary"
	"errors"

	"go.etcd.io/raft/v3"
	pb "go.etcd.io/raft/v3/raftpb"
)

var (
	// ErrNotLeader means that a request had no effect, and never will.
	ErrNotLeader = errors.New("this member does not lead its group")
	// ErrUnknown means that a proposal may or may not be committed.
	ErrUnknown = errors.New("the master was lost before the outcome was known")
)

// Proposal is an entry on its way to being applied.
type Proposal struct {
	term   uint64
	done   chan struct{}
	result any
	err    error
}

func (p *Proposal) finish(result any, err error) {
	p.result, p.err = result, err
	close(p.done)
}

// Wait returns the machine's result, once a majority has synced the entry and this member has applied it.
func (p *Proposal) Wait(ctx context.Context) (any, error) {
	select {
	case <-p.done:
		return p.result, p.err
	case <-ctx.Done():
		return nil, ErrUnknown
	}
}

func (n *Node) failProposals(which func(*Proposal) bool, err error) {
	for index, proposal := range n.proposals {
		if which(proposal) {
			delete(n.proposals, index)
			proposal.finish(nil, err)
		}
	}
}

// abandonProposals ends every waiting proposal with ErrUnknown.
func (n *Node) abandonProposals() {
	n.failProposals(func(*Proposal) bool { return true }, ErrUnknown)
}

// Propose puts data at the end of the log, if this member leads in the given term.
func (n *Node) Propose(term uint64, data []byte) *Proposal {
	return n.propose(term, func() error { return n.raft.Propose(data) })
}

// ProposeMembers proposes a change of members. While another is under way, Raft turns it into an empty entry.
func (n *Node) ProposeMembers(term uint64, kind pb.ConfChangeType, id uint64, data []byte) *Proposal {
	return n.propose(term, func() error {
		return n.raft.ProposeConfChange(&pb.ConfChange{Type: kind.Enum(), NodeId: new(id), Context: data})
	})
}

func (n *Node) propose(term uint64, step func() error) *Proposal {
	proposal := &Proposal{term: term, done: make(chan struct{})}
	taken := false
	n.withRaft(func() {
		if status := n.Status(); !status.Leading || status.Term != term {
			return
		}
		if err := step(); err != nil {
			return
		}
		n.dispatchReady()
		n.proposals[n.appended], taken = proposal, true
	})
	if !taken {
		proposal.finish(nil, ErrNotLeader)
	}
	return proposal
}

// Barrier returns once this member has applied all that was committed before
// the call. On a leader it also proves that it still led at the time of the call.
func (n *Node) Barrier(ctx context.Context) error {
	answer := make(chan uint64, 1)
	var id uint64
	n.withRaft(func() {
		if n.Status().Leading {
			n.lastReadID++
			id, n.reads[n.lastReadID] = n.lastReadID, answer
			n.raft.ReadIndex(binary.LittleEndian.AppendUint64(nil, id))
		}
	})
	if id == 0 {
		return ErrNotLeader
	}
	select {
	case index, ok := <-answer:
		if !ok {
			return ErrNotLeader
		}
		return n.Changed.Until(ctx, func() bool { return n.Status().Applied >= index })
	case <-ctx.Done():
		return ctx.Err() // The entry in reads goes when Raft answers or the leader changes.
	}
}

func (n *Node) answerRead(state raft.ReadState) {
	id := binary.LittleEndian.Uint64(state.RequestCtx)
	if answer := n.reads[id]; answer != nil {
		answer <- state.Index
		delete(n.reads, id)
	}
}

// retryReads is called after a change of members. Raft confirms a read only on a heartbeat's answer, and a leader that is left alone gets none.
func (n *Node) retryReads() {
	for id := range n.reads {
		n.raft.ReadIndex(binary.LittleEndian.AppendUint64(nil, id))
	}
}

func (n *Node) failReads() {
	for _, answer := range n.reads {
		close(answer)
	}
	clear(n.reads)
}

// Step takes in messages of other members.
func (n *Node) Step(messages []*pb.Message) {
	n.withRaft(func() {
		for _, message := range messages {
			if message.GetTo() != n.config.ID || message.GetType() == pb.MsgSnap {
				continue
			}
			n.observe(message)
			if n.fatalErr != nil {
				return
			}
			_ = n.raft.Step(message) // Raft refuses a message from an unknown member, which needs no further action.
		}
	})
}

// StepSnapshot takes in a snapshot whose files have arrived, and returns when the machine has been restored from it or never will be.
func (n *Node) StepSnapshot(ctx context.Context, message *pb.Message) error {
	index := message.GetSnapshot().GetMetadata().GetIndex()
	stepped, restoring := false, false
	// The apply worker must be idle first. It could otherwise apply an older change of members after the snapshot's.
	err := n.Changed.Until(ctx, func() bool {
		running := n.withRaft(func() {
			stepped = n.applying == 0
			if stepped {
				_ = n.raft.Step(message)
				restoring = n.raft.BasicStatus().GetCommit() >= index
			}
		})
		return stepped || !running
	})
	if err != nil || !restoring {
		return err
	}
	return n.Changed.Until(ctx, func() bool { return n.Status().Applied >= index })
}

// ReportSnapshot tells the leader how the sending of a snapshot ended.
func (n *Node) ReportSnapshot(to uint64, delivered bool) {
	status := raft.SnapshotFailure
	if delivered {
		status = raft.SnapshotFinish
	}
	n.withRaft(func() { n.raft.ReportSnapshot(to, status) })
}

// ReportUnreachable tells the leader that messages to a member were lost.
func (n *Node) ReportUnreachable(id uint64) { n.withRaft(func() { n.raft.ReportUnreachable(id) }) }

// Transfer hands the lead to a member, once that has the whole log. No proposal is taken meanwhile.
func (n *Node) Transfer(to uint64) { n.withRaft(func() { n.raft.TransferLeader(to) }) }

// Matches returns, on a leader, the commit index and how much of the log each member is known to hold.
func (n *Node) Matches() (commit uint64, matches map[uint64]uint64) {
	matches = map[uint64]uint64{}
	n.withRaft(func() {
		status := n.raft.Status()
		commit = status.GetCommit()
		for id, progress := range status.Progress {
			matches[id] = progress.Match
		}
	})
	return commit, matches
}

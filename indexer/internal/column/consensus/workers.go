package consensus

import (
	"context"
	"fmt"
	"time"

	"go.etcd.io/raft/v3"
	pb "go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"
)

// mailbox holds a worker's messages, under Node.mu. Raft's flow control bounds it.
type mailbox struct {
	messages []*pb.Message
	wake     chan struct{}
}

func newMailbox() mailbox { return mailbox{wake: make(chan struct{}, 1)} }

func (m *mailbox) put(messages ...*pb.Message) {
	m.messages = append(m.messages, messages...)
	select {
	case m.wake <- struct{}{}:
	default:
	}
}

// runWorker calls work with all that a mailbox has collected, until ctx ends or work fails.
func (n *Node) runWorker(ctx context.Context, box *mailbox, work func([]*pb.Message) error) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-box.wake:
		}
		n.mu.Lock()
		messages := box.messages
		box.messages = nil
		n.mu.Unlock()
		if err := work(messages); err != nil {
			return err
		}
	}
}

// append writes all that waits, with one sync. Only then do the responses go
// out, to the leader or to this member itself: that is what makes a write durable before it counts.
func (n *Node) append(messages []*pb.Message) error {
	n.writeStarted.Store(new(time.Now()))
	defer n.writeStarted.Store(nil)
	mustSync := false
	for _, message := range messages {
		var state *pb.HardState
		if message.Term != nil {
			state = &pb.HardState{Term: message.Term, Vote: message.Vote, Commit: message.Commit}
		}
		if snapshot := message.GetSnapshot(); !raft.IsEmptySnap(snapshot) {
			if err := n.restore(snapshot, state); err != nil {
				return fmt.Errorf("restore a snapshot: %w", err)
			}
		}
		old := n.config.Log.State()
		mustSync = mustSync || len(message.GetEntries()) > 0 || state != nil && raft.MustSync(state, old, 0)
		if err := n.config.Log.Append(message.GetEntries(), state); err != nil {
			return fmt.Errorf("write the log: %w", err)
		}
	}
	if mustSync {
		if err := n.config.Log.Sync(); err != nil {
			return fmt.Errorf("sync the log: %w", err)
		}
	}
	var truncateTo uint64
	n.withRaft(func() {
		for _, message := range messages {
			n.respond(message)
		}
		truncateTo, n.truncateTo = min(n.truncateTo, n.raft.BasicStatus().Applied), 0
	})
	if truncateTo == 0 {
		return nil
	}
	defer n.Changed.Broadcast()
	return n.config.Log.Truncate(truncateTo)
}

func (n *Node) respond(message *pb.Message) {
	for _, response := range message.GetResponses() {
		if response.GetTo() == n.config.ID {
			_ = n.raft.Step(response) // It refuses only a response of a member that has been removed.
		} else {
			n.config.Send(response)
		}
	}
}

func (n *Node) restore(snapshot *pb.Snapshot, state *pb.HardState) error {
	log, metadata := n.config.Log, snapshot.GetMetadata()
	if state != nil {
		// The term must be durable before a state of that term is. The commit index must wait for the state.
		early := &pb.HardState{Term: state.Term, Vote: state.Vote, Commit: log.State().Commit}
		if err := log.Append(nil, early); err != nil {
			return err
		}
	}
	if err := log.Sync(); err != nil {
		return err
	}
	if err := n.Exclusive(func() error { return n.config.Machine.Restore(snapshot) }); err != nil {
		return err
	}
	if err := log.Reset(metadata.GetIndex(), metadata.GetTerm()); err != nil {
		return err
	}
	n.withRaft(func() {
		n.applied, n.appliedTerm, n.voters = metadata.GetIndex(), metadata.GetTerm(), metadata.GetConfState().GetVoters()
		n.abandonProposals()
	})
	return nil
}

func (n *Node) apply(messages []*pb.Message) error {
	for _, message := range messages {
		for _, entry := range message.GetEntries() {
			if err := n.applyEntry(entry); err != nil {
				return fmt.Errorf("apply log entry %d: %w", entry.GetIndex(), err)
			}
		}
		n.withRaft(func() {
			n.respond(message)
			n.applying--
			n.campaignIfAlone()
		})
		n.Changed.Broadcast()
	}
	return nil
}

func (n *Node) applyEntry(entry *pb.Entry) error {
	data, members := entry.GetData(), (*pb.ConfState)(nil)
	if entry.GetType() == pb.EntryConfChange {
		change := &pb.ConfChange{}
		if err := proto.Unmarshal(data, change); err != nil {
			return err
		}
		running := n.withRaft(func() {
			members = n.raft.ApplyConfChange(change)
			n.voters = members.GetVoters()
			n.retryReads()
		})
		if !running {
			return n.fatalErr // It never changes once the node has stopped.
		}
		data = change.GetContext()
	}
	var result any
	if err := n.Exclusive(func() (err error) {
		result, err = n.config.Machine.Apply(entry.GetIndex(), entry.GetTerm(), data, members)
		return err
	}); err != nil {
		return err
	}
	n.withRaft(func() {
		if proposal := n.proposals[entry.GetIndex()]; proposal != nil && proposal.term == entry.GetTerm() {
			delete(n.proposals, entry.GetIndex())
			proposal.finish(result, nil)
		}
		if entry.GetTerm() > n.appliedTerm {
			// Terms never fall along the log, so what an earlier one has not committed by now is lost.
			n.failProposals(func(proposal *Proposal) bool { return proposal.term < entry.GetTerm() }, ErrNotLeader)
		}
		n.applied, n.appliedTerm = entry.GetIndex(), entry.GetTerm()
	})
	return nil
}

// Exclusive runs an action while no entry is being applied. After one has failed, every later call returns that error and runs nothing.
func (n *Node) Exclusive(action func() error) error {
	n.machineMu.Lock()
	defer n.machineMu.Unlock()
	if n.machineErr == nil {
		n.machineErr = action()
	}
	return n.machineErr
}

// Truncate lets the log drop, soon, the entries up to index. The machine must have made them durable.
func (n *Node) Truncate(index uint64) {
	n.withRaft(func() {
		n.truncateTo = index
		n.appends.put()
	})
}

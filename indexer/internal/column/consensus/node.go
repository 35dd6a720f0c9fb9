// Package consensus drives one member of a Raft group: it syncs the log, applies
// what is committed, and tells proposers the outcome. It knows nothing of documents or of the network.
//
// Syncing and applying have a goroutine each, so a slow disk delays no heartbeat.
package consensus

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/raft/v3"
	pb "go.etcd.io/raft/v3/raftpb"
	"golang.org/x/sync/errgroup"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus/raftlog"
)

const (
	// Tick is the interval of heartbeats. A leader is replaced once it has been silent for electionTicks.
	Tick          = 100 * time.Millisecond
	electionTicks = 10
)

// Machine is the replicated state. Apply and Restore are never called at once, and their errors are fatal.
type Machine interface {
	// Apply applies an entry and returns its proposer's result. For a change of members,
	// data is the change's context and members the new configuration.
	Apply(index, term uint64, data []byte, members *pb.ConfState) (result any, err error)
	// Restore durably replaces the state with a snapshot that was given to StepSnapshot.
	Restore(snapshot *pb.Snapshot) error
	// Latest describes the state as it is now, or is nil if this member must send no snapshot.
	// Send may deliver a later snapshot than the one that a message describes.
	Latest() *pb.SnapshotMetadata
}

// Config holds a Node's identity, log, state machine and transport.
type Config struct {
	ID      uint64
	Log     *raftlog.Log
	Machine Machine
	// Start describes the machine's state.
	Start *pb.SnapshotMetadata
	// Turn is this member's place, from 0, in the order in which members campaign when the leader is lost. If negative, it waits for Raft's own timeout.
	Turn int
	// Send must neither block nor call the node. It may drop messages.
	Send   func(*pb.Message)
	Logger *slog.Logger
}

// Node is one member of a Raft group.
type Node struct {
	// Changed is signalled when the Status changes.
	Changed notify.Signal

	config Config
	status atomic.Pointer[Status]
	// machineMu is held while the machine changes.
	machineMu sync.Mutex
	// machineErr is the machine's first error. Its state may be half changed, so nothing may touch it again.
	machineErr error
	// writeStarted is when the current write of the log began, or nil if there is none.
	writeStarted atomic.Pointer[time.Time]

	// mu guards all that follows.
	mu   sync.Mutex
	raft *raft.RawNode
	// stopped also keeps Raft from reading a log that has been closed.
	stopped bool
	// fatalErr stops the node, and is what Run returns.
	fatalErr error
	voters   []uint64

	// appends and applies hold the work of the two workers. applying counts the messages that the apply worker has yet to finish.
	appends, applies mailbox
	applying         int
	// appended is the index of the last entry that was handed to the append worker.
	appended             uint64
	applied, appliedTerm uint64
	truncateTo           uint64

	// proposals waits by log index, and reads by the id of a Barrier.
	proposals  map[uint64]*Proposal
	reads      map[uint64]chan uint64
	lastReadID uint64

	ticks int
	// leaderHeardTick is the tick at which this member last heard from a leader or saw a new term.
	leaderHeardTick int
	// answerTicks has the tick of each member's last answer.
	answerTicks     map[uint64]int
	leaderLastKnown time.Time
}

// Status is a member's place in its group.
type Status struct {
	Term uint64
	// Leader is 0 when none is known.
	Leader uint64
	// Leading is true once this member leads and has applied all that earlier terms committed.
	Leading bool
	Applied uint64
}

// New returns a node that goes on from the machine's state. It does nothing until Run.
func New(config Config) (*Node, error) {
	start := config.Start
	first, _ := config.Log.FirstIndex()
	if first > start.GetIndex()+1 {
		return nil, disk.Damaged("the log", fmt.Sprintf("it starts at index %d, but the checkpoint ends at %d", first, start.GetIndex()))
	}
	// A crash can come between restoring a snapshot and resetting the log.
	if term, err := config.Log.Term(start.GetIndex()); err != nil || term != start.GetTerm() {
		if err := config.Log.Reset(start.GetIndex(), start.GetTerm()); err != nil {
			return nil, err
		}
	}
	n := &Node{
		config: config, voters: start.GetConfState().GetVoters(), applied: start.GetIndex(), appliedTerm: start.GetTerm(),
		appends: newMailbox(), applies: newMailbox(), proposals: map[uint64]*Proposal{}, reads: map[uint64]chan uint64{}, answerTicks: map[uint64]int{},
	}
	var err error
	n.raft, err = raft.NewRawNode(&raft.Config{
		ID: config.ID, Storage: storage{config.Log, n}, Applied: start.GetIndex(), Logger: newLogger(config.Logger),
		ElectionTick: electionTicks, HeartbeatTick: 1, PreVote: true, CheckQuorum: true,
		AsyncStorageWrites: true, DisableProposalForwarding: true, StepDownOnRemoval: true,
		MaxSizePerMsg: 1 << 20, MaxCommittedSizePerReady: 4 << 20, MaxInflightMsgs: 256, MaxInflightBytes: 8 << 20,
		MaxUncommittedEntriesSize: math.MaxUint64, // The caller bounds what it proposes.
	})
	if err != nil {
		return nil, err
	}
	n.publishStatus()
	return n, nil
}

// Run drives the node until ctx ends or the disk fails.
func (n *Node) Run(ctx context.Context) error {
	jobs, ctx := errgroup.WithContext(ctx)
	jobs.Go(func() error { return n.runWorker(ctx, &n.appends, n.append) })
	jobs.Go(func() error { return n.runWorker(ctx, &n.applies, n.apply) })
	jobs.Go(func() error { return n.runTicker(ctx) })
	err := jobs.Wait()
	n.mu.Lock()
	defer n.mu.Unlock()
	n.stopped = true
	n.publishStatus()
	n.abandonProposals()
	return err
}

// withRaft runs an action under the lock, and then dispatches the work that Raft has ready. It reports false if the node has stopped.
func (n *Node) withRaft(action func()) (running bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.stopped {
		return false
	}
	// Raft panics when its log cannot be read, and is of no use after that.
	defer func() {
		if n.fatalErr != nil {
			_ = recover()
			n.stopped, running = true, false
			n.publishStatus()
		}
	}()
	action()
	n.dispatchReady()
	return true
}

// dispatchReady hands Raft's output to the two workers, to the transport and to waiting barriers.
func (n *Node) dispatchReady() {
	for n.raft.HasReady() {
		ready := n.raft.Ready()
		for _, message := range ready.Messages {
			switch message.GetTo() {
			case raft.LocalAppendThread:
				if entries := message.GetEntries(); len(entries) > 0 {
					n.appended = entries[len(entries)-1].GetIndex()
				}
				n.appends.put(message)
			case raft.LocalApplyThread:
				n.applying++
				n.applies.put(message)
			default:
				if !n.cannotCommit() {
					n.config.Send(message)
				} else if message.GetType() == pb.MsgSnap {
					// Raft sends other messages again by itself.
					n.raft.ReportSnapshot(message.GetTo(), raft.SnapshotFailure)
				}
			}
		}
		for _, state := range ready.ReadStates {
			n.answerRead(state)
		}
	}
	n.publishStatus()
}

// publishStatus updates what Status returns, and signals Changed if that differs.
func (n *Node) publishStatus() {
	basic := n.raft.BasicStatus()
	status := Status{Term: basic.GetTerm(), Applied: n.applied}
	if !n.stopped {
		status.Leader, status.Leading = basic.Lead, basic.RaftState == raft.StateLeader && n.appliedTerm == status.Term
	}
	old := n.status.Load()
	if old != nil && *old == status {
		return
	}
	n.status.Store(&status)
	if old != nil && (old.Leader != status.Leader || old.Term != status.Term) {
		n.failReads()
	}
	if old != nil && old.Term != status.Term {
		n.leaderHeardTick = n.ticks
	}
	n.Changed.Broadcast()
}

// Status returns the member's place in its group.
func (n *Node) Status() Status { return *n.status.Load() }

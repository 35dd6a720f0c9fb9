package consensus

import (
	"errors"

	"go.etcd.io/raft/v3"
	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus/raftlog"
)

// storage is the log as Raft sees it. Raft calls it under Node.mu.
type storage struct {
	*raftlog.Log
	node *Node
}

func (s storage) InitialState() (*pb.HardState, *pb.ConfState, error) {
	// The commit index is not synced by itself, and a snapshot may have come since.
	state, start := s.State(), s.node.config.Start
	last, _ := s.LastIndex()
	state.Commit = new(min(last, max(state.GetCommit(), start.GetIndex())))
	return state, pb.EnsureConfState(start.GetConfState()), nil
}

func (s storage) Entries(lo, hi, maxSize uint64) ([]*pb.Entry, error) {
	entries, err := s.Log.Entries(lo, hi, maxSize)
	if err != nil && !errors.Is(err, raft.ErrCompacted) && !errors.Is(err, raft.ErrUnavailable) {
		s.node.fatalErr = err
	}
	return entries, err
}

func (s storage) Snapshot() (*pb.Snapshot, error) {
	if latest := s.node.config.Machine.Latest(); latest != nil {
		return &pb.Snapshot{Metadata: latest}, nil
	}
	return nil, raft.ErrSnapshotTemporarilyUnavailable
}

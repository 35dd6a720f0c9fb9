package replica

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync/atomic"
	"time"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus/raftlog"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

// ErrStopped is the cause of a stop that nothing went wrong for.
var ErrStopped = errors.New("the indexer is stopping")

func (r *Replica) open(send func(*pb.Message)) (err error) {
	dir := r.Volume.Dir
	if names, _ := dir.List(); slices.Contains(names, volume.ForgetfulName) {
		return consensus.ErrForgetful
	}
	if r.Log, err = raftlog.Open(disk.Dir{FS: dir.FS, Path: dir.Join(volume.LogDirName)}); err != nil {
		return err
	}
	if err := r.Volume.Recover(); err != nil {
		return err
	}
	r.Node, err = consensus.New(consensus.Config{
		ID: uint64(r.Identity.Member), Log: r.Log, Machine: r.Volume, Start: r.Volume.Head().Metadata(),
		Turn: r.Identity.Seat.Turn(), Send: send, Logger: r.Logger(),
	})
	if err != nil {
		return err
	}
	r.noteShutdown()
	return nil
}

// noteShutdown reports a start that follows no orderly stop. Every start checks the same, so a mark that cannot be written costs only the report.
func (r *Replica) noteShutdown() {
	plain := r.Volume.Dir.Modest()
	if names, _ := plain.List(); slices.Contains(names, volume.RunningName) {
		indexes := 0
		for _, c := range r.Volume.Collections() {
			tiers := c.Stats().Tiers
			indexes += tiers[catalog.Shadow].Segments + tiers[catalog.Master].Segments
		}
		last, _ := r.Log.LastIndex()
		r.Journal.Record(true, "Recovering", "the last run did not stop in order; the indexes (%d) and their property caches have passed their checks, and the log entries since the checkpoint (%d) are applied again",
			indexes, last-r.Volume.Checkpointed.Load())
	} else {
		_ = plain.Write(volume.RunningName, func(io.Writer) error { return nil })
	}
}

// Close closes the volume and the log. The replica must have been stopped.
func (r *Replica) Close() (err error) {
	r.Volume.Close()
	r.reserve.Close()
	if r.Log != nil {
		err = r.Log.Close()
	}
	return err
}

// Replica is a volume at work as a member of its column.
type Replica struct {
	*Host
	Identity volume.Identity

	Log    *raftlog.Log
	Volume *volume.Volume
	Node   *consensus.Node
	Peers  *peers

	// Alive ends when the replica stops, which stop makes it do.
	Alive context.Context
	Stop  context.CancelCauseFunc

	// Lease lets the row answer searches.
	Lease lease
	// Freshness is signalled when the role, the lease or a collection's Behind changes.
	Freshness notify.Signal
	// CaughtUp stays true once this member has been fully in step.
	CaughtUp atomic.Bool

	Scrubber scrubber
	// MachineState is the last measurement of the machine.
	MachineState atomic.Pointer[MachineState]
	// Searches counts those that were answered.
	Searches atomic.Int64
	// Growing has the collections that were last seen near their bound on disk, and is nil while a backup fails to copy indexes.
	Growing atomic.Pointer[[]*volume.Collection]

	reserve *disk.Reserve
	refusal atomic.Pointer[refusal]
}

// New does no I/O on the volume's data. Call Open next.
func New(h *Host, dir disk.Dir, id volume.Identity) *Replica {
	r := &Replica{Host: h, Identity: id}
	r.Alive, r.Stop = context.WithCancelCause(context.Background())
	r.reserve = disk.NewReserve(r.Alive, dir)
	r.Peers = &peers{replica: r, contacts: map[state.MemberID]Contact{}}
	r.Volume = volume.New(volume.Config{
		Dir: disk.Dir{FS: r.reserve, Path: dir.Path}, Witness: id.Seat.Witness, Scheduler: catalog.NewScheduler(r.environment()),
		Stored: r.traceStored, Configure: r.configure,
	})
	r.MachineState.Store(&MachineState{Space: r.Space()})
	return r
}

// Open recovers the volume, and prepares a Raft node that sends its messages through send. After an error the replica is closed.
func (r *Replica) Open(send func(*pb.Message)) error {
	if err := r.open(send); err != nil {
		r.Stop(err)
		return errors.Join(err, r.Close())
	}
	return nil
}

// Group returns the column's replicated state, apart from its collections.
func (r *Replica) Group() *state.Group { return r.Volume.Group() }

// NoteRefusal records that a feed was just refused for lack of room on this disk.
func (r *Replica) NoteRefusal() { r.refusal.Store(&refusal{at: time.Now(), free: r.Space().Free}) }

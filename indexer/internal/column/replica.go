package column

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus/raftlog"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/catalog"
)

// errStopped is the cause of a stop that nothing went wrong for.
var errStopped = errors.New("the indexer is stopping")

// replica is a volume at work as a member of its column.
type replica struct {
	*host
	identity identity

	reserve   *disk.Reserve
	log       *raftlog.Log
	state     *state
	node      *consensus.Node
	transport *transport

	// ctx ends when the replica stops; done is closed once it has.
	ctx  context.Context
	stop context.CancelCauseFunc
	done chan struct{}
	// receiving is held while a snapshot arrives.
	receiving sync.Mutex

	// keep is the leader's word on the log that others may need from this member.
	keep      atomic.Uint64
	retention atomic.Pointer[retention]
	lease     lease
	// master is set while this row is the master.
	master atomic.Pointer[master]
	// freshness is signalled when master, the lease or a collection's behind changes.
	freshness notify.Signal
	// caughtUp stays true once this member has been fully in step.
	caughtUp atomic.Bool
	// copyFailure is set while a backup fails to follow its master's index.
	copyFailure atomic.Pointer[error]

	scrubber scrubber
	// captures counts those that are held for a backup of the cluster.
	captures atomic.Int32

	sensed  atomic.Pointer[sensed]
	refusal atomic.Pointer[refusal]
	// searches counts those answered, and warmed the bytes of property cache that are kept in memory.
	searches, warmed atomic.Int64
}

func openReplica(h *host, dir disk.Dir, id identity) (r *replica, err error) {
	r = &replica{host: h, identity: id, done: make(chan struct{})}
	r.ctx, r.stop = context.WithCancelCause(context.Background())
	r.reserve = disk.NewReserve(r.ctx, dir)
	r.transport = newTransport(r)
	r.state = &state{dir: disk.Dir{FS: r.reserve, Path: dir.Path}, witness: id.Seat.Witness, workshop: catalog.NewWorkshop(r.surroundings())}
	r.state.trace, r.state.configure = r.traceStored, r.configure
	r.sensed.Store(&sensed{space: r.space()})
	if err := r.open(); err != nil {
		r.stop(err)
		return nil, errors.Join(err, r.close())
	}
	return r, nil
}

func (r *replica) open() (err error) {
	dir := r.state.dir
	if names, _ := dir.List(); slices.Contains(names, forgetfulName) {
		return consensus.ErrForgetful
	}
	if r.log, err = raftlog.Open(disk.Dir{FS: dir.FS, Path: dir.Join(logDirName)}); err != nil {
		return err
	}
	if err := r.state.open(); err != nil {
		return err
	}
	r.node, err = consensus.New(consensus.Config{
		ID: uint64(r.identity.Member), Log: r.log, Machine: r.state, Start: r.state.head.Load().metadata(),
		Turn: r.identity.Seat.turn(), Send: r.transport.send, Logger: r.logger,
	})
	if err != nil {
		return err
	}
	r.noteShutdown()
	return nil
}

// noteShutdown reports a start that follows no orderly stop. Every start checks the same, so a mark that cannot be written costs only the report.
func (r *replica) noteShutdown() {
	plain := r.state.dir.Modest()
	if names, _ := plain.List(); slices.Contains(names, runningName) {
		sum := r.census()
		last, _ := r.log.LastIndex()
		r.journal.note(true, "Recovering", "the last run did not stop in order; the indexes (%d) and their property caches have passed their checks, and the log entries since the checkpoint (%d) are applied again",
			sum.Tiers[catalog.Shadow].Segments+sum.Tiers[catalog.Master].Segments, last-r.state.checkpointed.Load())
	} else {
		_ = plain.Write(runningName, func(io.Writer) error { return nil })
	}
}

func (r *replica) close() (err error) {
	r.state.close()
	if r.reserve.Close(); r.log != nil {
		err = r.log.Close()
	}
	return err
}

// run works until stop is called or the disk fails, and then closes everything.
// A failed sync is never retried: what the kernel kept of it is unknown.
func (r *replica) run() error {
	defer close(r.done)
	var jobs sync.WaitGroup
	for _, job := range []func(context.Context) error{r.node.Run, r.trimLog, r.playRoles, r.sense, r.warm, r.prepareVeils, r.scrub} {
		jobs.Go(func() {
			if err := job(r.ctx); err != nil {
				r.stop(err)
			}
		})
	}
	jobs.Wait()
	r.transport.senders.Wait()
	r.receiving.Lock()
	defer r.receiving.Unlock()
	err := context.Cause(r.ctx)
	if errors.Is(err, errStopped) {
		err = r.state.dir.Remove(runningName)
	}
	return errors.Join(err, r.close())
}

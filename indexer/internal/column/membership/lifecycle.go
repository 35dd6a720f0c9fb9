package membership

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

// Damage returns what is wrong with the volume, or nil.
func (l *Lifecycle) Damage() error {
	if r := l.replica(); r != nil {
		return r.Damage()
	}
	if err := l.fatalDamage.Load(); err != nil {
		return *err
	}
	return nil
}

// DamageMessage words an error of Damage for the user, with the remedy that fits this volume.
func (l *Lifecycle) DamageMessage(damage error) string {
	if r := l.replica(); r != nil {
		return replica.DamageMessage(l.seat, r.Remedy(), damage)
	}
	if remedy := l.remedy.Load(); remedy != nil {
		return replica.DamageMessage(l.seat, *remedy, damage)
	}
	return damage.Error()
}

// Open recovers the volume and takes up its work, if it belongs to a column.
func (l *Lifecycle) Open() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.identity.Load().Empty() || l.running.Load() != nil || l.fatalDamage.Load() != nil {
		return nil
	}
	return l.start()
}

// ended deals with a replica that has stopped.
func (l *Lifecycle) ended(r *runningMember, err error) {
	if !volume.IsDamage(err) && !errors.Is(err, replica.ErrIndexDamaged) {
		l.fail(err)
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case !l.running.CompareAndSwap(r, nil): // It was being halted anyway.
	case errors.Is(err, replica.ErrIndexDamaged):
		l.fail(l.start())
	default:
		l.fail(l.recordIfDamage(err))
	}
}

func (l *Lifecycle) recordIfDamage(err error) error {
	if !volume.IsDamage(err) {
		return err
	}
	l.remedy.Store(new(volume.Remedy(l.dir, l.Identity(), nil)))
	l.fatalDamage.Store(&err)
	l.Journal.Record(true, "VolumeDamaged", "%s", l.DamageMessage(err))
	// No checksum would tell the next start.
	if errors.Is(err, consensus.ErrForgetful) {
		return l.dir.Write(volume.ForgetfulName, func(io.Writer) error { return nil })
	}
	return nil
}

func (l *Lifecycle) fail(err error) {
	if err != nil {
		select {
		case l.failed <- err:
		default:
		}
	}
}

// Failed delivers an error after which the process must end.
func (l *Lifecycle) Failed() <-chan error { return l.failed }

// Member returns the running member, or else an error that sends the caller to another row.
func (l *Lifecycle) Member() (Member, error) {
	if r := l.running.Load(); r != nil {
		return r.Member, nil
	}
	if err := l.Damage(); err != nil {
		return nil, errcode.Errorf(errcode.Elsewhere, "%s", l.DamageMessage(err))
	}
	if l.identity.Load().Empty() {
		return nil, errcode.Errorf(errcode.Elsewhere, "%s has not joined its column yet", l.seat)
	}
	return nil, errcode.Errorf(errcode.Elsewhere, "%s is starting or stopping", l.seat)
}

// Member is a replica together with the work that runs on it.
type Member interface {
	// Core returns the replica.
	Core() *replica.Replica
	// Run works until the replica is stopped or fails, and then closes it.
	Run() error
}

// runningMember is a member that has been started. done is closed once it has stopped.
type runningMember struct {
	Member
	done chan struct{}
}

// Lifecycle is a volume's way through its column: empty, founding or joining, running, damaged, emptied, or recovered.
// It lasts as long as the process.
type Lifecycle struct {
	*replica.Host
	dir  disk.Dir
	seat state.Seat
	open func(disk.Dir, volume.Identity) (Member, error)

	identity atomic.Pointer[volume.Identity]
	running  atomic.Pointer[runningMember]
	// fatalDamage is the damage for which no member runs, and remedy what mends it.
	fatalDamage atomic.Pointer[error]
	remedy      atomic.Pointer[string]
	failed      chan error

	// mu is held to start or stop the member.
	mu     sync.Mutex
	closed bool
}

// NewLifecycle reads the volume's identity, which is quick. open is called whenever the volume takes up its work.
func NewLifecycle(h *replica.Host, dir disk.Dir, seat state.Seat, open func(disk.Dir, volume.Identity) (Member, error)) (*Lifecycle, error) {
	l := &Lifecycle{Host: h, dir: dir, seat: seat, open: open, failed: make(chan error, 1)}
	l.dir.FS = disk.Strict(dir.FS, l.fail)
	id, err := volume.LoadIdentity(l.dir, seat)
	if err != nil {
		return nil, err
	}
	l.identity.Store(&id)
	return l, nil
}

// Identity returns who the volume is at the moment.
func (l *Lifecycle) Identity() volume.Identity { return *l.identity.Load() }

// Running returns the running member, or nil.
func (l *Lifecycle) Running() Member {
	if r := l.running.Load(); r != nil {
		return r.Member
	}
	return nil
}

// replica returns the running replica, or nil.
func (l *Lifecycle) replica() *replica.Replica {
	if r := l.running.Load(); r != nil {
		return r.Core()
	}
	return nil
}

// start runs the member. A damaged volume is no error: the row stays up, so that its master can replace it.
func (l *Lifecycle) start() error {
	opened, err := l.open(l.dir, l.Identity())
	if err != nil {
		return l.recordIfDamage(err)
	}
	r := &runningMember{Member: opened, done: make(chan struct{})}
	l.running.Store(r)
	go func() {
		err := r.Run()
		close(r.done)
		l.ended(r, err)
	}()
	return nil
}

func (l *Lifecycle) halt() {
	if r := l.running.Swap(nil); r != nil {
		r.Core().Stop(replica.ErrStopped)
		<-r.done
	}
}

// Close stops the member for good.
func (l *Lifecycle) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	l.halt()
}

// Serve registers the calls that a master makes to the volumes in its planned seats.
func (l *Lifecycle) Serve(e *rpc.Endpoint) {
	probeCall.Handle(e, func(context.Context, *rpc.None) (*probeReply, error) {
		return &probeReply{Identity: l.Identity(), Damaged: l.Damage() != nil, Newest: compat.Newest}, nil
	})
	resetCall.Handle(e, func(_ context.Context, id *volume.Identity) (*rpc.None, error) { return &rpc.None{}, l.reset(*id) })
	inviteCall.Handle(e, func(_ context.Context, id *volume.Identity) (*rpc.None, error) {
		return &rpc.None{}, l.join(*id, state.Checkpoint{Group: &state.Group{}})
	})
}

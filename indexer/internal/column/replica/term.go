package replica

import (
	"context"
	"errors"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/column/feed"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
)

// InStep returns which members answer and hold nearly all of the log.
func (t *Term) InStep() map[state.MemberID]bool {
	// maxLag is how many entries a member may lack and still be in step.
	const maxLag = 256
	commit, matches := t.Node.Matches()
	inStep := map[state.MemberID]bool{}
	for id, match := range matches {
		inStep[state.MemberID(id)] = t.Peers.Present(state.MemberID(id)) && match > 0 && match+maxLag >= commit
	}
	return inStep
}

// Confirm returns once a majority has confirmed this master and it has applied all that was acknowledged before.
func (t *Term) Confirm(ctx context.Context) error {
	asked := time.Now()
	if err := t.Node.Barrier(ctx); err != nil {
		return t.Explain(err)
	}
	if t.Node.Status().Term != t.Number {
		return t.Elsewhere("is no longer the master")
	}
	t.Lease.Extend(asked, LeaseTime)
	t.NoteFreshness()
	return nil
}

// During returns a context that also ends with the term.
func (t *Term) During(ctx context.Context) (context.Context, context.CancelFunc) {
	return volume.EndingWith(ctx, t.Ctx, consensus.ErrNotLeader)
}

// Commit puts a command in the log and returns its result.
func (t *Term) Commit(ctx context.Context, c state.Command) (any, error) {
	return t.Outcome(t.Node.Propose(t.Number, c.Encode()).Wait(ctx))
}

// Outcome turns a refusal by the state, or by the group, into an error for the caller.
func (t *Term) Outcome(result any, err error) (any, error) {
	if refusal, refused := result.(error); refused {
		return nil, refusal
	}
	return result, t.Explain(err)
}

// Explain turns an error of Raft or of the queues into one that tells the caller what to do.
func (t *Term) Explain(err error) error {
	switch {
	case errors.Is(err, consensus.ErrNotLeader), errors.Is(err, feed.ErrDropped):
		return t.Elsewhere("is no longer the master")
	case errors.Is(err, consensus.ErrUnknown):
		return errcode.Errorf(errcode.Unknown, "%s: %v", t.Identity.Seat, err)
	}
	return err
}

// Term is a replica's time as master.
type Term struct {
	*Replica
	// Ctx ends with the term.
	Ctx context.Context
	// Number is Raft's.
	Number uint64
}

package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/colonnade-search/colonnade/indexer/internal/base/compat"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// session numbers the batches with no order that one sender has had under way, one at a time. A column applies each number once.
type session struct {
	name     string
	sequence uint64
}

// sessions holds those that are idle. They are reused, so that the columns have few to remember.
type sessions struct {
	mu   sync.Mutex
	idle []*session
}

func (s *sessions) take() *session {
	s.mu.Lock()
	defer s.mu.Unlock()
	taken := &session{}
	if last := len(s.idle) - 1; last >= 0 {
		taken, s.idle = s.idle[last], s.idle[:last]
	} else {
		taken.name = rand.Text()[:16]
	}
	taken.sequence++
	return taken
}

func (s *sessions) put(idle *session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.idle = append(s.idle, idle)
}

// delivery is changes on their way to the columns that take their slots.
type delivery struct {
	// request lacks the batch and the expectation.
	request column.WriteRequest
	// everywhere sends a batch, if only an empty one, for every slot.
	everywhere bool
	// batches is by column under the slot map sorted. A last one holds what no column was known to take.
	batches []store.Batch
	sorted  *slotMap

	mu       sync.Mutex
	parked   bool
	replaced int
}

// deliver returns once every change is committed or parked. It follows slots that move meanwhile.
func (r *Router) deliver(ctx context.Context, d *delivery) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	n := &slotNeed{patience: masterWait}
	if d.everywhere {
		n.writes = slot.All()
	}
	return r.retryOnMove(ctx, n, func(l *layout, _ []int) (err error) {
		if err := d.sort(l.slotMap); err != nil {
			return err
		}
		var moved atomic.Bool
		err = l.eachColumn(func(number int) error {
			err := d.send(ctx, l, number)
			if errors.Is(err, errMoved) {
				moved.Store(true)
				return nil
			}
			return err
		})
		if left := d.batches[len(l.writes)]; err == nil && len(left) > 0 {
			moved.Store(true)
			err = left.Each(func(change store.Change) { n.writes = n.writes.Or(slot.Only(slot.KeyOf(change.ID).Slot())) })
		}
		if err == nil && moved.Load() {
			return errMoved
		}
		return err
	})
}

// sort splits the changes by another slot map. Those of one id stay in their order, since they share a batch.
func (d *delivery) sort(by *slotMap) error {
	if slices.Equal(d.sorted.writes, by.writes) {
		return nil
	}
	packers := make([]store.Packer, len(by.writes)+1)
	for _, batch := range d.batches {
		if err := batch.Each(func(change store.Change) {
			key := slot.KeyOf(change.ID)
			packers[by.writerOf(key)].Add(key, change.ID, change.Document)
		}); err != nil {
			return err
		}
	}
	d.batches, d.sorted = finish(packers), by
	return nil
}

func finish(packers []store.Packer) []store.Batch {
	batches := make([]store.Batch, len(packers))
	for i := range packers {
		batches[i] = packers[i].Finish()
	}
	return batches
}

func (d *delivery) send(ctx context.Context, l *layout, number int) error {
	if l.writes[number].Empty() || !d.everywhere && len(d.batches[number]) == 0 {
		return nil
	}
	request := d.request
	request.Expectation, request.Data = l.expect(number, l.writes[number]), d.batches[number]
	if !d.everywhere {
		s := l.sessions.take()
		defer l.sessions.put(s)
		request.Session, request.Sequence = s.name, s.sequence
	}
	reply, err := l.callWrite(ctx, number, column.Write, request)
	if err != nil {
		return err
	}
	if err := l.checkWriteReply(number, request.Collection, reply); err != nil {
		return err
	}
	// A batch of an ordered feed is sent again as a whole, and each slot knows whether it has had it.
	if !d.everywhere {
		d.batches[number] = nil
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.parked, d.replaced = d.parked || reply.Parked, d.replaced+reply.Replaced
	return nil
}

// callWrite calls a column's master. From cluster version 2 on it names the mapping by its version, and sends it whole only to a master that asks.
func (l *layout) callWrite(ctx context.Context, number int, method rpc.Method[column.WriteRequest, column.WriteReply], request column.WriteRequest) (*column.WriteReply, error) {
	if l.row.ClusterVersion() >= compat.V2 {
		short := request
		short.Schema, short.Mapping = mapping.Mapping{}, &column.MappingVersion{Version: request.Schema.Version, Born: request.Schema.Born}
		reply, err := callMaster(ctx, l, number, method, &short)
		if err != nil || !reply.NeedsMapping {
			return reply, err
		}
	}
	return callMaster(ctx, l, number, method, &request)
}

// checkWriteReply returns an error if a column has not done all of a write, and learns from the reply.
func (l *layout) checkWriteReply(number int, collection string, reply *column.WriteReply) error {
	switch {
	case reply.Moved != nil:
		return l.followRedirect(number, reply.Redirect)
	case reply.Newer != nil:
		l.learnMapping(collection, *reply.Newer)
		return errcode.Errorf(errcode.Unavailable, "collection %q has just been deleted; sending the request again creates it anew", collection)
	case reply.Stopped != "":
		return errcode.Errorf(errcode.Unavailable, "column %d stopped in the middle of the request: %s", number, reply.Stopped)
	}
	return nil
}

// awaitVisible returns once every row can find what has been acknowledged in some slots, or with the reason why indexing is held up.
// A slot that moves meanwhile is indexed in its new column before that answers for it.
func (r *Router) awaitVisible(ctx context.Context, collection string, slots slot.Set) (reason string, err error) {
	ctx, cancel := context.WithTimeout(ctx, visibleTimeout)
	defer cancel()
	n := &slotNeed{reads: slots, patience: masterWait}
	err = r.retryOnMove(ctx, n, func(l *layout, _ []int) error {
		replies := make([]column.Visibility, len(l.claims))
		err := l.eachColumn(func(number int) error {
			if l.reads[number].And(n.reads).Empty() {
				return nil
			}
			reply, err := callMaster(ctx, l, number, column.Visible, &state.Subject{Collection: collection})
			if err == nil {
				replies[number] = *reply
				l.learnClaim(number, reply.Claim)
			}
			return err
		})
		for number, reply := range replies {
			n.reads, reason = n.reads.Minus(reply.Claim.Answered()), cmp.Or(reason, inColumn(number, reply.Reason))
		}
		if err == nil && !n.reads.Empty() {
			return errMoved
		}
		return err
	})
	if err != nil {
		return "", errcode.Errorf(errcode.Unavailable, "the write is safe, but it is not known to be searchable yet: %v", err)
	}
	return reason, nil
}

func inColumn(number int, reason string) string {
	if reason == "" {
		return ""
	}
	return fmt.Sprintf("in column %d, %s", number, reason)
}

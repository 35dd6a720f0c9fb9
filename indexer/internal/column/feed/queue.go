// Package feed owns the order of batches: the api queue in front of a column's
// log, the spare queues of batches that came early, and each feed's position.
package feed

import (
	"errors"
	"sync"
	"time"
)

// Errors of Submit and of a Ticket.
var (
	ErrAPIQueueFull   = errors.New("the api queue is full")
	ErrSpareQueueFull = errors.New("the spare queue is full")
	ErrDropped        = errors.New("the batch left the spare queue before its turn came")
)

const (
	// spareLifetime is how long an early batch is kept after it was last sent.
	spareLifetime = 5 * time.Minute
	// overheadBytes is charged for each batch, so that empty ones are bounded too.
	overheadBytes = 1024
)

// Name names an ordered feed. Feed is empty for a batch that has no order.
type Name struct {
	Collection, Feed string
}

// Batch is a batch on its way to the log.
type Batch struct {
	Name     Name
	Sequence uint64
	Bytes    int64
	// Propose puts the batch at the end of the log without waiting, and returns a function that waits for the outcome.
	Propose func() (outcome func() error)
}

// Ticket follows a batch through the queues.
type Ticket struct {
	// Proposed is closed when the batch leaves the spare queue, or never entered it. Done is closed when Err is set.
	Proposed, Done chan struct{}
	Err            error

	batch        Batch
	came, resent time.Time
}

// lane is an ordered feed that has batches in the queues.
type lane struct {
	// next follows the last batch proposed. It is 0 when only the log's position can be trusted.
	next       uint64
	proposed   int
	spare      map[uint64]*Ticket
	spareBytes int64
}

// Limits bounds the queues, in bytes. An empty queue takes a batch of any size.
// Spare is for each feed's spare queue, and all of them together may hold twice that, so one stuck feed stops no other.
type Limits struct {
	API, Spare int64
}

// Queue is the queues of one master for one term.
type Queue struct {
	// position returns the last sequence number of a feed that the log has applied.
	position func(Name) uint64
	now      func() time.Time
	waiting  sync.WaitGroup

	mu     sync.Mutex
	closed bool
	lanes  map[Name]*lane
	stats  Stats
}

// Stats is what the queues hold.
type Stats struct {
	// Feeds counts the senders that have a batch in a queue. Those with no order count as one per collection.
	Feeds                    int
	APIBatches, SpareBatches int
	APIBytes, SpareBytes     int64
	// A queue is full when it is at its limit, and from when it refuses a batch until one leaves it.
	APIFull, SpareFull bool
}

// NewQueue returns empty queues.
func NewQueue(position func(Name) uint64, now func() time.Time) *Queue {
	return &Queue{position: position, now: now, lanes: map[Name]*lane{}}
}

// Submit proposes the batch, or parks it until the batches before it have been proposed.
func (q *Queue) Submit(batch Batch, limits Limits) (*Ticket, error) {
	batch.Bytes += overheadBytes
	ticket := &Ticket{Proposed: make(chan struct{}), Done: make(chan struct{}), batch: batch, came: q.now(), resent: q.now()}
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.closed {
		return nil, ErrDropped
	}
	l := q.lanes[batch.Name]
	if l == nil {
		l = &lane{spare: map[uint64]*Ticket{}}
	}
	if batch.Name.Feed != "" {
		applied := q.position(batch.Name)
		if batch.Sequence <= applied {
			ticket.drop(nil)
			return ticket, nil
		}
		l.next = max(l.next, applied+1)
		q.release(l)
		if batch.Sequence > l.next {
			return q.park(l, ticket, limits.Spare)
		}
	}
	if q.stats.APIBatches > 0 && q.stats.APIBytes+batch.Bytes > limits.API {
		q.stats.APIFull = true
		return nil, ErrAPIQueueFull
	}
	q.lanes[batch.Name] = l
	q.propose(l, ticket)
	q.release(l)
	q.stats.APIFull = q.stats.APIFull || q.stats.APIBytes >= limits.API
	return ticket, nil
}

// drop ends a ticket that was not proposed.
func (t *Ticket) drop(err error) {
	t.Err = err
	close(t.Proposed)
	close(t.Done)
}

func (q *Queue) park(l *lane, ticket *Ticket, limit int64) (*Ticket, error) {
	if parked := l.spare[ticket.batch.Sequence]; parked != nil {
		parked.resent = ticket.resent
		return parked, nil
	}
	over := func(held, limit int64) bool { return held > 0 && held+ticket.batch.Bytes > limit }
	if over(l.spareBytes, limit) || over(q.stats.SpareBytes, 2*limit) {
		q.stats.SpareFull = true
		return nil, ErrSpareQueueFull
	}
	q.stats.SpareBatches++
	q.stats.SpareBytes += ticket.batch.Bytes
	l.spareBytes += ticket.batch.Bytes
	q.stats.SpareFull = q.stats.SpareFull || l.spareBytes >= limit
	q.lanes[ticket.batch.Name], l.spare[ticket.batch.Sequence] = l, ticket
	return ticket, nil
}

func (q *Queue) unpark(l *lane, ticket *Ticket) {
	delete(l.spare, ticket.batch.Sequence)
	q.stats.SpareBatches--
	q.stats.SpareFull = false
	q.stats.SpareBytes -= ticket.batch.Bytes
	l.spareBytes -= ticket.batch.Bytes
}

// release proposes the parked batches whose turn has come.
func (q *Queue) release(l *lane) {
	for ticket := l.spare[l.next]; ticket != nil; ticket = l.spare[l.next] {
		q.unpark(l, ticket)
		q.propose(l, ticket)
	}
}

func (q *Queue) propose(l *lane, ticket *Ticket) {
	batch := ticket.batch
	outcome := batch.Propose()
	close(ticket.Proposed)
	l.next, l.proposed = max(l.next, batch.Sequence+1), l.proposed+1
	q.stats.APIBatches++
	q.stats.APIBytes += batch.Bytes
	q.waiting.Go(func() {
		ticket.Err = outcome()
		q.mu.Lock()
		defer q.mu.Unlock()
		q.stats.APIBatches--
		q.stats.APIFull = false
		q.stats.APIBytes -= batch.Bytes
		l.proposed--
		if ticket.Err != nil {
			l.next = 0
		}
		q.forgetIfEmpty(batch.Name, l)
		close(ticket.Done)
	})
}

func (q *Queue) forgetIfEmpty(name Name, l *lane) {
	if l.proposed == 0 && len(l.spare) == 0 {
		delete(q.lanes, name)
	}
}

func (q *Queue) dropSpare(unwanted func(*Ticket) bool) {
	for name, l := range q.lanes {
		for _, ticket := range l.spare {
			if unwanted(ticket) {
				q.unpark(l, ticket)
				ticket.drop(ErrDropped)
			}
		}
		q.forgetIfEmpty(name, l)
	}
}

// Expire drops the early batches whose sender has given up.
func (q *Queue) Expire() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.dropSpare(func(ticket *Ticket) bool { return q.now().Sub(ticket.resent) > spareLifetime })
}

// Close drops the early batches, and waits for the outcome of the others.
func (q *Queue) Close() {
	q.mu.Lock()
	q.closed = true
	q.dropSpare(func(*Ticket) bool { return true })
	q.mu.Unlock()
	q.waiting.Wait()
}

// Stats returns what the queues hold.
func (q *Queue) Stats() Stats {
	q.mu.Lock()
	defer q.mu.Unlock()
	stats := q.stats
	stats.Feeds = len(q.lanes)
	return stats
}

// Gaps returns, for each feed with a batch parked for longer than age, the sequence number that it waits for.
func (q *Queue) Gaps(age time.Duration) map[Name]uint64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	gaps := map[Name]uint64{}
	for name, l := range q.lanes {
		for _, ticket := range l.spare {
			if q.now().Sub(ticket.came) > age {
				gaps[name] = q.position(name) + 1
			}
		}
	}
	return gaps
}

package chaos

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/colonnade-search/colonnade/client"
)

const (
	collection = "documents"
	// fixedDocuments are put again and again, unchanged, so their count is known at every moment.
	fixedDocuments = 200

	// Each failed write doubles the orders that porcupine may have to try. So one of
	// the hot ids makes way for a new one after maxOpen of those, or maxWrites in all.
	hotIDs    = 6
	maxOpen   = 6
	maxWrites = 60
)

// workload is the clients of a round.
type workload struct {
	*round
	serial atomic.Int64

	mu  sync.Mutex
	hot [hotIDs]*contended
	// recent holds the latest ids that are or were hot.
	recent []string
	// roaming is a client with all rows, as users have.
	roaming      route
	roamingSince time.Time
}

// contended is an id that all clients write. open counts its writes that are not acknowledged.
type contended struct {
	id           string
	writes, open int
}

// route is a way into the cluster.
type route struct {
	*client.Client
	name string
}

func newWorkload(r *round) *workload { return &workload{round: r, recent: []string{"hot0"}} }

func documentOf(id string, version int64) string {
	return fmt.Sprintf(`{"id":%q,"kind":%q,"name":%[1]q,"text":"version %[3]d of a document"}`, id, strings.TrimRight(id, "0123456789"), version)
}

func fixedDocument(n int) string { return documentOf(fmt.Sprint("fixed", n), 0) }

func (w *workload) prepare(ctx context.Context) error {
	var lines []string
	for n := range fixedDocuments {
		lines = append(lines, fixedDocument(n))
	}
	via, call := w.cluster.Client(nil), time.Now()
	if _, err := via.Feed(ctx, ballastCollection, ballast(w.random(0), 1), client.FeedOptions{}); err != nil {
		return err
	}
	if _, err := via.Feed(ctx, collection, []byte(strings.Join(lines, "\n")), client.FeedOptions{WaitVisible: true}); err != nil {
		return err
	}
	for n, line := range lines {
		w.history.record(operation{Verb: put, ID: fmt.Sprint("fixed", n), Document: line, Call: call}, nil)
	}
	return nil
}

// run starts requests until ctx ends, and lets them finish. They start by the clock, so those that hang in a fault do not shield it from others.
func (w *workload) run(ctx context.Context) {
	var requests sync.WaitGroup
	defer requests.Wait()
	for i, kind := range []struct {
		interval time.Duration
		atOnce   int
		request  func(*rand.Rand)
	}{
		{25 * time.Millisecond, 48, w.write},
		{15 * time.Millisecond, 64, w.read},
		{50 * time.Millisecond, 24, w.search},
		{250 * time.Millisecond, 6, w.probe},
		{200 * time.Millisecond, 4, w.rewrite},
		{time.Millisecond, 3, func(random *rand.Rand) { w.feed(ctx, random) }},
		{30 * time.Millisecond, 32, w.operate},
	} {
		requests.Go(func() {
			places := make(chan struct{}, kind.atOnce)
			for random := w.random(100 + i); sleep(ctx, w.paced(between(random, 0, 2*kind.interval))); {
				places <- struct{}{}
				own := fork(random)
				requests.Go(func() {
					kind.request(own)
					<-places
				})
			}
		})
	}
}

// anyRoute is one row, whatever state it is in, or the client that chooses.
func (w *workload) anyRoute(random *rand.Rand) route {
	if random.IntN(4) == 0 {
		return w.roamingRoute(random)
	}
	row := pick(random, w.cluster.Rows())
	return route{row.Client, row.Name}
}

func (w *workload) roamingRoute(random *rand.Rand) route {
	w.mu.Lock()
	defer w.mu.Unlock()
	// A new one starts on any row, and knows the columns that have come since.
	if time.Since(w.roamingSince) > 2*time.Second {
		first := pick(random, w.cluster.Rows())
		w.roaming, w.roamingSince = route{w.cluster.Client(first), "a client that began on " + first.Name}, time.Now()
	}
	return w.roaming
}

// attempt returns the context of a request. Some are given up at once, so that their outcome is unknown.
func (w *workload) attempt(random *rand.Rand) (context.Context, context.CancelFunc) {
	if random.IntN(40) == 0 {
		return context.WithTimeout(w.ctx, between(random, 0, 3*time.Millisecond))
	}
	return context.WithTimeout(w.ctx, between(random, time.Second, 4*time.Second))
}

// claim returns a hot id for one write, and a function to call once that is acknowledged.
func (w *workload) claim(place int) (id string, acknowledged func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	c := w.hot[place]
	if c == nil || c.open == maxOpen || c.writes == maxWrites {
		c = &contended{id: fmt.Sprint("hot", w.serial.Add(1))}
		w.hot[place], w.recent = c, append(w.recent[max(0, len(w.recent)-2*hotIDs):], c.id)
	}
	c.writes++
	c.open++
	return c.id, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		c.open--
	}
}

// batch is a put of one hot id and a few write-once ones.
type batch struct {
	puts         []operation
	body         []byte
	acknowledged func()
}

func (w *workload) newBatch(random *rand.Rand) (b batch) {
	id, acknowledged := w.claim(random.IntN(hotIDs))
	b.acknowledged = acknowledged
	for range 1 + random.IntN(3) {
		op := operation{Verb: put, ID: id, Document: documentOf(id, w.serial.Add(1)), Call: time.Now()}
		b.puts, b.body = append(b.puts, op), append(b.body, op.Document+"\n"...)
		id = fmt.Sprint(oncePrefix, w.serial.Add(1))
	}
	return b
}

func (w *workload) finish(b batch, via string, err error) {
	for _, op := range b.puts {
		op.Via = via
		w.history.record(op, err)
	}
	if err == nil {
		b.acknowledged()
	}
}

var errParked = errors.New("the batch is parked")

// send returns nil if a batch is acknowledged, and visible if that was asked for.
func (w *workload) send(ctx context.Context, via route, body []byte, options client.FeedOptions) error {
	reply, err := via.Feed(ctx, collection, body, options)
	switch {
	case err != nil:
		return w.screen(via, err)
	case len(reply.Failed) > 0:
		w.violate(wellFormed, "%s refused %+v of %s", via.name, reply.Failed, body)
	case reply.Parked:
		return errParked
	case reply.NotVisible != "":
		return errors.New(reply.NotVisible)
	}
	return nil
}

func statusCode(err error) int {
	if problem, answered := errors.AsType[*client.Problem](err); answered {
		return problem.Status
	}
	return 0
}

// screen passes an error on. No fault is a reason to blame the request, for a client would then not try again.
func (w *workload) screen(via route, err error) error {
	if code := statusCode(err); code/100 == 4 && code != http.StatusTooManyRequests {
		w.violate(wellFormed, "%s answered %d: %v", via.name, code, err)
	}
	return err
}

// write sends one batch with no order, or one deletion.
func (w *workload) write(random *rand.Rand) {
	via := w.anyRoute(random)
	ctx, cancel := w.attempt(random)
	defer cancel()
	if random.IntN(4) > 0 {
		b := w.newBatch(random)
		w.finish(b, via.name, w.send(ctx, via, b.body, client.FeedOptions{}))
		return
	}
	id, acknowledged := w.claim(random.IntN(hotIDs))
	call := time.Now()
	reply, err := via.Delete(ctx, collection, id, client.DeleteOptions{})
	if w.history.record(operation{Verb: remove, ID: id, Via: via.name, Call: call, Existed: reply.Deleted}, w.screen(via, err)); err == nil {
		acknowledged()
	}
}

// feed runs an ordered feed until running ends. Each batch is one operation, however often and wherever it is sent.
func (w *workload) feed(running context.Context, random *rand.Rand) {
	name := fmt.Sprint("feed", w.serial.Add(1))
	var bodies [][]byte
	send := func(sequence int) error {
		ctx, cancel := w.attempt(random)
		defer cancel()
		return w.send(ctx, w.anyRoute(random), bodies[sequence-1], client.FeedOptions{Feed: name, Sequence: uint64(sequence)})
	}
	for sleep(running, w.paced(between(random, 0, 100*time.Millisecond))) {
		b := w.newBatch(random)
		bodies = append(bodies, b.body)
		err := send(len(bodies))
		for err != nil && sleep(running, w.paced(20*time.Millisecond)) {
			err = send(len(bodies))
		}
		w.finish(b, fmt.Sprintf("batch %d of %s", len(bodies), name), err)
		// An earlier batch must change nothing, so the history does not learn of it.
		if random.IntN(4) == 0 && send(max(1, len(bodies)-random.IntN(20))) == nil {
			w.tally.add("ordered batches that were sent again after their acknowledgement", 1)
		}
	}
}

func (w *workload) read(random *rand.Rand) {
	w.mu.Lock()
	id := pick(random, w.recent)
	if hot := pick(random, w.hot[:]); hot != nil && random.IntN(2) == 0 {
		id = hot.id
	}
	w.mu.Unlock()
	ctx, cancel := w.attempt(random)
	defer cancel()
	via := w.anyRoute(random)
	_, err := w.get(ctx, via, id)
	_ = w.screen(via, err) // The history has it.
}

func (r *round) get(ctx context.Context, via route, id string) (string, error) {
	document, err := r.getDocument(ctx, via, id)
	return string(document.Source), err
}

func (r *round) getDocument(ctx context.Context, via route, id string) (client.Document, error) {
	call := time.Now()
	document, err := via.GetDocument(ctx, collection, id)
	if statusCode(err) == http.StatusNotFound {
		err = nil
	}
	r.history.record(operation{Verb: get, ID: id, Document: string(document.Source), Version: document.Version, Via: via.name, Call: call}, err)
	return document, err
}

func (w *workload) rewrite(random *rand.Rand) {
	var body []byte
	for range 5 {
		body = append(body, fixedDocument(random.IntN(fixedDocuments))+"\n"...)
	}
	ctx, cancel := w.attempt(random)
	defer cancel()
	_ = w.send(ctx, w.anyRoute(random), body, client.FeedOptions{}) // No outcome changes anything.
}

package cluster

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
)

// slotMap is which column has which slots, as far as a row has heard. It never changes.
type slotMap struct {
	// claims is by column. One that has not been heard of has the epoch 0.
	claims []state.Claim
	// reads and writes give each slot to the latest claim on it. While a slot is sealed, no column takes its writes.
	reads, writes []slot.Set
	// readable and writable are their unions.
	readable, writable slot.Set
}

func newSlotMap(claims []state.Claim) *slotMap {
	a := &slotMap{claims: claims, reads: make([]slot.Set, len(claims)), writes: make([]slot.Set, len(claims))}
	latestFirst := make([]int, len(claims))
	for number := range latestFirst {
		latestFirst[number] = number
	}
	slices.SortStableFunc(latestFirst, func(a, b int) int { return cmp.Compare(claims[b].Epoch, claims[a].Epoch) })
	for _, number := range latestFirst {
		a.reads[number], a.writes[number] = claims[number].Readable().Minus(a.readable), claims[number].Slots.Minus(a.readable)
		a.readable, a.writable = a.readable.Or(a.reads[number]), a.writable.Or(a.writes[number])
	}
	return a
}

func (a *slotMap) resized(columns int) *slotMap {
	if len(a.claims) == columns {
		return a
	}
	claims := make([]state.Claim, columns)
	copy(claims, a.claims)
	return newSlotMap(claims)
}

func (a *slotMap) with(number int, claim state.Claim) *slotMap {
	if number >= len(a.claims) || !claim.Supersedes(a.claims[number]) {
		return a
	}
	claims := slices.Clone(a.claims)
	claims[number] = claim
	return newSlotMap(claims)
}

// writerOf returns the column that takes a key's writes, or the number of columns if none is known to.
func (a *slotMap) writerOf(key slot.Key) int {
	for number := range a.writes {
		if a.writes[number].Has(key.Slot()) {
			return number
		}
	}
	return len(a.writes)
}

func (a *slotMap) expect(number int, slots slot.Set) state.Expectation {
	return state.Expectation{Slots: slots, Group: a.claims[number].Group, Generation: a.claims[number].Generation}
}

// learnClaim takes in a column's claim, and returns what is now known.
func (r *Router) learnClaim(number int, claim state.Claim) *slotMap {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.slotMap = r.slotMap.with(number, claim)
	return r.slotMap
}

// errMoved means that a column has other slots than a request took it to, and did nothing.
var errMoved = errors.New("the slots keep moving")

// followRedirect learns from a redirect, and turns it into errMoved.
func (l *layout) followRedirect(number int, redirect state.Redirect) error {
	if redirect.Moved == nil {
		return nil
	}
	l.learnClaim(number, *redirect.Moved)
	return errMoved
}

// discoverSlots asks the columns for their slots until enough is known, and returns the layout then, with the columns
// of which no row answers. If strict, a row that has no lease does not count.
func (r *Router) discoverSlots(ctx context.Context, enough func(*slotMap) bool, strict bool) (l *layout, out []int, err error) {
	if l, err = r.layout(); err != nil || enough(l.slotMap) {
		return l, nil, err
	}
	if err := r.discovering.Acquire(ctx, 1); err != nil {
		return nil, nil, errcode.Errorf(errcode.Unavailable, "the columns did not say in time which slots they have")
	}
	defer r.discovering.Release(1)
	if l, err = r.layout(); err != nil || enough(l.slotMap) {
		return l, nil, err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	answered := make([]bool, len(l.claims))
	_ = l.eachColumn(func(number int) error {
		rows, _ := l.rows(number, l.likelyMaster(number))
		for _, row := range rows {
			reply, err := column.Owns.Call(ctx, r.row.Endpoint, l.target(number, state.Place{Row: row}), &replica.OwnsRequest{})
			if err != nil {
				continue
			}
			answered[number] = reply.InTouch || !strict
			if enough(r.learnClaim(number, reply.Claim)) {
				stop()
			}
			if reply.InTouch {
				break
			}
		}
		return nil
	})
	if l, err = r.layout(); err != nil {
		return nil, nil, err
	}
	// The plan may have dropped columns meanwhile.
	for number := range min(len(answered), len(l.claims)) {
		if !answered[number] && ctx.Err() == nil {
			out = append(out, number)
		}
	}
	return l, out, nil
}

// slotNeed says which slots a request must find a column for, and how long it waits for a column that is out.
type slotNeed struct {
	reads, writes slot.Set
	patience      time.Duration
	// partial goes on without the columns that are out.
	partial bool
}

func (n slotNeed) met(a *slotMap) bool {
	return a.readable.Covers(n.reads) && a.writable.Covers(n.writes)
}

// moveWait is how long a request waits for slots that are between two columns. It covers an election on either side.
const moveWait = 20 * time.Second

// retryOnMove calls attempt once a column is known for every slot that is needed, and calls it again if a slot moved meanwhile.
func (r *Router) retryOnMove(ctx context.Context, n *slotNeed, attempt func(l *layout, out []int) error) error {
	started := time.Now()
	for round := 0; ; round++ {
		l, out, err := r.discoverSlots(ctx, n.met, time.Since(started) > masterWait/2)
		switch {
		case err != nil:
			return err
		case n.met(l.slotMap), n.partial && len(out) > 0:
			asked := time.Now()
			if err := attempt(l, out); !errors.Is(err, errMoved) {
				return err
			}
			// An attempt may be long for reasons of its own.
			started = started.Add(time.Since(asked))
		case len(out) > 0 && time.Since(started) >= n.patience:
			return columnOut(out[0], errors.New("none says which slots it has"))
		}
		if time.Since(started) > moveWait || round > 0 && !notify.Pause(ctx, min(retryInterval, time.Duration(round)*time.Millisecond)) {
			return errcode.Errorf(errcode.Unavailable, "no column serves some of the slots; the status says whether they wait in a move")
		}
	}
}

func columnOut(number int, cause error) error {
	return errcode.Errorf(errcode.Unavailable, "no row of column %d can answer: %v", number, cause)
}

// eachOwner runs work for the columns that answer for slots, all at once, and again if one returns errMoved.
func (r *Router) eachOwner(ctx context.Context, work func(l *layout, number int) error) error {
	return r.retryOnMove(ctx, &slotNeed{reads: slot.All()}, func(l *layout, _ []int) error { return l.eachReader(func(number int) error { return work(l, number) }) })
}

func (l *layout) eachReader(work func(number int) error) error {
	return l.eachColumn(func(number int) error {
		if l.reads[number].Empty() {
			return nil
		}
		return work(number)
	})
}

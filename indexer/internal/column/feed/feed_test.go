package feed

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// fixture is a queue in front of a log that commits when told to.
type fixture struct {
	*Queue
	t        *testing.T
	now      time.Time
	applied  uint64
	proposed []uint64
	outcomes chan error
}

var name = Name{Collection: "c", Feed: "f"}

func newFixture(t *testing.T) *fixture {
	f := &fixture{t: t, outcomes: make(chan error)}
	f.Queue = NewQueue(func(Name) uint64 { return f.applied }, func() time.Time { return f.now })
	t.Cleanup(func() { close(f.outcomes); f.Close() })
	return f
}

func (f *fixture) submit(sequence uint64, want error) *Ticket {
	f.t.Helper()
	ticket, err := f.Submit(Batch{Name: name, Sequence: sequence, Propose: func() func() error {
		f.proposed = append(f.proposed, sequence)
		return func() error { return <-f.outcomes }
	}}, Limits{API: 4 * overheadBytes, Spare: 2 * overheadBytes})
	if !errors.Is(err, want) {
		f.t.Fatalf("batch %d: %v, want %v", sequence, err, want)
	}
	return ticket
}

func (f *fixture) wantProposed(want ...uint64) {
	f.t.Helper()
	if !slices.Equal(f.proposed, want) {
		f.t.Fatalf("proposed %v, want %v", f.proposed, want)
	}
}

func TestEarlyBatchesWaitForTheirTurnWithinBounds(t *testing.T) {
	f := newFixture(t)
	third := f.submit(3, nil)
	f.submit(2, nil)
	f.submit(4, ErrSpareQueueFull)
	if f.submit(3, nil) != third {
		t.Error("a resent batch was parked twice")
	}
	f.wantProposed()
	if stats := f.Stats(); !stats.SpareFull || stats.SpareBatches != 2 {
		t.Errorf("stats %+v", stats)
	}
	f.submit(1, nil)
	f.submit(4, nil)
	f.submit(5, ErrAPIQueueFull)
	f.wantProposed(1, 2, 3, 4)
	if stats := f.Stats(); stats != (Stats{Feeds: 1, APIBatches: 4, APIBytes: 4 * overheadBytes, APIFull: true}) {
		t.Errorf("stats %+v", stats)
	}
}

func TestAnAppliedBatchIsAcknowledgedWithoutTheLog(t *testing.T) {
	f := newFixture(t)
	f.applied = 2
	ticket := f.submit(2, nil)
	if <-ticket.Done; ticket.Err != nil {
		t.Error(ticket.Err)
	}
	f.wantProposed()
}

func TestAfterAFailureTheFeedWaitsForTheFailedBatch(t *testing.T) {
	f := newFixture(t)
	first := f.submit(1, nil)
	f.outcomes <- errors.New("lost")
	<-first.Done
	f.submit(2, nil)
	f.wantProposed(1)
	f.submit(1, nil)
	f.wantProposed(1, 1, 2)
}

func TestAGapIsReportedAndItsBatchesExpire(t *testing.T) {
	f := newFixture(t)
	f.applied = 4
	ticket := f.submit(7, nil)
	if gaps := f.Gaps(time.Minute); len(gaps) != 0 {
		t.Errorf("too soon: %v", gaps)
	}
	f.now = f.now.Add(spareLifetime)
	if f.Expire(); f.Gaps(time.Minute)[name] != 5 {
		t.Errorf("gaps %v", f.Gaps(time.Minute))
	}
	f.now = f.now.Add(time.Second)
	f.Expire()
	if <-ticket.Done; !errors.Is(ticket.Err, ErrDropped) || f.Stats() != (Stats{}) {
		t.Errorf("%v, %+v", ticket.Err, f.Stats())
	}
}

func TestPositionsApplyEachBatchOnceAndForgetTheOldestFeed(t *testing.T) {
	p, all := Positions{}, slot.All()
	for index, step := range []struct {
		sequence uint64
		want     Verdict
	}{{2, Gap}, {1, Next}, {1, Repeat}, {3, Gap}, {2, Next}} {
		if got, _ := p.Judge("f", step.sequence, all); got != step.want {
			t.Errorf("step %d: %v", index, got)
		} else if got == Next {
			p.Advance("f", Part{Slots: all, Sequence: step.sequence}, all, uint64(index))
		}
	}
	for i := range uint64(maxFeeds) {
		p.Advance(fmt.Sprint(i), Part{Slots: all, Sequence: 1}, all, 10+i)
	}
	if _, kept := p["f"]; kept || len(p) != maxFeeds {
		t.Errorf("%d feeds, the oldest kept: %v", len(p), kept)
	}
}

func TestOneFullSpareQueueLeavesRoomForAnotherFeed(t *testing.T) {
	f := newFixture(t)
	for feed, want := range []error{nil, nil, ErrSpareQueueFull} {
		_, err := f.Submit(Batch{Name: Name{Feed: fmt.Sprint(feed)}, Sequence: 2}, Limits{Spare: overheadBytes})
		if !errors.Is(err, want) {
			t.Errorf("feed %d: %v", feed, err)
		}
	}
}

func TestSlotsThatArriveKeepTheirOwnPositions(t *testing.T) {
	own, arriving, all := slot.Share(0, 2), slot.Share(1, 2), slot.All()
	p := Positions{"ahead": {Sequence: 7}, "behind": {Sequence: 3}, "only here": {Sequence: 1}}
	p.Adopt(Positions{"ahead": {Sequence: 6}, "behind": {Sequence: 4}, "only there": {Sequence: 1}}, arriving, all)
	for _, c := range []struct {
		feed     string
		sequence uint64
		due      slot.Set
	}{{"ahead", 7, arriving}, {"behind", 4, own}, {"only here", 1, arriving}, {"only there", 1, own}} {
		if verdict, _ := p.Judge(c.feed, c.sequence+1, all); verdict != Gap {
			t.Errorf("%s: the batch after the next is %v", c.feed, verdict)
		}
		verdict, due := p.Judge(c.feed, c.sequence, all)
		if verdict != Next || due != c.due {
			t.Errorf("%s: %v for %v", c.feed, verdict, due)
		}
		p.Advance(c.feed, Part{Slots: due, Sequence: c.sequence}, all, 1)
		if got := p[c.feed]; got.Sequence != c.sequence || len(got.Apart) != 0 {
			t.Errorf("%s is now at %+v", c.feed, got)
		}
	}
}

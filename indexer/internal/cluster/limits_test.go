package cluster

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/transport"
)

// hold starts so many requests, and returns once they all wait. end lets them go on, and checks that they succeed.
func (l *lone) hold(count int, request func(wait func()) error) (end func()) {
	var requests sync.WaitGroup
	release := make(chan struct{})
	for range count {
		requests.Go(func() {
			if err := request(func() { <-release }); err != nil {
				l.t.Error(err)
			}
		})
	}
	synctest.Wait()
	return func() { close(release); requests.Wait() }
}

// slowBody is an empty body that ends after a wait.
type slowBody func()

func (wait slowBody) Read([]byte) (int, error) {
	wait()
	return 0, io.EOF
}

func padded(id string, size int) string {
	head := fmt.Sprintf(`{"id":%q`, id)
	return head + strings.Repeat(" ", size-len(head)-1) + "}"
}

func TestARowHolds128MiBOfFeedRequests(t *testing.T) {
	alone(t, func(t *testing.T, l *lone) {
		for feed, count := range map[*Feed]int{{}: 32, {Name: "f", Sequence: 1}: 4} {
			end := l.hold(count, func(wait func()) error {
				_, err := l.Feed(t.Context(), Feed{Collection: "c", Name: feed.Name, Sequence: feed.Sequence, Body: slowBody(wait), Size: -1})
				return err
			})
			l.refused(2*time.Second, errcode.Busy, "as many feed requests", func() error { return l.feed(Feed{}, "") })
			end()
			l.ok(l.feed(Feed{}, ""))
		}
	})
}

func TestASmallMemoryLimitHoldsFewerFeedRequests(t *testing.T) {
	for limit, want := range map[int64]int64{16 << 20: 32 << 20, 512 << 20: 64 << 20, 4 << 30: 128 << 20} {
		row, err := column.New(column.Config{Network: transport.NewClient(nil), Dir: disktest.New().Dir(), MemoryLimit: limit, Logger: slog.New(slog.DiscardHandler)})
		if err != nil {
			t.Fatal(err)
		}
		if intake := NewRouter(row).intake; !intake.TryAcquire(want) || intake.TryAcquire(1) {
			t.Errorf("under a limit of %d bytes, a row does not hold exactly %d", limit, want)
		}
		row.Close()
	}
}

func TestARowServes256ReadsOfWhichTwoAreLarge(t *testing.T) {
	alone(t, func(t *testing.T, l *lone) {
		l.ok(l.feed(Feed{}, padded("small", 512<<10)+"\n"+padded("large", 512<<10+1)))
		reading := func(id string) func(func()) error {
			return func(wait func()) error {
				return l.GetDocument(t.Context(), "c", []byte(id), func([]byte, uint64) { wait() })
			}
		}
		end := l.hold(256, reading("a"))
		l.refused(0, errcode.Busy, "256 searches", func() error { return l.Search(t.Context(), SearchRequest{Collections: []string{"c"}}, nil) })
		end()

		end = l.hold(2, reading("large"))
		l.ok(l.get("small"))
		l.refused(5*time.Second, errcode.Busy, "other large replies", func() error { return l.get("large") })
		end()
		l.ok(l.get("large"))
	})
}

func TestFullQueuesRefuseABatchUntilTheyHaveRoom(t *testing.T) {
	alone(t, func(t *testing.T, l *lone) {
		l.ok(l.SetSettings(t.Context(), client.Settings{APIQueueBytes: 1, SpareQueueBytes: 1}))
		batch := func(sequence uint64) error { return l.feed(Feed{Name: "f", Sequence: sequence}, `{"id":"b"}`) }
		l.ok(batch(2))
		l.refused(0, errcode.Busy, "the spare queue is full", func() error { return batch(3) })

		end := l.hold(1, func(wait func()) error {
			l.memory.BeforeSync(func(string) error { wait(); return nil })
			return batch(1)
		})
		l.refused(0, errcode.Busy, "the api queue is full", func() error { return l.feed(Feed{}, `{"id":"c"}`) })
		end()
		synctest.Wait() // The parked batch follows the first through the api queue.
		l.ok(errors.Join(batch(2), batch(3), l.get("b")))
	})
}

func TestDocumentsAreRefusedAtTheFloorOfAVolume(t *testing.T) {
	alone(t, func(_ *testing.T, l *lone) {
		floor := disk.Space{Total: disktest.Capacity}.Floor()
		l.memory.SetFree(floor + 64<<10)
		l.ok(l.feed(Feed{}, `{"id":"b"}`))
		l.memory.SetFree(floor)
		l.refused(0, errcode.Full, "the disk of test-0-0 is full", func() error { return l.feed(Feed{}, `{"id":"c"}`) })
		l.ok(l.get("b"))
	})
}

func TestAClusterHas256Collections(t *testing.T) {
	alone(t, func(t *testing.T, l *lone) {
		declare := func(name string, wanted *mapping.State) error {
			_, err := l.Declare(t.Context(), state.Declaration{Subject: state.Subject{Collection: name}, State: wanted})
			return err
		}
		for n := 1; n < 256; n++ {
			l.ok(declare(fmt.Sprint(n), nil))
		}
		l.refused(0, errcode.Conflict, "256 collections", func() error { return declare("more", nil) })
		l.ok(errors.Join(declare("c", new(mapping.Deleted)), declare("more", nil)))
	})
}

func TestARequestWaits8SecondsForAMaster(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := found(t, planOf([]string{nowhere, nowhere, nowhere}))
		for !l.row.InTouch() {
			time.Sleep(retryInterval)
		}
		l.refused(8*time.Second, errcode.Unavailable, "still waits for the other members", func() error { return l.feed(Feed{}, `{"id":"a"}`) })
	})
}

func TestAWriteWaits20SecondsForSealedSlots(t *testing.T) {
	alone(t, func(_ *testing.T, l *lone) {
		sealed := l.row.Knowledge().Claim
		sealed.Slots, sealed.Epoch = slot.Set{}, sealed.Epoch+1
		l.learnClaim(0, sealed)
		l.refused(20*time.Second, errcode.Unavailable, "wait in a move", func() error { return l.feed(Feed{}, `{"id":"b"}`) })
	})
}

func TestAWriteEndsAfter30Seconds(t *testing.T) {
	alone(t, func(_ *testing.T, l *lone) {
		l.hang(".log")
		l.refused(30*time.Second, errcode.Unknown, "in time", func() error { return l.feed(Feed{}, `{"id":"b"}`) })
	})
}

func TestWaitsForTheIndexEndAfter5Minutes(t *testing.T) {
	alone(t, func(t *testing.T, l *lone) {
		// No word list is built while those that there are cannot be merged.
		l.ok(l.SetSettings(t.Context(), client.Settings{MaxWordLists: 1, MaxWordlistSize: 1}))
		l.hang(".segment")
		for range 20 {
			l.ok(l.feed(Feed{}, `{"id":"b"}`))
			synctest.Wait()
		}
		l.refused(5*time.Minute, errcode.Unavailable, "the write is safe, but it is not known to be searchable yet: column 0 did not finish the request in time", func() error {
			return l.feed(Feed{WaitVisible: true}, `{"id":"c"}`)
		})
		l.refused(5*time.Minute, errcode.Unavailable, "the deletion took longer than 5m0s", func() error {
			_, err := l.DeleteMatches(t.Context(), "c", column.Selection{Node: query.Term{Text: "ant"}, Legacy: &client.Selection{Q: "ant"}}, false)
			return err
		})
		l.ok(errors.Join(l.get("a"), l.get("c")))
	})
}

func TestASearchHas30SecondsOrUpTo5Minutes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := &lone{t: t}
		endless := func(millis int64) func() error {
			return func() error {
				return withTimeout(t.Context(), millis, func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() })
			}
		}
		l.refused(30*time.Second, errcode.Late, "longer than 30s", endless(0))
		l.refused(5*time.Minute, errcode.Late, "longer than 5m0s", endless(300_000))
		l.refused(0, errcode.Invalid, "1 to 300000", endless(300_001))
	})
}

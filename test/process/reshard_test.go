package process

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// load keeps a cluster busy, and fails the test for any request that fails or answers wrongly.
type load struct {
	stopping atomic.Bool
	jobs     sync.WaitGroup
	// sent and visible bound the number of documents.
	sent, visible atomic.Int64
	rounds        atomic.Int64
}

const counters = 40

// startLoad adds documents to those that are there. The row must stay up.
func startLoad(ctx context.Context, t *testing.T, row *client.Client, documentsBefore int) *load {
	l := &load{}
	l.sent.Store(int64(documentsBefore))
	l.visible.Store(int64(documentsBefore))
	repeat := func(step func() error) {
		l.jobs.Go(func() {
			for !l.stopping.Load() {
				if err := step(); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	t.Cleanup(l.stop)
	repeat(func() error {
		to := int(l.sent.Add(5))
		_, err := row.Feed(ctx, collection, documents(to-5, to), client.FeedOptions{WaitVisible: true})
		l.visible.Store(int64(to))
		return err
	})
	// Each batch of an ordered feed overwrites the same ids, and is followed by a late repeat of the one before.
	batch := func(sequence int64) error {
		var lines []byte
		for n := range counters {
			lines = fmt.Appendf(lines, `{"id":"c%d","round":%d}`+"\n", n, sequence)
		}
		reply, err := row.Feed(ctx, "counters", lines, client.FeedOptions{Feed: "f", Sequence: uint64(sequence)})
		if reply.Parked {
			return fmt.Errorf("batch %d is parked", sequence)
		}
		return err
	}
	repeat(func() error {
		round := l.rounds.Load() + 1
		for _, sequence := range []int64{round, max(1, round-1)} {
			if err := batch(sequence); err != nil {
				return err
			}
		}
		l.rounds.Store(round)
		id := fmt.Sprint("c", round%counters)
		got, err := row.Get(ctx, "counters", id)
		if want := fmt.Sprintf(`{"id":%q,"round":%d}`, id, round); err == nil && string(got) != want {
			return fmt.Errorf("after batch %d, %s is %s", round, id, got)
		}
		return err
	})
	repeat(func() error {
		least := l.visible.Load()
		reply, err := row.Search(ctx, collection, "*", client.SearchOptions{})
		if err != nil {
			return err
		}
		state, err := row.State(ctx, collection)
		if most := l.sent.Load(); err == nil && (*reply.Total < least && !reply.Stale || max(*reply.Total, state.CTotalDocuments) > most) {
			return fmt.Errorf("the search counts %d and the state %d, of %d to %d documents", *reply.Total, state.CTotalDocuments, least, most)
		}
		return err
	})
	return l
}

func (l *load) stop() {
	l.stopping.Store(true)
	l.jobs.Wait()
}

func TestColumnsComeAndGoUnderLoadWithEveryAnswerRight(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	c := localcluster.New(t, localcluster.Config{Columns: 1, Rows: 1, Settings: small})
	entry := c.Row(0, 0).Client
	feed(ctx, t, entry, 0, 3000)
	l := startLoad(ctx, t, entry, 3000)
	for _, columns := range []int{3, 4, 2} {
		ok(t, c.Resize(ctx, columns))
	}
	// A change of mind, twice.
	ok(t, c.AddColumns(ctx, 4))
	for _, keep := range []int{4, 1, 3} {
		ok(t, c.Retire(ctx, keep))
	}
	ok(t, c.Drop(ctx))
	l.stop()

	total, alone := int(l.sent.Load()), localcluster.NewStandalone(t)
	feed(ctx, t, alone.Client, 0, total)
	ok(t, entry.Merge(ctx, collection, client.MergeOptions{Wait: true}))
	var held int64
	for _, row := range c.Rows() {
		want, got := must(alone.Client.Search(ctx, collection, "river stone", client.SearchOptions{})), must(row.Client.Search(ctx, collection, "river stone", client.SearchOptions{}))
		if diff := cmp.Diff(want, got, cmpopts.IgnoreFields(client.SearchReply{}, "TookMicros", "Stale")); diff != "" {
			t.Errorf("%s: %s", row.Name, diff)
		}
		held += must(row.Client.Row(ctx)).Indexer.Documents.Total
	}
	if held != int64(total+counters) {
		t.Errorf("the columns hold %d documents, want %d", held, total+counters)
	}
}

func TestAMoveOutlivesTheMastersOfBothSides(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	c := localcluster.New(t, localcluster.Config{Columns: 2, Rows: 2, Settings: small})
	feed(ctx, t, c.Client(nil), 0, 20000)
	entry := c.Row(0, 1)
	l := startLoad(ctx, t, entry.Client, 20000)
	ok(t, c.AddColumns(ctx, 3))
	for _, keep := range []int{3, 1} {
		ok(t, c.Retire(ctx, keep))
		for _, column := range []int{2, 1} {
			victim := must(c.WaitMaster(ctx, column, "moves slots, or has", func(s client.RowStatus) bool { return s.Move != nil || s.Settled() }))
			ok(t, victim.Restart())
		}
		ok(t, c.WaitSettled(ctx))
	}
	ok(t, c.Drop(ctx))
	l.stop()
	for _, row := range c.Rows() {
		holds(ctx, t, row, int(l.sent.Load())+counters)
	}
}

func TestAMoveThatIsHeldUpOutlivesBothMasters(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	c := localcluster.New(t, localcluster.Config{Columns: 1, Rows: 2})
	feed(ctx, t, c.Client(nil), 0, 500)
	c.Plan.Settings.SuspendIndexing = true
	ok(t, c.AddColumns(ctx, 2))
	ok(t, c.Retire(ctx, 2))
	moving := func(s client.RowStatus) bool {
		return s.ContentIndex != nil && s.ContentIndex.EState&client.StateIndexMigrationMerge != 0
	}
	for column := range 2 {
		ok(t, must(c.WaitMaster(ctx, column, "moves slots", moving)).Restart())
	}
	c.Plan.Settings.SuspendIndexing = false
	ok(t, c.Retire(ctx, 2))
	ok(t, c.WaitSettled(ctx))
	for _, row := range c.Rows() {
		finds(ctx, t, row, 500)
		must(row.Wait(ctx, "the flag to clear", func(s client.RowStatus) bool { return !moving(s) }))
	}
}

func TestAMoveWaitsForSuspendedIndexingAndCanBeCalledOff(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	c := localcluster.New(t, localcluster.Config{Columns: 1, Rows: 1})
	first := c.Row(0, 0)
	feed(ctx, t, first.Client, 0, 500)
	must(first.Client.Declare(ctx, client.Collection{Name: collection, State: client.CollectionReadOnly}))
	c.Plan.Settings.SuspendIndexing = true
	ok(t, c.AddColumns(ctx, 2))
	ok(t, c.Retire(ctx, 2))
	second := c.Row(1, 0)
	must(second.Wait(ctx, "all to be copied", func(s client.RowStatus) bool { return s.Move != nil && s.Move.Progress == 99 }))
	if status := must(second.Client.Row(ctx)); status.Move.Phase != "Copying" || status.Indexer.Documents.Total != 0 {
		t.Errorf("it has %d documents in the move %+v", status.Indexer.Documents.Total, status.Move)
	}
	finds(ctx, t, second, 500)
	if err := first.Client.SetPlan(ctx, client.Plan{Columns: c.Plan.Columns[:1]}); !refused(err, http.StatusConflict, "do not own all slots") {
		t.Errorf("dropping a column in the middle of a move gave %v", err)
	}

	ok(t, c.Retire(ctx, 1))
	must(first.Wait(ctx, "the end of the move", client.RowStatus.Settled))
	c.Plan.Settings.SuspendIndexing = false
	ok(t, c.Retire(ctx, 1))
	ok(t, c.WaitSettled(ctx))
	finds(ctx, t, second, 500)

	// The collection's state goes with its documents.
	ok(t, c.Resize(ctx, 2))
	finds(ctx, t, second, 500)
	for n := range 10 {
		if _, err := second.Client.Delete(ctx, collection, fmt.Sprint("d", n), client.DeleteOptions{}); !refused(err, http.StatusConflict, "ReadOnly") {
			t.Errorf("a deletion gave %v", err)
		}
	}
}

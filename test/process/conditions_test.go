package process

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// counter holds, beside its value, how often each writer has added to it. By that a writer settles a write with an unknown outcome.
type counter struct {
	Value int    `json:"value"`
	Added [4]int `json:"added"`
}

// addOnce returns once the counter has had a writer's addition number n. It reports how many of its writes had an unknown outcome.
func addOnce(ctx context.Context, c *client.Client, id string, writer, n int) (unknown int, err error) {
	for ctx.Err() == nil {
		read, err := c.GetDocument(ctx, "counters", id)
		if err != nil {
			time.Sleep(20 * time.Millisecond)
			continue
		}
		var now counter
		if err := json.Unmarshal(read.Source, &now); err != nil || now.Added[writer] == n {
			return unknown, err
		}
		// An attempt that is still on its way names this version or an older one, so at most one of the two applies.
		now.Value++
		now.Added[writer] = n
		switch _, err = c.Put(ctx, "counters", id, must(json.Marshal(now)), client.PutOptions{IfVersion: &read.Version}); {
		case err == nil:
			return unknown, nil
		case client.OutcomeUnknown(err):
			unknown++
		case !client.ConditionFailed(err):
			return unknown, err
		}
	}
	return unknown, ctx.Err()
}

func TestFourWritersCountTo200ThroughFailoversAndAReshard(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	c := localcluster.New(t, localcluster.Config{Columns: 1, Rows: 2})
	const id = "counter-a"
	must(c.Client(nil).Put(ctx, "counters", id, []byte(`{"value":0}`), client.PutOptions{IfAbsent: true}))

	// The writers are let through in stages, so that each fault meets writes under way.
	var (
		writers       sync.WaitGroup
		done, unknown atomic.Int64
	)
	permits := make(chan struct{}, 200)
	for writer := range 4 {
		via := c.Client(c.Row(0, writer%2))
		writers.Go(func() {
			for n := 1; n <= 50; n++ {
				select {
				case <-permits:
				case <-ctx.Done():
					return
				}
				count, err := addOnce(ctx, via, id, writer, n)
				if err != nil {
					t.Errorf("writer %d: %v", writer, err)
				}
				unknown.Add(int64(count))
				done.Add(1)
			}
		})
	}
	t.Cleanup(writers.Wait)
	during := func(additions int, fault func()) {
		from := done.Load()
		for range additions {
			permits <- struct{}{}
		}
		for done.Load() < from+3 && ctx.Err() == nil {
			time.Sleep(time.Millisecond)
		}
		fault()
		eventually(ctx, t, func() error {
			if left := from + int64(additions) - done.Load(); left > 0 {
				return fmt.Errorf("%d additions are left", left)
			}
			return c.WaitReady(ctx)
		})
	}
	killMaster := func(column int) func() {
		master := must(c.Master(ctx, column))
		return func() { ok(t, master.Restart()) }
	}
	during(30, killMaster(0))
	during(30, killMaster(0))
	ok(t, c.AddColumns(ctx, 2))
	during(80, func() { ok(t, c.Retire(ctx, 2)) })
	ok(t, c.WaitSettled(ctx))
	if moved := must(must(c.Master(ctx, 1)).Client.Row(ctx)).Indexer.Documents.Total; moved != 1 {
		t.Fatalf("the counter has not moved: column 1 has %d documents", moved)
	}
	during(30, killMaster(1))
	during(30, killMaster(0))

	if got := string(must(c.Client(nil).Get(ctx, "counters", id))); got != `{"value":200,"added":[50,50,50,50]}` {
		t.Errorf("the counter is %s", got)
	}
	t.Logf("%d writes had an unknown outcome", unknown.Load())
}

// creations returns operations that would fail, or give another result, if they were applied twice.
func creations(round int) (operations []client.Operation) {
	for n := range 20 {
		id := fmt.Sprint("r", round, "-", n)
		operations = append(operations,
			client.Operation{Action: client.ActionCreate, ID: id, Document: []byte(`{"a":1}`)},
			client.Operation{Action: client.ActionUpdate, ID: id, Document: []byte(`{"b":2}`)})
	}
	return operations
}

func TestOperationsApplyOnceAndKeepTheirVersionsThroughFailoversAndMoves(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	c := localcluster.New(t, localcluster.Config{Columns: 2, Rows: 2})
	entry := c.Row(0, 1).Client
	var (
		stopping atomic.Bool
		mu       sync.Mutex
		writers  sync.WaitGroup
		rounds   atomic.Int64
	)
	versions := map[string]uint64{}
	stop := func() {
		stopping.Store(true)
		writers.Wait()
	}
	t.Cleanup(stop)
	for range 3 {
		writers.Go(func() {
			for !stopping.Load() && !t.Failed() {
				reply, err := entry.Apply(ctx, collection, creations(int(rounds.Add(1))), client.ApplyOptions{WaitVisible: rounds.Load()%8 == 0})
				if err != nil {
					t.Error(err)
				}
				mu.Lock()
				for i, result := range reply.Results {
					if want := []client.WriteResult{client.WriteCreated, client.WriteUpdated}[i%2]; result.Result != want || result.Version <= versions[result.ID] {
						t.Errorf("got %+v after version %d, want %s", result, versions[result.ID], want)
					}
					versions[result.ID] = result.Version
				}
				mu.Unlock()
			}
		})
	}
	moreRounds := func() {
		from := rounds.Load()
		eventually(ctx, t, func() error {
			if rounds.Load() < from+10 && !t.Failed() {
				return fmt.Errorf("the writers are stuck in round %d", rounds.Load())
			}
			return nil
		})
	}
	moreRounds()
	ok(t, must(c.Master(ctx, 1)).Restart())
	moreRounds()
	// Slots leave column 1, and come back to a column that numbers them anew.
	for _, keep := range []int{1, 2} {
		ok(t, c.Retire(ctx, keep))
		ok(t, c.WaitSettled(ctx))
		moreRounds()
	}
	stop()
	ids := slices.Sorted(maps.Keys(versions))
	for i := 0; i < len(ids); i += 1 + len(ids)/300 {
		if got := must(entry.GetDocument(ctx, collection, ids[i])); got.Version != versions[ids[i]] || string(got.Source) != `{"a":1,"b":2}` {
			t.Fatalf("%s is %s with version %d, and was written with %d", ids[i], got.Source, got.Version, versions[ids[i]])
		}
	}
}

func TestAVersionThatARecoveryHasLostIsNotGivenAgain(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	c := localcluster.New(t, localcluster.Config{Columns: 1, Rows: 2})
	kept := must(c.Client(nil).Put(ctx, collection, "a", []byte(`{"n":1}`), client.PutOptions{WaitVisible: true}))
	master, survivor := roles(ctx, c)
	holds(ctx, t, survivor, 1)
	recovery := client.Recovery{MemberID: must(survivor.Client.Row(ctx)).MemberID}
	survivor.Kill()
	lost := must(master.Client.Put(ctx, collection, "a", []byte(`{"n":2}`), client.PutOptions{}))
	master.Kill()
	c.Witness(0).Kill()
	ok(t, survivor.Restart())
	holds(ctx, t, survivor, 1)
	must(survivor.Client.Recover(ctx, recovery))
	ok(t, survivor.WaitReady(ctx))

	next := must(survivor.Client.Put(ctx, collection, "a", []byte(`{"n":3}`), client.PutOptions{IfVersion: &kept.Version}))
	if _, err := survivor.Client.Put(ctx, collection, "a", []byte(`{"n":4}`), client.PutOptions{IfVersion: &lost.Version}); !client.ConditionFailed(err) || next.Version <= lost.Version {
		t.Errorf("the version after the recovery is %d, and a write over the lost %d gave %v", next.Version, lost.Version, err)
	}
}

func TestAVersionThatARecoveryHasLostIsNotGivenAgainByTheSlotsNextColumn(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	c := localcluster.New(t, localcluster.Config{Columns: 2, Rows: 2})
	entry := c.Row(0, 0).Client
	const staying, moving = "counter-b", "counter-a"
	put := func(id string) (reply client.WriteReply) {
		eventually(ctx, t, func() (err error) {
			reply, err = entry.Put(ctx, collection, id, []byte(`{}`), client.PutOptions{})
			return err
		})
		return reply
	}
	put(staying)
	put(moving)
	master := must(c.Master(ctx, 1))
	survivor := c.Row(1, 1-master.Row)
	holds(ctx, t, survivor, 1)
	recovery := client.Recovery{MemberID: must(survivor.Client.Row(ctx)).MemberID}
	survivor.Kill()
	var lost uint64
	for range 10 {
		lost = put(moving).Version
	}
	master.Kill()
	c.Witness(1).Kill()
	ok(t, survivor.Restart())
	holds(ctx, t, survivor, 1)
	must(survivor.Client.Recover(ctx, recovery))
	ok(t, master.Restart())
	ok(t, c.Witness(1).Restart())
	ok(t, c.Retire(ctx, 1))
	ok(t, c.WaitSettled(ctx))
	if next := put(moving).Version; next <= lost {
		t.Errorf("the version goes back from %d to %d", lost, next)
	}
}

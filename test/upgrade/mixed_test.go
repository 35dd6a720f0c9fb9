//go:build integration

package upgrade

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

func TestAClusterWorksHalfUpgradedRollsBackAndIsUpgraded(test *testing.T) {
	t := newTrial(test)
	c := t.releasedCluster()
	t.seed(c.Client(nil))
	finishLoad := t.startLoad(c)
	edition := 10

	// Each column gets a row of either kind, and the two columns have masters of different kinds.
	upgradeHalf := func(t trial) { t.replace(c, t.current, c.Row(0, 1), c.Row(1, 0), c.Witness(1)) }
	work := func(t trial, masterRow, columns int) {
		t.step("masters", func(t trial) { t.prefer(c, masterRow) })
		for _, router := range c.Rows() {
			edition++
			t.step("through "+t.describe(router), func(t trial) { t.exercise(router.Client, edition) })
		}
		t.step("a merge", func(t trial) {
			t.merge(c.Row(1, 0).Client, "books")
			t.merge(c.Row(1, 0).Client, "odd")
			t.wantSameThroughAll(c, ranking)
		})
		t.step("snapshots", func(t trial) {
			for column := range 2 {
				t.refill(c, c.Row(column, 1-masterRow))
			}
			t.wantSameThroughAll(c, answers)
		})
		t.step("a reshard", func(t trial) {
			c.SetBinary(t.current)
			t.ok(c.Resize(t.ctx(), columns))
			t.wantSameThroughAll(c, answers)
		})
		t.step("a backup that the release restores", func(t trial) {
			name := fmt.Sprint("mixed-", masterRow)
			t.backUp(c.Row(0, 1).Client, name)
			t.wantSame(t.restored(t.release, name), answers, seeded...)
		})
		t.awaitVersion(1, c.All()...)
		for _, m := range c.All() {
			t.wantSound(m)
		}
	}

	t.step("half is upgraded", upgradeHalf)
	t.step("a filter, which the release would pass over, is refused", func(t trial) {
		t.eventually(func(ctx context.Context) error {
			_, err := c.Row(0, 1).Client.Search(ctx, "books", "*", client.SearchOptions{Filter: "n:1"})
			if problem, ok := errors.AsType[*client.Problem](err); !ok || problem.Status != http.StatusConflict {
				return errors.Join(errors.New("the search did not get 409"), err)
			}
			return nil
		})
	})
	t.step("the release leads column 0", func(t trial) { work(t, 0, 3) })
	t.step("all is rolled back", func(t trial) {
		// Column 2 has never run the release. One volume is left as a crash leaves it.
		c.Row(1, 0).Kill()
		t.replace(c, t.release, append([]*localcluster.Member{c.Row(1, 0)}, c.All()...)...)
		t.prefer(c, 1)
		t.wantSameThroughAll(c, answers)
		t.exercise(c.Row(0, 1).Client, 1)
	})
	t.step("half is upgraded again", func(t trial) {
		upgradeHalf(t)
		t.replace(c, t.current, c.Row(2, 1))
	})
	t.step("this code leads column 0", func(t trial) { work(t, 1, 2) })
	t.step("all but a witness is upgraded", func(t trial) {
		t.replace(c, t.current, c.Rows()...)
		t.exercise(c.Row(1, 1).Client, 2)
		t.wantLaterFeatures(c.Row(1, 1).Client, false)
		t.awaitVersion(1, c.All()...)
		t.replace(c, t.release, c.Row(0, 1), c.Row(1, 0))
		t.wantSameThroughAll(c, answers)
	})
	t.step("all is upgraded", func(t trial) {
		t.replace(c, t.current, c.All()...)
		t.awaitVersion(2, c.All()...)
		t.exercise(c.Row(0, 0).Client, 3)
		t.wantLaterFeatures(c.Row(0, 0).Client, true)
		t.wantSameThroughAll(c, answers)
	})
	t.step("the release refuses the volumes, and leaves them whole", func(t trial) {
		for _, m := range []*localcluster.Member{c.Row(0, 0), c.Row(1, 1), c.Witness(0)} {
			t.wantRefusal(m)
			t.replace(c, t.current, m)
		}
		t.wantSameThroughAll(c, answers)
	})
	finishLoad()
}

func (t trial) describe(m *localcluster.Member) string {
	if m.Binary() == t.release {
		return m.Name + " of the release"
	}
	return m.Name + " of this code"
}

// replace restarts members with another binary, one by one as the operator does. Each must keep its identity, and so its volume.
func (t trial) replace(c *localcluster.Cluster, binary string, members ...*localcluster.Member) {
	t.Helper()
	for _, m := range members {
		if m.Binary() == binary {
			continue
		}
		var before client.RowStatus
		if m.Running() {
			before = must(m.Client.Row(t.ctx()))(t)
			t.ok(m.Stop(t.ctx()))
		}
		m.SetBinary(binary)
		t.ok(m.Restart())
		t.ok(c.WaitReady(t.ctx()))
		t.wantSound(m)
		if after := must(m.Client.Row(t.ctx()))(t); before.MemberID != "" && after.MemberID != before.MemberID {
			t.Fatalf("%s has become another member", t.describe(m))
		}
	}
}

// prefer makes one row the master of each column.
func (t trial) prefer(c *localcluster.Cluster, row int) {
	t.Helper()
	plan := c.Plan
	plan.Settings.PreferredMaster = &row
	t.ok(c.SetPlan(t.ctx(), plan))
	for column := range plan.Columns {
		must(c.WaitMaster(t.ctx(), column, "is the preferred one", func(s client.RowStatus) bool { return s.Row == row }))(t)
	}
	t.ok(c.WaitReady(t.ctx()))
}

// refill wipes a backup row, which then needs a snapshot from its master.
func (t trial) refill(c *localcluster.Cluster, m *localcluster.Member) {
	t.Helper()
	master := c.Row(m.Column, 1-m.Row)
	sent := func() int { return strings.Count(string(must(os.ReadFile(master.LogFile))(t)), "sent a snapshot") }
	before := sent()
	t.ok(m.Wipe())
	t.ok(m.Restart())
	t.ok(c.WaitReady(t.ctx()))
	t.eventually(func(context.Context) error {
		if sent() == before {
			return fmt.Errorf("%s has sent no snapshot", t.describe(master))
		}
		return nil
	})
	t.wantSound(m)
}

// wantRefusal starts the release on a member's volume.
func (t trial) wantRefusal(m *localcluster.Member) {
	t.Helper()
	t.ok(m.Stop(t.ctx()))
	m.SetBinary(t.release)
	t.ok(m.Restart())
	_, err := m.Wait(t.ctx(), "its end", func(client.RowStatus) bool { return false })
	if said := m.LogTail(1); !errors.Is(err, os.ErrProcessDone) || !strings.Contains(said, "newer") {
		t.Fatalf("the release should end and say that the volume is newer: %v", err)
	}
}

func (t trial) wantSameThroughAll(c *localcluster.Cluster, look func(context.Context, *client.Client, string) ([]string, error)) {
	t.Helper()
	for _, router := range c.Rows() {
		t.step("through "+t.describe(router), func(t trial) { t.wantSame(router.Client, look, seeded...) })
	}
}

// exercise makes every kind of request through one router. Each edition writes other words.
func (t trial) exercise(via *client.Client, edition int) {
	t.Helper()
	awaitChanges := t.watch(via, "books", fmt.Sprint("batch:", edition))
	var marked []byte
	for n := range 8 {
		marked = fmt.Appendf(marked, `{"id":"marked-%d-%d","batch":%[1]d}`+"\n", edition, n)
	}
	t.feed(via, "books", marked, visible)
	awaitChanges(client.WatchAdded, 8)
	t.deleteMatches(via, "books", fmt.Sprint("batch:", edition))
	awaitChanges(client.WatchRemoved, 8)

	t.feed(via, "books", append(documents(edition*10, edition*10+40, edition), "not JSON\n"...), visible)
	t.feed(via, "books", documents(720, 740, edition), client.FeedOptions{Feed: fmt.Sprint("edition-", edition), Sequence: 1, WaitVisible: true})
	t.write(via, func(ctx context.Context, c *client.Client) (any, error) {
		reply, err := c.Delete(ctx, "books", fmt.Sprint("d", 400+edition), client.DeleteOptions{WaitVisible: true})
		return reply.Deleted, err
	})
	for n := 720; n < 726; n++ {
		t.write(via, func(ctx context.Context, c *client.Client) (any, error) {
			return c.Get(ctx, "books", fmt.Sprint("d", n))
		})
	}

	t.feed(via, "odd", oddDocuments(edition), visible)
	t.wantSame(via, oddAnswers, "odd")

	fresh := fmt.Sprint("fresh-", edition)
	t.create(via, fresh, 40)
	t.wantSame(via, answers, "books", fresh)
	t.write(via, func(ctx context.Context, c *client.Client) (any, error) { return nil, c.DeleteCollection(ctx, fresh) })
	for _, column := range ask(t, via.Status).Columns {
		for _, row := range column.Rows {
			if row.Role == client.RoleUnreachable {
				t.Errorf("the cluster's status lacks %s: %+v", row.Name, row.Troubles)
			}
		}
	}
}

// watch returns a function that waits for the next changes to a query's matches, which must all be of one type.
func (t trial) watch(via *client.Client, collection, query string) (await func(client.ChangeType, int)) {
	t.Helper()
	ctx, stop := context.WithCancel(t.ctx())
	changes := make(chan client.Change, 100)
	var watching sync.WaitGroup
	var ended error
	t.Cleanup(func() { stop(); watching.Wait() })
	watching.Go(func() {
		defer close(changes)
		ended = via.Watch(ctx, collection, client.WatchRequest{Selection: client.Selection{Q: query}}, func(change client.Change) error {
			changes <- change
			return nil
		})
	})
	await = func(kind client.ChangeType, count int) {
		t.Helper()
		for range count {
			change, open := <-changes
			if !open {
				t.Fatalf("the watch ended before a change of type %q: %v", kind, ended)
			}
			if change.Type != kind {
				t.Fatalf("the watch gives %+v, want a change of type %q", change, kind)
			}
		}
	}
	await(client.WatchReady, 1)
	return await
}

// startLoad keeps an ordered feed going, through each router in turn. Its result ends the feed, and checks every acknowledged write.
func (t trial) startLoad(c *localcluster.Cluster) (finish func()) {
	ctx, stop := context.WithCancel(t.Context())
	var feeding sync.WaitGroup
	var routers []*client.Client
	for _, m := range c.Rows() {
		routers = append(routers, c.Client(m))
	}
	written := 0
	t.Cleanup(func() { stop(); feeding.Wait() })
	feeding.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
			options := client.FeedOptions{Feed: "load", Sequence: uint64(written + 1)}
			_, err := routers[written%len(routers)].Feed(t.Context(), "load", documents(written, written+1, 0), options)
			if err == nil {
				written++
			} else if problem, refused := errors.AsType[*client.Problem](err); refused && problem.Status != http.StatusServiceUnavailable {
				t.Errorf("write %d of the load: %v", written, err)
				return
			}
		}
	})
	return func() {
		stop()
		feeding.Wait()
		if written == 0 {
			t.Fatal("the load has written nothing")
		}
		for n := range written {
			got := ask(t, func(ctx context.Context) ([]byte, error) { return routers[0].Get(ctx, "load", fmt.Sprint("d", n)) })
			if want := strings.TrimSpace(string(documents(n, n+1, 0))); string(got) != want {
				t.Fatalf("write %d of %d is %s, want %s", n, written, got, want)
			}
		}
	}
}

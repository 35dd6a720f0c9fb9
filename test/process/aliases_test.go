package process

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

func point(ctx context.Context, c *client.Client, alias client.Alias) error {
	_, err := c.ChangeAliases(ctx, client.AliasChange{Set: []client.Alias{alias}})
	return err
}

func TestAnAliasSwitchesInOneStepOnEveryRowAndThroughAFailover(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	c := localcluster.New(t, localcluster.Config{Columns: 2, Rows: 2})
	admin := c.Client(nil)
	// Collection number n has 10 + n documents, so a total tells which one was searched.
	const versions = 8
	for n := range versions {
		must(admin.Feed(ctx, fmt.Sprint("v", n), documents(0, 10+n), client.FeedOptions{WaitVisible: true}))
	}
	ok(t, point(ctx, admin, client.Alias{Name: "live", Collections: []string{"v0"}}))

	victim := must(c.Master(ctx, 0))
	var switched atomic.Int64
	var readers sync.WaitGroup
	reading, stop := context.WithCancel(ctx)
	defer readers.Wait()
	defer stop()
	for _, row := range c.Rows() {
		if row == victim {
			continue
		}
		readers.Go(func() {
			for reading.Err() == nil {
				before := switched.Load()
				reply, err := row.Client.Search(ctx, "live", "*", client.SearchOptions{})
				if err != nil {
					t.Errorf("%s: %v", row.Name, err)
					return
				}
				if n := *reply.Total - 10; n < before || n > switched.Load()+1 {
					t.Errorf("%s searched v%d, after the switch to v%d had returned", row.Name, n, before)
					return
				}
			}
		})
	}
	for n := 1; n < versions; n++ {
		if n == versions/2 {
			victim.Kill()
		}
		eventually(ctx, t, func() error {
			return point(ctx, admin, client.Alias{Name: "live", Collections: []string{fmt.Sprint("v", n)}})
		})
		switched.Store(int64(n))
		must(c.Row(1, n%2).Client.Get(ctx, "live", fmt.Sprint("d", 9+n)))
	}
}

func TestAFeederFollowsASwitchOfItsAliasAndLosesNothing(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	c := localcluster.NewStandalone(t).Client
	names := []string{"first", "second", "third"}
	const each = 3 * client.MaxFailedLines // A feeder sends that many lines in three batches.
	var accepted atomic.Int64
	feeder := c.NewFeeder(ctx, "live", client.FeederOptions{OnBatch: func(n int, _ []client.FeedFailure) { accepted.Add(int64(n)) }})
	for round, name := range names {
		must(c.Declare(ctx, client.Collection{Name: name}))
		ok(t, point(ctx, c, client.Alias{Name: "live", Collections: []string{name}}))
		for n := range each {
			ok(t, feeder.Add(fmt.Appendf(nil, `{"id":"%d-%d"}`, round, n), client.Origin{}))
		}
		// The next switch comes while later batches may still be under way.
		eventually(ctx, t, func() error {
			if accepted.Load() <= int64(round*each) {
				return errors.New("no batch of this round is acknowledged")
			}
			return nil
		})
	}
	ok(t, feeder.Close())
	var total int64
	for _, name := range names {
		held := must(c.State(ctx, name)).CTotalDocuments
		if held == 0 {
			t.Errorf("%s has no document", name)
		}
		total += held
	}
	if want := int64(each * len(names)); total != want || accepted.Load() != want {
		t.Errorf("%d documents are stored and %d acknowledged, of %d", total, accepted.Load(), want)
	}
}

func TestRequestsFollowAnAliasAndItsRules(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	server := localcluster.NewStandalone(t)
	c := server.Client
	for name, lines := range map[string][]byte{"old": documents(0, 3), "new": documents(3, 5)} {
		must(c.Feed(ctx, name, lines, client.FeedOptions{WaitVisible: true}))
	}
	ok(t, point(ctx, c, client.Alias{Name: "both", Collections: []string{"old", "new"}}))
	if _, err := c.Feed(ctx, "both", documents(5, 6), client.FeedOptions{}); !refused(err, http.StatusBadRequest, "give the alias a write collection") {
		t.Errorf("a feed to two collections gave %v", err)
	}
	ok(t, point(ctx, c, client.Alias{Name: "both", Collections: []string{"old", "new"}, Write: "new"}))
	must(c.Feed(ctx, "both", documents(5, 6), client.FeedOptions{WaitVisible: true}))
	for names, want := range map[string]int64{"both": 6, "new": 3, "both,old": 6} {
		if got := *must(c.Search(ctx, names, "*", client.SearchOptions{})).Total; got != want {
			t.Errorf("%s has %d documents, want %d", names, got, want)
		}
	}

	// A cursor keeps what it found, whatever becomes of its alias.
	ok(t, point(ctx, c, client.Alias{Name: "one", Collections: []string{"old"}}))
	cursor := must(c.OpenCursor(ctx, "one", client.CursorRequest{Sort: []string{"n"}}))
	ok(t, point(ctx, c, client.Alias{Name: "one", Collections: []string{"old", "new"}}))
	var ids []string
	for hit, err := range cursor.All(ctx, 0, client.Shape{}) {
		ok(t, err)
		ids = append(ids, hit.ID)
	}
	if fmt.Sprint(ids) != "[d0 d1 d2]" {
		t.Errorf("the cursor has %v", ids)
	}

	for want, alias := range map[string]client.Alias{
		"is the name of a collection": {Name: "old", Collections: []string{"new"}},
		`no collection "absent"`:      {Name: "one", Collections: []string{"absent"}},
		"cannot name an alias":        {Name: "a,b", Collections: []string{"new"}},
	} {
		if err := point(ctx, c, alias); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gave %v", alias, err)
		}
	}
	if err := c.DeleteCollection(ctx, "both"); !refused(err, http.StatusConflict, "is an alias of new, old") {
		t.Errorf("deleting through an alias gave %v", err)
	}
	ok(t, c.DeleteCollection(ctx, "old"))
	server.Kill()
	ok(t, server.Restart())
	ok(t, server.WaitReady(ctx))
	want := []client.CollectionSummary{{Name: "new", State: client.CollectionWritable, Aliases: []string{"both", "one"}}}
	if got := must(c.Collections(ctx)); !reflect.DeepEqual(got, want) {
		t.Errorf("the collections are %+v", got)
	}
}

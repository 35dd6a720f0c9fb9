package process

import (
	"fmt"
	"net/http"
	"path/filepath"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

func TestACollectionsStateHoldsOnEveryRow(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	c := localcluster.New(t, localcluster.Config{Columns: 2, Rows: 2})
	feed(ctx, t, c.Client(nil), 0, 20)
	for i, want := range []struct {
		state                   client.CollectionState
		writes, searches, reads bool
	}{
		{client.CollectionReadOnly, false, true, true}, {client.CollectionNoQuery, true, false, true}, {client.CollectionStopped, false, false, false}, {client.CollectionWritable, true, true, true},
	} {
		must(c.Rows()[i].Client.Declare(ctx, client.Collection{Name: collection, State: want.state}))
		for _, row := range c.Rows() {
			expect := func(what string, allowed bool, err error) {
				t.Helper()
				if allowed && err != nil || !allowed && !refusedWith(err, http.StatusConflict) {
					t.Errorf("%s, on %s: %s gave %v", want.state, row.Name, what, err)
				}
			}
			_, err := row.Client.Feed(ctx, collection, documents(0, 20), client.FeedOptions{})
			expect("a feed", want.writes, err)
			_, err = row.Client.Delete(ctx, collection, "none", client.DeleteOptions{})
			expect("a deletion", want.writes, err)
			_, err = row.Client.Search(ctx, collection, "the", client.SearchOptions{})
			expect("a search", want.searches, err)
			_, err = row.Client.Get(ctx, collection, "d1")
			expect("a read", want.reads, err)
			if got := must(row.Client.Collection(ctx, collection)).State; got != want.state {
				t.Errorf("%s reports %s", row.Name, got)
			}
		}
	}
}

func TestADeletedCollectionLeavesNothingAndItsNameStartsAfresh(t *testing.T) {
	t.Parallel()
	ctx := patience(t)
	c := localcluster.New(t, localcluster.Config{Columns: 2, Rows: 2, Settings: small})
	absent := c.Row(1, 1-must(c.Master(ctx, 1)).Row)
	for round := range 3 {
		// The feed's name and number, and the field's name, are those of the round before.
		lines := append(documents(round*100, round*100+50), fmt.Sprintf(`{"id":"x","kind":%s}`, []string{"1", "true", `"2024-01-01"`}[round])...)
		reply := must(c.Row(0, round%2).Client.Feed(ctx, collection, lines, client.FeedOptions{Feed: "f", Sequence: 1, WaitVisible: true}))
		if reply.Accepted != 51 {
			t.Fatalf("round %d: %+v", round, reply)
		}
		if !absent.Running() {
			ok(t, absent.Restart())
			ok(t, c.WaitReady(ctx))
		}
		for _, row := range c.Rows() {
			finds(ctx, t, row, 51)
		}
		if round == 1 {
			absent.Kill()
		}
		ok(t, c.Row(0, 1).Client.DeleteCollection(ctx, collection))
		if _, err := c.Row(0, 0).Client.Search(ctx, collection, "*", client.SearchOptions{}); !refusedWith(err, http.StatusNotFound) {
			t.Fatalf("a search gave %v", err)
		}
	}
	for _, row := range c.Rows() {
		eventually(ctx, t, func() error {
			if left := must(filepath.Glob(row.DataDir + "/[is]*/*")); len(left) > 0 {
				return fmt.Errorf("%s still has %v", row.Name, left)
			}
			return nil
		})
	}
}

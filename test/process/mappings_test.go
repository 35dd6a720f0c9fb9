package process

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

func withFields(fields ...client.Field) client.Collection {
	return client.Collection{Name: collection, Fields: fields}
}

// awaitRebuild returns the status once nothing is being rebuilt.
func awaitRebuild(ctx context.Context, t *testing.T, c *client.Client) (status client.RebuildStatus) {
	t.Helper()
	eventually(ctx, t, func() (err error) {
		if status, err = c.RebuildStatus(ctx, collection); err == nil && status.Running {
			err = fmt.Errorf("the rebuild is at %+v", status)
		}
		return err
	})
	return status
}

func hitIDs(reply client.SearchReply) string {
	var ids []string
	for _, hit := range reply.Hits {
		ids = append(ids, hit.ID)
	}
	return strings.Join(ids, " ")
}

func TestQueriesHighlightsSortsAndFacetsFollowTheMapping(t *testing.T) {
	t.Parallel()
	ctx, c := patience(t), localcluster.New(t, localcluster.Config{Columns: 2, Rows: 1}).Client(nil)
	must(c.Declare(ctx, withFields(
		client.Field{Name: "title", Type: "text"},
		client.Field{Name: "title.keyword", Type: "keyword", Parent: "title"},
		client.Field{Name: "title.en", Type: "text", Parent: "title", Analyzer: "english"},
		client.Field{Name: "sv", Type: "text", Language: "sv"},
		client.Field{Name: "code", Type: "text", Analyzer: "whitespace"},
		client.Field{Name: "day", Type: "date", Format: "dd/MM/yyyy HH:mm||epoch_millis"},
	)))
	long := "Middle" + strings.Repeat(" z", 600)
	fed := must(c.Feed(ctx, collection, []byte(`{"id":"a","title":"Running Dogs","sv":"Bilarna får","code":"C++ a-b","day":"01/02/2024 10:00"}
{"id":"b","title":"a dog runs","sv":"en far","code":"c","day":1704067200000}
{"id":"c","title":"`+long+`"}
{"id":"iso","day":"2024-01-01"}
{"id":"taken","title":{"keyword":"x"}}`), client.FeedOptions{WaitVisible: true}))
	if len(fed.Failed) != 2 || !strings.Contains(fed.Failed[0].Error, "dd/MM/yyyy") || !strings.Contains(fed.Failed[1].Error, "is a sub-field") {
		t.Errorf("the feed gave %+v", fed)
	}
	for query, want := range map[string]string{
		`title:dog`: "b", `title.en:dog`: "a b", `title.en:"run dog"`: "a", `title.en:runs**`: "a b", `title.en:Do*`: "a b", `dogs`: "a",
		`title.keyword:"Running Dogs"`: "a", `title.keyword:running`: "", `title:[m TO n]`: "c",
		`sv:bil`: "a", `sv:FÅR`: "a", `sv:far`: "b", `sv:få*`: "a", `sv:?År`: "a", `sv:bol~1`: "a", `bilen`: "a", `@about(får)`: "a", `@near(bilen får)`: "a",
		`code:"C++"`: "a", `code:c`: "b", `code:C*`: "a", `code:?++`: "a", `+dog +"-"`: "b",
		`day:"01/02/2024 10:00"`: "a", `day:[* TO 1704067200000]`: "b", `day:[2024-01-15 TO *]`: "a",
	} {
		reply, err := c.Search(ctx, collection, query, client.SearchOptions{Sort: "id"})
		if got := hitIDs(reply); err != nil || got != want {
			t.Errorf("%s finds %q, want %q: %v", query, got, want, err)
		}
	}
	for sort, want := range map[string]string{"title": "b c a", "title.keyword": "c a b", "day": "b a c"} {
		if got := hitIDs(must(c.Search(ctx, collection, "*", client.SearchOptions{Sort: sort}))); got != want {
			t.Errorf("by %s the order is %q, want %q", sort, got, want)
		}
	}
	score := func(query string) float32 {
		return must(c.Search(ctx, collection, query, client.SearchOptions{})).Hits[0].Score
	}
	if everywhere, once := score("dog"), score("title:dog"); everywhere != once {
		t.Errorf("a word scores %v with no field, and %v in its own", everywhere, once)
	}
	request := client.SearchRequest{Sort: []string{"id"}, Facets: []client.Grouping{{Field: "title.en"}}}
	request.Q, request.Highlight = "title.en:run title:middle", &client.Highlight{}
	reply := must(c.Query(ctx, collection, request))
	if got := fmt.Sprint(reply.Hits[0].Highlights); got != "map[title.en:[[{Running true} { Dogs false}]]]" {
		t.Errorf("the highlights are %s", got)
	}
	var groups []string
	for _, group := range reply.Facets[0].Groups {
		groups = append(groups, string(group.Value))
	}
	if !slices.Equal(groups, []string{`"a dog runs"`, `"` + long[:128] + `…"`, `"Running Dogs"`}) {
		t.Errorf("the groups are %s", groups)
	}
}

func TestAChangeOfFieldsOutlivesAFailoverAndAReshardAndSwitchesAtOnce(t *testing.T) {
	t.Parallel()
	const count = 600
	ctx, cluster := patience(t), localcluster.New(t, localcluster.Config{Columns: 2, Rows: 2})
	c := cluster.Client(nil)
	feed(ctx, t, c, 0, count)
	must(c.Feed(ctx, collection, []byte(`{"id":"x","size":"big"}`+"\n"+`{"id":"y","size":["10","huge"]}`+"\n"+`{"id":"z","size":"9"}`), client.FeedOptions{WaitVisible: true}))
	admin := func(method string) {
		eventually(ctx, t, func() error {
			_, err := c.Call(ctx, client.Call{Interface: client.IndexerAdmin, Method: method})
			return err
		})
	}
	// The ranks go up to 19. As integers half of them lie in this range, and as keywords all do.
	const ranks = "rank:[0 TO 9]"
	before := *must(c.Search(ctx, collection, ranks, client.SearchOptions{})).Total

	size, rank := client.Field{Name: "size", Type: "integer"}, client.Field{Name: "rank", Type: "keyword"}
	if _, err := c.Declare(ctx, withFields(size)); !refused(err, http.StatusConflict, "rebuild=true") {
		t.Errorf("a change that nobody has asked for: %v", err)
	}
	admin("suspend_indexing")
	must(c.ChangeFields(ctx, withFields(client.Field{Name: "size", Type: "date"}, client.Field{Name: "n", Type: "text"})))
	if changed := must(c.ChangeFields(ctx, withFields(size, rank, client.Field{Name: "n", Type: "integer"}))); !slices.Equal(changed.Pending, []client.Field{rank, size}) {
		t.Errorf("the pending fields are %+v", changed.Pending)
	}
	eventually(ctx, t, func() error {
		status, err := c.RebuildStatus(ctx, collection)
		if err == nil && (!status.Running || status.Progress != 0 || !strings.Contains(status.Waiting, "suspended")) {
			err = fmt.Errorf("the status is %+v", status)
		}
		return err
	})
	if fed := must(c.Feed(ctx, collection, []byte(`{"id":"v","size":"vast"}`+"\n"+`{"id":"w","size":100}`), client.FeedOptions{})); fed.Accepted != 1 {
		t.Errorf("the feed gave %+v", fed)
	}
	master := must(cluster.Master(ctx, 0))
	master.Kill()
	must(cluster.Master(ctx, 0))
	ok(t, master.Restart())
	ok(t, cluster.WaitReady(ctx))

	// Every answer is that of the old definition in all columns, or of the new one in all.
	searching, stop := context.WithCancel(ctx)
	var searches sync.WaitGroup
	defer searches.Wait()
	defer stop()
	searches.Go(func() {
		for switched := false; searching.Err() == nil; {
			reply, err := c.Search(searching, collection, ranks, client.SearchOptions{Limit: -1})
			if err != nil && searching.Err() != nil {
				return
			}
			if err != nil || *reply.Total != count && (switched || *reply.Total != before) {
				t.Errorf("a search gave %+v, %v; switched: %v", reply.Total, err, switched)
				return
			}
			switched = *reply.Total == count
		}
	})
	ok(t, cluster.AddColumns(ctx, 3))
	ok(t, cluster.SetPlan(ctx, cluster.Plan))
	admin("resume_indexing")
	ok(t, cluster.WaitSettled(ctx))
	status := awaitRebuild(ctx, t, c)
	if len(status.Misfits) != 1 || status.Misfits[0].Values != 2 || status.Misfits[0].ID != "x" || !strings.Contains(status.Misfits[0].Reason, `"big"`) {
		t.Errorf("the status is %+v", status)
	}
	ok(t, c.Merge(ctx, collection, client.MergeOptions{Wait: true}))
	for _, row := range cluster.Rows() {
		if got := hitIDs(must(row.Client.Search(ctx, collection, "size:[* TO *] id:x", client.SearchOptions{Sort: "size"}))); got != "z y w x" {
			t.Errorf("%s finds %q", row.Name, got)
		}
		if total := *must(row.Client.Search(ctx, collection, ranks, client.SearchOptions{})).Total; total != count || before == count {
			t.Errorf("%s finds %d documents, and found %d before", row.Name, total, before)
		}
	}
}

func TestAWatchIsResetAndACursorGoesOnWhenTheFieldsSwitch(t *testing.T) {
	t.Parallel()
	ctx, c := patience(t), localcluster.NewStandalone(t).Client
	must(c.Feed(ctx, collection, []byte(`{"id":"a","text":"dogs"}`+"\n"+`{"id":"b","text":"dog"}`), client.FeedOptions{WaitVisible: true}))
	selection := client.Selection{Q: "dog"}
	cursor := must(c.OpenCursor(ctx, collection, client.CursorRequest{Selection: selection}))
	errReset := errors.New("reset")
	err := c.Watch(ctx, collection, client.WatchRequest{Selection: selection}, func(change client.Change) error {
		if change.Type == client.WatchReset {
			return errReset
		}
		_, err := c.ChangeFields(ctx, withFields(client.Field{Name: "text", Type: "text", Language: "en"}))
		return err
	})
	if !errors.Is(err, errReset) {
		t.Fatal(err)
	}
	ok(t, c.Merge(ctx, collection, client.MergeOptions{Wait: true}))
	if got := hitIDs(must(c.Search(ctx, collection, "dog", client.SearchOptions{Sort: "id"}))); got != "a b" {
		t.Errorf("a search finds %q", got)
	}
	if rows := must(cursor.Rows(ctx, client.RowsRequest{})).Rows; len(rows) != 1 || rows[0].ID != "b" {
		t.Errorf("the cursor has %+v", rows)
	}
}

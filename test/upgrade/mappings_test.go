//go:build integration

package upgrade

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

func TestFieldsChangeOnlyOnceAllIsUpgradedAndLongValuesSort(test *testing.T) {
	t := newTrial(test)
	c := localcluster.New(t, localcluster.Config{Binary: t.release, Columns: 2, Rows: 1, Args: t.args})
	router := c.Row(1, 0).Client
	lines := `{"id":"a","title":"Zebra"}` + "\n" + `{"id":"b","title":"Mole` + strings.Repeat(" z", 600) + `"}` + "\n" + `{"id":"c","title":"Ant"}`
	must(router.Feed(t.ctx(), "notes", []byte(lines), client.FeedOptions{WaitVisible: true}))(t)
	// The word lists would be built anew at a restart, so the release has to put them on disk.
	t.ok(router.Merge(t.ctx(), "notes", client.MergeOptions{Wait: true}))
	sorted := func(ctx context.Context, field, want string) error {
		reply, err := router.Search(ctx, "notes", "*", client.SearchOptions{Sort: field})
		got := ""
		for _, hit := range reply.Hits {
			got += hit.ID
		}
		if err == nil && got != want {
			t.Fatalf("by %s the order is %q, want %q", field, got, want)
		}
		return err
	}
	if err := sorted(t.ctx(), "title", ""); !strings.Contains(fmt.Sprint(err), "longer than 1024") {
		t.Fatalf("the release sorts with %v", err)
	}

	// The master of column 0 is still the release, which would pass over the parent and make an ordinary field.
	t.replace(c, t.current, c.Row(1, 0))
	subField := client.Collection{Name: "notes", Fields: []client.Field{{Name: "title.raw", Type: "keyword", Parent: "title"}}}
	if _, err := router.Declare(t.ctx(), subField); !strings.Contains(fmt.Sprint(err), "need cluster version 2") {
		t.Fatalf("half upgraded, a sub-field gets %v", err)
	}
	if status := must(router.RebuildStatus(t.ctx(), "notes"))(t); status.Running {
		t.Errorf("half upgraded, the status is %+v", status)
	}

	t.replace(c, t.current, c.All()...)
	t.awaitVersion(2, c.All()...)
	t.eventually(func(ctx context.Context) error { return sorted(ctx, "title", "cba") })
	must(router.Declare(t.ctx(), subField))(t)
	t.eventually(func(ctx context.Context) error { return sorted(ctx, "title.raw", "cba") })
}

package process

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

// findsFiles waits until nothing is left to do, and each word is in so many documents.
func findsFiles(ctx context.Context, t *testing.T, c *client.Client, want map[string]int64) {
	t.Helper()
	eventually(ctx, t, func() error {
		if status, err := c.Files(ctx, collection); err != nil || status.Scanning || status.Waiting > 0 {
			return fmt.Errorf("the status is %+v, %w", status, err)
		}
		for word, documents := range want {
			if reply, err := c.Search(ctx, collection, word, client.SearchOptions{}); err != nil {
				return err
			} else if *reply.Total != documents {
				return fmt.Errorf("%s is in %d documents, want %d", word, *reply.Total, documents)
			}
		}
		return nil
	})
}

func TestFilesAreFollowedThroughFailoverAndResharding(t *testing.T) {
	t.Parallel()
	ctx, root := patience(t), t.TempDir()
	save := func(word string, from, to int) {
		for n := from; n < to; n++ {
			name := fmt.Sprintf("%s/d%d/%d.html", root, n%4, n)
			ok(t, os.MkdirAll(filepath.Dir(name), 0o755))
			ok(t, os.WriteFile(name, []byte("<p>every <b>"+word+"</b>"), 0o644))
		}
	}
	save("first", 0, 80)
	ok(t, errors.Join(os.Chmod(filepath.Dir(root), 0o755), os.Chmod(root, 0o755), os.Chmod(root+"/d3", 0o700)))
	c := localcluster.New(t, localcluster.Config{Columns: 1, Rows: 2, Args: []string{"--file-root", root}})
	master, backup := roles(ctx, c)
	row := backup.Client
	declare := func(locations ...client.Location) error {
		_, err := row.Declare(ctx, client.Collection{Name: collection, Locations: append([]client.Location{}, locations...)})
		return err
	}
	if err := declare(client.Location{Path: filepath.Dir(root)}); !refused(err, http.StatusBadRequest, "--file-root") {
		t.Fatalf("a location outside the roots: %v", err)
	}
	ok(t, declare(client.Location{Path: root}))
	must(row.Feed(ctx, collection, []byte(`{"id": "`+root+`/d0/fed", "text": "kept"}`), client.FeedOptions{}))
	findsFiles(ctx, t, row, map[string]int64{"every": 80, "kept": 1})

	// A fed document takes the place of a file's, and neither a change of the file nor its removal undoes that.
	must(row.Feed(ctx, collection, []byte(`{"id": "`+root+`/d0/4.html", "text": "replaced"}`), client.FeedOptions{}))
	master.Kill()
	save("second", 0, 20)
	ok(t, os.RemoveAll(root+"/d0"))
	findsFiles(ctx, t, row, map[string]int64{"every": 60, "second": 15, "kept": 1})
	ok(t, master.Restart())

	// Files change for as long as the slots move.
	for _, columns := range []int{2, 1} {
		moved, round := make(chan error), 0
		go func() { moved <- c.Resize(ctx, columns) }()
		eventually(ctx, t, func() error {
			round++
			save(fmt.Sprint("round", round), 0, 40)
			select {
			case err := <-moved:
				ok(t, err)
				return nil
			default:
				return fmt.Errorf("there are not %d columns yet", columns)
			}
		})
		findsFiles(ctx, t, row, map[string]int64{"every": 69, fmt.Sprint("round", round): 39, "kept": 1, "replaced": 1})
		if status := must(row.Files(ctx, collection)); status.Files != 69 {
			t.Errorf("%d columns count %d files", columns, status.Files)
		}
		for i, c := range []struct {
			client.ScopeRequest
			want int64
		}{
			{client.ScopeRequest{}, 69},
			{client.ScopeRequest{Scopes: []client.Scope{{Path: root + "/d0/"}, {Path: root + "/D1", Shallow: true, IgnoreCase: true}}}, 29},
			{client.ScopeRequest{Scopes: []client.Scope{{Path: root, Shallow: true}}}, 0},
			{client.ScopeRequest{Scopes: []client.Scope{{Path: "/"}}, ReadableBy: &client.User{UID: 54321}}, 49},
		} {
			if got := must(row.ScopeStatistics(ctx, collection, c.ScopeRequest)); got != (client.ScopeStatistics{Indexed: c.want}) {
				t.Errorf("request %d counts %+v in %d columns, want %d", i, got, columns, c.want)
			}
		}
		for _, ask := range []client.Prioritization{{Name: "a"}, {Name: "b"}, {Name: "a", Renew: true}} {
			ask.Priority = client.PriorityForeground
			if got := must(row.Prioritize(ctx, collection, ask)).Priority; (got == client.PriorityHigh) != ask.Renew {
				t.Errorf("%+v has the priority %s", ask, got)
			}
		}
	}

	ok(t, os.Rename(root, root+".away"))
	must(c.WaitMaster(ctx, 0, "a trouble", hasTrouble("LocationUnavailable")))
	if state := must(row.State(ctx, collection)); !slices.Contains(state.States, "CONTENT_SCAN_REQUIRED") || state.CTotalDocuments != 71 {
		t.Errorf("with the location away, the state is %+v", state)
	}
	ok(t, declare())
	findsFiles(ctx, t, row, map[string]int64{"every": 0, "kept": 1})
	if state := must(row.State(ctx, collection)); strings.Contains(strings.Join(state.States, " "), "SCAN") || state.CPendingScans != 0 {
		t.Errorf("with no location, the state is %+v", state)
	}
}

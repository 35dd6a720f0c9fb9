//go:build integration

package upgrade

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/google/go-cmp/cmp"

	"github.com/colonnade-search/colonnade/client"
)

var vocabulary = strings.Fields("amber bridges cellar dune ember ferry grove harvest inlet juniper kiln lantern Größe причал")

// documents have a field of every type. They are the same for the same arguments, and their words are skewed, so that scores differ.
func documents(from, to, edition int) (lines []byte) {
	for n := from; n < to; n++ {
		random := rand.New(rand.NewPCG(uint64(n), uint64(edition)))
		words := make([]string, 2+random.IntN(25))
		for i := range words {
			words[i] = vocabulary[random.IntN(1+random.IntN(len(vocabulary)))]
		}
		lines = fmt.Appendf(lines, `{"id":"d%d","n":%d,"price":%d.5,"lent":%t,"added":"2020-01-%02dT10:00:00Z","shelf":"Row %d","place":"/hall/%d/%d",`+
			`"author":{"name":"Writer %d"},"tags":["t%d","t%d"],"text":%q}`+"\n",
			n, n, random.IntN(50), n%3 == 0, 1+n%28, n%7, n%2, n%5, n%4, n%3, 3+n%2, strings.Join(words, " "))
	}
	return lines
}

// write makes the same change through a client and in the reference.
func (t trial) write(via *client.Client, change func(context.Context, *client.Client) (any, error)) {
	t.Helper()
	got := ask(t, func(ctx context.Context) (any, error) { return change(ctx, via) })
	want := ask(t, func(ctx context.Context) (any, error) { return change(ctx, t.reference) })
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("the reply to a write differs from the release's (-):\n%s", diff)
	}
}

func (t trial) feed(via *client.Client, collection string, lines []byte, options client.FeedOptions) {
	t.Helper()
	t.write(via, func(ctx context.Context, c *client.Client) (any, error) {
		reply, err := c.Feed(ctx, collection, lines, options)
		return []int{reply.Accepted, len(reply.Failed)}, err
	})
}

func (t trial) declare(via *client.Client, collection client.Collection) {
	t.Helper()
	t.write(via, func(ctx context.Context, c *client.Client) (any, error) {
		_, err := c.Declare(ctx, collection)
		return nil, err
	})
}

func (t trial) merge(via *client.Client, collection string) {
	t.Helper()
	t.write(via, func(ctx context.Context, c *client.Client) (any, error) {
		return nil, c.Merge(ctx, collection, client.MergeOptions{Wait: true})
	})
}

func (t trial) deleteMatches(via *client.Client, collection, query string) {
	t.Helper()
	t.write(via, func(ctx context.Context, c *client.Client) (any, error) {
		reply, err := c.DeleteMatches(ctx, collection, client.Selection{Q: query}, client.DeleteOptions{WaitVisible: true})
		return reply.Deleted, err
	})
}

var visible = client.FeedOptions{WaitVisible: true}

// create makes a collection with declared and inferred fields.
func (t trial) create(via *client.Client, collection string, size int) {
	t.Helper()
	t.declare(via, client.Collection{Name: collection, Fields: []client.Field{
		{Name: "shelf", Type: "keyword"}, {Name: "place", Type: "path"}, {Name: "added", Type: "date"}, {Name: "unused", Type: "float"},
	}})
	t.feed(via, collection, documents(0, size, 0), visible)
}

// seeded names the collections that seed makes, but for "odd", which has answers of its own.
var seeded = []string{"books", "frozen", "empty"}

// firstBatch is the last write of seed. Nothing waits for it to be indexed.
var firstBatch = client.FeedOptions{Feed: "seed", Sequence: 1}

// seed leaves a master index, later indexes, dead documents, an ordered feed, and collections in several states.
func (t trial) seed(via *client.Client) {
	t.Helper()
	t.create(via, "books", 600)
	t.merge(via, "books")
	for from := 500; from < 700; from += 50 {
		t.feed(via, "books", documents(from, from+50, 1), visible)
	}
	t.deleteMatches(via, "books", "n:[40 TO 49]")
	t.create(via, "frozen", 30)
	t.declare(via, client.Collection{Name: "frozen", State: client.CollectionReadOnly})
	t.create(via, "empty", 1)
	t.deleteMatches(via, "empty", "id:d0")
	t.feed(via, "odd", oddDocuments(0), visible)
	t.feed(via, "books", documents(690, 720, 2), firstBatch)
}

// searches use every part of a request that passes between indexers.
var searches = []client.SearchRequest{
	{Selection: client.Selection{Q: "*"}, Limit: new(2000), Sort: []string{"id"}},
	{Selection: client.Selection{Q: `+amber -dune "bridges cellar"`}, Sort: []string{"-price", "n"}, Offset: 3},
	{Selection: client.Selection{Q: `shelf:"Row 3" AND n:[10 TO 650] AND lent:true`}, Sort: []string{"added", "-n"}, Shape: client.Shape{Fields: []string{"n", "author"}}},
	{Selection: client.Selection{Q: "lant* OR größe OR kilm~1"}, Sort: []string{"shelf", "n"}, Shape: client.Shape{Highlight: &client.Highlight{Words: 6}}},
	{Selection: client.Selection{Q: "ember"}, Limit: new(0), Facets: []client.Grouping{
		{Field: "shelf", Limit: 3}, {Field: "tags"}, {Field: "lent"}, {Field: "author.name"}, {Field: "price", Ranges: []client.Value{"10", "30"}},
	}},
	{Selection: client.Selection{Query: &client.Query{Op: client.OpAnd, Of: []client.Query{
		{Op: client.OpUnder, Field: "place", Value: "/hall/1"},
		{Op: client.OpMatch, Field: "text", Value: "bridge", Forms: client.FormsInflect},
		{Op: client.OpGe, Field: "added", Value: "2020-01-10"},
		{Op: client.OpNot, Of: []client.Query{{Op: client.OpRegexp, Field: "shelf", Value: "Row [12]"}}},
	}}}, Sort: []string{"n"}},
}

// answers returns what a client can learn of a collection, as lines. Scores are left out, since dead documents count in them until a merge.
func answers(ctx context.Context, c *client.Client, name string) (lines []string, err error) {
	note := func(values ...any) {
		text, _ := json.Marshal(values) // They all came as JSON.
		lines = append(lines, string(text))
	}
	collection, err := c.Collection(ctx, name)
	if err != nil {
		return nil, err
	}
	note(collection.State)
	for _, field := range collection.Fields {
		note(field.Name, field.Type)
	}
	slices.Sort(lines)
	for i, search := range searches {
		reply, err := c.Query(ctx, name, search)
		if err != nil {
			return nil, fmt.Errorf("search %d: %w", i, err)
		}
		if name == "books" && *reply.Total == 0 {
			return nil, fmt.Errorf("search %d finds nothing", i)
		}
		note("search", i, reply.Total, reply.Facets, reply.Stale)
		for _, hit := range reply.Hits {
			note(hit.ID, hit.Document, hit.Highlights)
		}
	}

	cursor, err := c.OpenCursor(ctx, name, client.CursorRequest{Selection: client.Selection{Q: "grove"}, Sort: []string{"-n"}, Chapters: []client.Grouping{{Field: "shelf"}}})
	if err != nil {
		return nil, fmt.Errorf("opening a cursor: %w", err)
	}
	for chapter, err := range cursor.All(ctx, 0, client.Shape{}) {
		if err != nil {
			return nil, fmt.Errorf("reading chapters: %w", err)
		}
		note(chapter.Group, chapter.Rows)
		for row, err := range cursor.All(ctx, chapter.Bookmark, client.Shape{Fields: []string{"text"}}) {
			if err != nil {
				return nil, fmt.Errorf("reading a chapter: %w", err)
			}
			note(row.ID, row.Document)
		}
	}
	return lines, cursor.Close(ctx)
}

// ranking returns the scores of the best hits. Equal scores may come in any order, so the ids are left out.
func ranking(ctx context.Context, c *client.Client, name string) (lines []string, err error) {
	reply, err := c.Search(ctx, name, `kiln lantern "amber cellar"`, client.SearchOptions{Limit: 30})
	for _, hit := range reply.Hits {
		lines = append(lines, fmt.Sprintf("%.4f", hit.Score))
	}
	return lines, err
}

// wantSame waits until a client sees what the reference shows.
func (t trial) wantSame(via *client.Client, look func(context.Context, *client.Client, string) ([]string, error), collections ...string) {
	t.Helper()
	for _, name := range collections {
		t.eventually(func(ctx context.Context) error {
			want, err := look(ctx, t.reference, name)
			if err != nil {
				t.Fatalf("%s in the reference: %v", name, err)
			}
			got, err := look(ctx, via, name)
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			if !slices.Equal(got, want) {
				return fmt.Errorf("%s differs from the release's (-):\n%.3000s", name, cmp.Diff(want, got))
			}
			return nil
		})
	}
}

// backUp takes a backup with a name.
func (t trial) backUp(via *client.Client, name string) {
	t.Helper()
	t.complete(func(ctx context.Context) (client.BackupProgress, error) {
		return via.TakeBackup(ctx, client.BackupOrder{Backup: client.Backup{Name: name, ID: name}})
	})
}

// restored returns a client of a standalone indexer into which a backup has been restored.
func (t trial) restored(binary, name string) *client.Client {
	t.Helper()
	c := t.serve(binary).Client
	t.complete(func(ctx context.Context) (client.BackupProgress, error) {
		return c.Restore(ctx, client.RestoreOrder{Backup: client.Backup{Name: name}})
	})
	return c
}

// complete repeats an order until its work is done.
func (t trial) complete(order func(context.Context) (client.BackupProgress, error)) {
	t.Helper()
	t.eventually(func(context.Context) error {
		progress := ask(t, order)
		if progress.Failure != nil {
			t.Fatalf("%+v", *progress.Failure)
		}
		if !progress.Done {
			return fmt.Errorf("the work stays at %+v", progress)
		}
		return nil
	})
}

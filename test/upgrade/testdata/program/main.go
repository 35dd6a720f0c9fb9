// This program was written against the first release. It prints the replies of the indexer at a URL.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/colonnade-search/colonnade/client"
)

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func show(value any) { fmt.Printf("%s\n", must(json.Marshal(value))) }

// showRefusal leaves out the detail, which is for people.
func showRefusal(_ any, err error) {
	problem, refused := errors.AsType[*client.Problem](err)
	if !refused {
		log.Panicf("got %v, want a refusal", err)
	}
	fmt.Println("refused:", problem.Status, problem.Position)
}

func main() {
	ctx, c := context.Background(), must(client.New(os.Args[1]))
	visible := client.FeedOptions{WaitVisible: true}
	show(must(c.Declare(ctx, client.Collection{Name: "books", Fields: []client.Field{{Name: "shelf", Type: "keyword"}}})))

	feeder := c.NewFeeder(ctx, "books", client.FeederOptions{})
	for n := range 50 {
		check(feeder.Add(fmt.Appendf(nil, `{"id":"b%d","n":%[1]d,"shelf":"Row %d","title":"The whale number %[1]d"}`, n, n%3), client.Origin{Line: n}))
	}
	check(feeder.Close())
	fed := must(c.Feed(ctx, "books", []byte(`{"id":"b1","n":1,"title":"Whale, whale"}`+"\n"+`{"title":"No id"}`+"\n"+`{"id":"b2","n":"text"}`), visible))
	fmt.Println("accepted:", fed.Accepted)
	for _, failed := range fed.Failed {
		fmt.Println("failed:", failed.Line)
	}
	show(must(c.Delete(ctx, "books", "b3", client.DeleteOptions{WaitVisible: true})))
	show(must(c.Delete(ctx, "books", "b3", client.DeleteOptions{})))
	show(must(c.DeleteMatches(ctx, "books", client.Selection{Q: "n:[40 TO 44]"}, client.DeleteOptions{WaitVisible: true})))
	check(c.Merge(ctx, "books", client.MergeOptions{Wait: true}))
	show(must(c.Collection(ctx, "books")))
	show(must(c.Get(ctx, "books", "b1")))
	show(must(c.State(ctx, "books")).CTotalDocuments)
	show(must(c.Settings(ctx)))
	show(must(c.Status(ctx)).Columns[0].Rows[0].Role)

	show(must(c.Search(ctx, "books", "whale", client.SearchOptions{Limit: 1})).Hits)
	reply := must(c.Query(ctx, "books", client.SearchRequest{
		Selection: client.Selection{Q: "whale", Query: &client.Query{Op: client.OpLt, Field: "n", Value: "30"}},
		Shape:     client.Shape{Highlight: &client.Highlight{}}, Sort: []string{"-n"}, Facets: []client.Grouping{{Field: "shelf"}},
	}))
	reply.TookMicros = 0
	show(reply)
	cursor := must(c.OpenCursor(ctx, "books", client.CursorRequest{Selection: client.Selection{Q: `shelf:"Row 1"`}, Sort: []string{"n"}}))
	for row, err := range cursor.All(ctx, 0, client.Shape{}) {
		show(must(row, err))
	}
	check(cursor.Close(ctx))

	seen := errors.New("the change was seen")
	err := c.Watch(ctx, "books", client.WatchRequest{Selection: client.Selection{Q: "kraken"}}, func(change client.Change) error {
		if fmt.Println("change:", change.Type); change.Type != client.WatchReady {
			return seen
		}
		_, err := c.Feed(ctx, "books", []byte(`{"id":"k","title":"Kraken"}`), visible)
		return err
	})
	if !errors.Is(err, seen) {
		log.Panic(err)
	}

	showRefusal(c.Get(ctx, "books", "b3"))
	showRefusal(c.Search(ctx, "books", `whale "open`, client.SearchOptions{}))
	showRefusal(c.Declare(ctx, client.Collection{Name: "books", Fields: []client.Field{{Name: "n", Type: "colour"}}}))
	check(c.DeleteCollection(ctx, "books"))
	showRefusal(c.Search(ctx, "books", "whale", client.SearchOptions{}))
}

package queries

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/test/localcluster"
)

const collection = "things"

// world is a cluster and the model of what it holds.
type world struct {
	*testing.T
	*localcluster.Cluster
	ctx    context.Context
	random *rand.Rand
	docs   map[string]doc
	asked  map[client.Op]int
}

func newWorld(t *testing.T, columns, rows int) *world {
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	t.Cleanup(cancel)
	shape := localcluster.Config{Columns: columns, Rows: rows, Settings: client.Settings{MaxWordLists: 3, MaxIndexes: 3}}
	w := &world{T: t, Cluster: localcluster.New(t, shape), ctx: ctx, random: rand.New(rand.NewPCG(uint64(columns), 6)), docs: map[string]doc{}, asked: map[client.Op]int{}}
	must(w.any().Declare(ctx, client.Collection{Name: collection, Fields: declared}))
	return w
}

// onOneColumnAndOnThree runs a test in both shapes.
func onOneColumnAndOnThree(t *testing.T, test func(*world)) {
	t.Parallel()
	for _, columns := range []int{1, 3} {
		t.Run(fmt.Sprint(columns), func(t *testing.T) { test(newWorld(t, columns, 1)) })
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (w *world) ok(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func (w *world) refused(err error, status int, detail string) {
	w.Helper()
	if problem, ok := errors.AsType[*client.Problem](err); !ok || problem.Status != status || !strings.Contains(problem.Detail, detail) {
		w.Errorf("got %v, want %d with %q", err, status, detail)
	}
}

// same compares two values by their JSON.
func (w *world) same(what, got, want any) {
	w.Helper()
	if a, b := must(json.Marshal(got)), must(json.Marshal(want)); string(a) != string(b) {
		w.Fatalf("%s\n got %s\nwant %s", must(json.Marshal(what)), a, b)
	}
}

// any returns a client of a random row.
func (w *world) any() *client.Client { return pick(w.random, w.Rows()).Client }

func (w *world) feed(lines ...string) {
	w.Helper()
	w.feedTo(collection, lines...)
}

func (w *world) feedTo(name string, lines ...string) {
	w.Helper()
	if reply := must(w.any().Feed(w.ctx, name, []byte(strings.Join(lines, "\n")), client.FeedOptions{WaitVisible: true})); len(reply.Failed) > 0 {
		w.Fatal(reply.Failed)
	}
}

// churn puts random documents, many of which replace others, and deletes one.
func (w *world) churn(batches, size int) {
	for range batches {
		gone := randomValue(w.random, "id").text
		delete(w.docs, gone)
		must(w.any().Delete(w.ctx, collection, gone, client.DeleteOptions{}))
		var lines []string
		for range size {
			d := randomDoc(w.random)
			w.docs[d.id()], lines = d, append(lines, d.line())
		}
		w.feed(lines...)
	}
}

func (w *world) merge() { w.ok(w.any().Merge(w.ctx, collection, client.MergeOptions{Wait: true})) }

// ask returns a random selection, and what it means for the documents that there are then.
func (w *world) ask() (client.Selection, func() []hit) {
	var selection client.Selection
	if w.random.IntN(6) == 0 {
		selection.ReadableBy = &client.User{UID: 1 + w.random.Uint32N(3), GIDs: []uint32{10 * w.random.Uint32N(3)}}
	}
	seen := func() []doc {
		return slices.DeleteFunc(slices.Collect(maps.Values(w.docs)), func(d doc) bool { return !d.readableBy(selection.ReadableBy) })
	}
	q := asker{w.random, seen(), w.asked}.question(2)
	if selection.Query = &q.Query; q.Op == client.OpString && q.Score == nil && q.Boost == nil {
		selection.Q, selection.Query = string(q.Value), nil
	}
	passes := func(doc) (float64, bool) { return 0, true }
	if filter := (asker{w.random, seen(), w.asked}).comparison(); filter.text != "" && w.random.IntN(5) == 0 {
		selection.Filter, passes = filter.text, filter.judge
	}
	return selection, func() (hits []hit) {
		for _, d := range seen() {
			_, passed := passes(d)
			if score, ok := q.judge(d); ok && passed {
				hits = append(hits, hit{d, score})
			}
		}
		return hits
	}
}

func (w *world) randomSort() (sort []string) {
	for range w.random.IntN(4) {
		sort = append(sort, pick(w.random, []string{"", "-"})+pick(w.random, append(ordered[:len(ordered):len(ordered)], client.ScoreField)))
	}
	return sort
}

func idsOf(hits []hit) (ids []string) {
	for _, h := range hits {
		ids = append(ids, h.id())
	}
	return ids
}

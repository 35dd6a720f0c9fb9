package queries

import (
	"fmt"
	"maps"
	"net/http"
	"sync"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

// mirror keeps a query's results from the changes of a watch alone.
type mirror struct {
	changes chan client.Change
	lines   map[string]string
	matches func() []hit
	resets  int
}

func linesOf(hits []hit) map[string]string {
	lines := map[string]string{}
	for _, h := range hits {
		lines[h.id()] = h.line()
	}
	return lines
}

func (w *world) watch(via *client.Client, selection client.Selection, matches func() []hit) *mirror {
	m := &mirror{changes: make(chan client.Change, 1<<14), lines: linesOf(matches()), matches: matches}
	var watching sync.WaitGroup
	w.Cleanup(watching.Wait)
	watching.Go(func() {
		defer close(m.changes)
		err := via.Watch(w.ctx, collection, client.WatchRequest{Selection: selection}, func(change client.Change) error { m.changes <- change; return nil })
		if w.ctx.Err() == nil {
			w.Errorf("the watch ended: %v", err)
		}
	})
	w.same(selection, <-m.changes, client.Change{Type: client.WatchReady, Total: new(int64(len(m.lines)))})
	return m
}

// catchUp applies changes until the mirror is right. Each must fit what it holds.
func (w *world) catchUp(m *mirror) {
	for want := linesOf(m.matches()); !maps.Equal(m.lines, want); {
		change, open := <-m.changes
		if !open {
			w.same("the mirror", m.lines, want)
		}
		if change.Type == client.WatchReset {
			m.resets++
			return
		}
		if old, had := m.lines[change.ID]; had == (change.Type == client.WatchAdded) || had && old == string(change.Document) {
			w.Fatalf("%s is %s as %s, but was %q", change.ID, change.Type, change.Document, old)
		}
		if m.lines[change.ID] = string(change.Document); change.Type == client.WatchRemoved {
			delete(m.lines, change.ID)
		}
	}
}

func TestWatchesReportEveryChangeAndNoMerge(t *testing.T) {
	onOneColumnAndOnThree(t, func(w *world) {
		var mirrors []*mirror
		for round := range 12 {
			selection, matches := w.ask()
			mirrors = append(mirrors, w.watch(w.any(), selection, matches))
			if w.churn(2, 30); round%4 == 3 {
				w.merge()
			}
			for _, m := range mirrors {
				w.catchUp(m)
				w.same("resets", m.resets, 0)
			}
		}
		err := w.any().Watch(w.ctx, "nothing", client.WatchRequest{}, nil)
		w.refused(err, http.StatusNotFound, "no collection")
		err = w.any().Watch(w.ctx, collection, client.WatchRequest{Selection: client.Selection{Q: "n:x"}}, nil)
		w.refused(err, http.StatusBadRequest, "has type integer")
	})
}

func TestAWatchSaysWhenItMayHaveMissedChangesAndGoesOn(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 1, 2)
	all := func() (hits []hit) {
		for _, d := range w.docs {
			hits = append(hits, hit{doc: d})
		}
		return hits
	}
	w.churn(1, 50)
	m := w.watch(w.Client(w.Row(0, 0)), client.Selection{}, all)
	markers := 0
	goesOn := func() {
		for change := range m.changes {
			if change.Type == client.WatchReset {
				w.ok(w.WaitSettled(w.ctx))
				markers++
				w.feed(fmt.Sprintf(`{"id":"m%d"}`, markers))
			} else if w.same("the change after a reset", change.Type, client.WatchAdded); change.ID == fmt.Sprint("m", markers) {
				return
			}
		}
		w.Fatal("the watch has ended")
	}
	w.Row(0, 0).Kill()
	w.ok(w.Row(0, 0).Restart())
	goesOn()
	w.ok(w.Resize(w.ctx, 2))
	goesOn()
}

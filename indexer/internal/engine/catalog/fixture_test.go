package catalog

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/collect"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/query"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/search"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var fields, _ = mapping.Mapping{}.With(mapping.Field{Name: "text", Type: mapping.Text})

// world is what a row's column would tell its catalog.
type world struct {
	settings   Settings
	conditions Conditions
	requests   Requests
	fields     mapping.Mapping
	events     []string
}

// row is a catalog with its store. Its index has a disk of its own, which can lose power alone.
type row struct {
	*Catalog
	t      *testing.T
	memory *disktest.Memory
	leader *Leader
	retire func()
	index  uint64

	lock  sync.Mutex
	world world
}

func newRow(t *testing.T, settings Settings) *row {
	r := &row{t: t, world: world{settings: settings, fields: fields}}
	r.open(disktest.New(), must(store.Open(disktest.New().Dir(), 0)))
	return r
}

func (r *row) look() world {
	r.lock.Lock()
	defer r.lock.Unlock()
	return r.world
}

func (r *row) change(change func(*world)) {
	r.lock.Lock()
	change(&r.world)
	r.lock.Unlock()
	r.Poke()
}

func (r *row) open(memory *disktest.Memory, documents *store.Store) {
	scheduler := NewScheduler(Environment{
		Settings: func() Settings { return r.look().settings.WithDefaults(0) }, Conditions: func() Conditions { return r.look().conditions },
		Logger: slog.New(slog.DiscardHandler), Report: func(e Event) {
			r.lock.Lock()
			defer r.lock.Unlock()
			r.world.events = append(r.world.events, e.Reason+": "+e.Message)
		},
	})
	orders := func() Orders { return Orders{Fields: r.look().fields, Requests: r.look().requests} }
	r.memory, r.Catalog = memory, must(Open("c", memory.Dir(), documents, orders, scheduler))
	r.Checkpointed(documents.Last())
}

func (r *row) lead() *row {
	ctx, cancel := context.WithCancel(r.t.Context())
	var running sync.WaitGroup
	r.index++
	leader := r.Lead(r.index)
	running.Go(func() { leader.Run(ctx) })
	running.Go(func() { leader.Maintain(ctx) })
	r.leader, r.retire = leader, func() { cancel(); running.Wait() }
	r.t.Cleanup(r.retire)
	return r
}

// put applies ids and texts in turn. An empty text deletes.
func (r *row) put(changes ...string) {
	var packer store.Packer
	for i := 0; i < len(changes); i += 2 {
		var document []byte
		if changes[i+1] != "" {
			document = fmt.Appendf(nil, `{"id":%q,"text":%q}`, changes[i], changes[i+1])
		}
		packer.Add(slot.KeyOf([]byte(changes[i])), []byte(changes[i]), document)
	}
	r.index++
	must(r.Store.Append(r.index, packer.Finish()))
	r.Checkpointed(must(r.Store.Seal()))
}

// ask makes a request at the next log index.
func (r *row) ask(which func(*Requests) *uint64) {
	r.index++
	r.change(func(w *world) { *which(&w.requests) = r.index })
}

func merge(r *Requests) *uint64 { return &r.Merge }
func reset(r *Requests) *uint64 { return &r.Reset }

func (r *row) until(what string, condition func(Stats) bool) {
	r.t.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(r.Stats()); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			r.t.Fatalf("no %s: %+v\n%s", what, r.Stats(), strings.Join(r.look().events, "\n"))
		}
	}
}

func (r *row) served() {
	r.t.Helper()
	r.until("end to the requests", func(s Stats) bool {
		return s.Pending == Requests{} && !s.Merges.Master && r.compacted.Load() >= r.Mark().Served.Merge
	})
}

func (r *row) visible() {
	r.t.Helper()
	if _, reason, err := r.leader.Visible(r.t.Context()); reason != "" || err != nil {
		r.t.Fatal(reason, err)
	}
}

// flush makes a shadow index of the word lists.
func (r *row) flush() {
	if err := r.leader.flushUpTo(r.t.Context(), r.index); err != nil {
		r.t.Fatal(err)
	}
}

func (r *row) reported(part string) bool {
	return slices.ContainsFunc(r.look().events, func(event string) bool { return strings.Contains(event, part) })
}

func (r *row) copyFrom(master *row) error {
	view, own := master.View(), r.View()
	defer view.Release()
	defer own.Release()
	return r.Install(r.t.Context(), view.Manifest(own.Holding()), func(_ context.Context, name string, w io.Writer) error {
		_, err := w.Write(view.SegmentData(name))
		return err
	})
}

var words = []string{"ant", "bee", "cat"}

// check compares the index with a model, which gives each id one of the words.
func (r *row) check(model map[string]string) {
	r.t.Helper()
	view := r.View()
	defer view.Release()
	found := map[string]string{}
	for _, word := range words {
		prepared := must(search.Prepare(fields, must(query.Parse(word)), search.Options{}))
		plan := must(collect.NewPlan(fields, collect.Request{Limit: collect.MaxLimit}))
		for _, hit := range must(plan.Run(r.t.Context(), prepared, view.Sources, nil)).Hits {
			if document := must(r.Store.Get([]byte(hit.ID), hit.Sequence)); found[hit.ID] != "" || !strings.Contains(string(document), word) {
				r.t.Fatalf("%s is found twice, or its version %q is the wrong one", hit.ID, document)
			}
			found[hit.ID] = word
		}
	}
	if !maps.Equal(found, model) {
		r.t.Fatalf("found %.500s\nwant  %.500s", fmt.Sprint(found), fmt.Sprint(model))
	}
}

// load puts documents with many distinct words, so that their merge takes several bookmarks.
func (r *row) load(model map[string]string, count int) {
	var changes []string
	for range count {
		n := len(model)
		id, text := fmt.Sprint("id", n), words[n%len(words)]
		model[id] = text
		for i := range 40 {
			text += fmt.Sprintf(" %x", uint32(n*40+i)*2654435761)
		}
		changes = append(changes, id, text)
	}
	r.put(changes...)
}

package crawl

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/column"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
	"github.com/colonnade-search/colonnade/internal/filter"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// site is a real directory and a real store, with a crawl between them. It stands in for the column's log and for the filters.
type site struct {
	*testing.T
	// root is the location, and outside the directory above it.
	root, outside string
	service       *Service
	store         *store.Store
	location      mapping.Location
	slots         slot.Set
	*session
	stop func()

	guard sync.Mutex
	// filtered lists the names of the files that were read, and stored the ids that were ever written.
	filtered []string
	stored   map[string]bool
	// hook may hold up or fail the reading of a file.
	hook func(ctx context.Context, name string) error
}

func newSite(t *testing.T) *site {
	outside, err := filepath.EvalSymlinks(t.TempDir())
	s := &site{T: t, outside: outside, root: outside + "/root", slots: slot.All(), stored: map[string]bool{}, stop: func() {}}
	s.ok(err)
	s.ok(os.Mkdir(s.root, 0o755))
	s.store, err = store.Open(disk.Dir{FS: disk.OS, Path: t.TempDir()}, 0)
	s.ok(err)
	s.location = mapping.Location{Path: s.root}
	s.service = New(Config{Roots: Roots{s.root}, Filter: reader{s}, Logger: slog.New(slog.DiscardHandler)})
	s.service.pace = pace{tick: 10 * time.Millisecond, gather: time.Millisecond, rest: time.Millisecond, retry: time.Millisecond, poll: time.Hour, backlog: 1000}
	t.Cleanup(func() { s.stop(); s.store.Close() })
	return s
}

type reader struct{ s *site }

func (reader) Warm(string) {}
func (reader) Close()      {}

func (r reader) Filter(ctx context.Context, file *os.File, name string) (filter.Result, error) {
	r.s.guard.Lock()
	hook := r.s.hook
	r.s.filtered = append(r.s.filtered, name)
	r.s.guard.Unlock()
	if hook != nil {
		if err := hook(ctx, name); err != nil {
			return filter.Result{}, err
		}
	}
	text, err := io.ReadAll(file)
	return filter.Result{Text: string(text)}, err
}

func (s *site) setHook(hook func(ctx context.Context, name string) error) {
	s.guard.Lock()
	defer s.guard.Unlock()
	s.hook = hook
}

// hold has each reading wait for a token from the channel, until that is closed.
func (s *site) hold() chan<- struct{} {
	tokens := make(chan struct{})
	s.setHook(func(ctx context.Context, _ string) error {
		select {
		case <-tokens:
		case <-ctx.Done():
		}
		return ctx.Err()
	})
	return tokens
}

func (s *site) readings() []string {
	s.guard.Lock()
	defer s.guard.Unlock()
	return slices.Clone(s.filtered)
}

func (s *site) ok(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

// start begins a duty in place of the one before, as a new master does. A location with no path stands for none.
func (s *site) start() {
	s.stop()
	fields, _ := mapping.Mapping{Version: 1}.With(fileFields()...)
	if s.location.Path != "" {
		fields.Locations = []mapping.Location{s.location}
	}
	begun := s.service.Begin(column.Duty{
		Collection: "files", Fields: fields, Slots: s.slots, Store: s.store, Settle: func(context.Context) error { return nil },
		Write: func(_ context.Context, batch store.Batch, versions []uint64) error {
			next := -1
			due, err := batch.Unless(func(change store.Change) bool { next++; return s.store.Current(change.ID) != versions[next] })
			return errors.Join(err, s.commit(due))
		},
	}).(*session)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { begun.Run(ctx) })
	s.session, s.stop = begun, func() { cancel(); running.Wait() }
}

func (s *site) commit(batch store.Batch) error {
	s.guard.Lock()
	defer s.guard.Unlock()
	_, err := s.store.Append(s.store.Last()+1, batch)
	return errors.Join(err, batch.Each(func(change store.Change) { s.stored[string(change.ID)] = true }))
}

func (s *site) feed(id, text string) {
	var packer store.Packer
	line, _ := json.Marshal(map[string]string{"id": id, "text": text})
	packer.Add(slot.KeyOf([]byte(id)), []byte(id), line)
	s.ok(s.commit(packer.Finish()))
}

func (s *site) path(name string) string { return filepath.Join(s.root, name) }

// save takes names and texts in turn.
func (s *site) save(files ...string) {
	s.Helper()
	for file := range slices.Chunk(files, 2) {
		s.ok(os.MkdirAll(filepath.Dir(s.path(file[0])), 0o755))
		s.ok(os.WriteFile(s.path(file[0]), []byte(file[1]), 0o644))
	}
}

// documents are by their ids, less the location.
func (s *site) documents() map[string]fileDocument {
	s.guard.Lock()
	defer s.guard.Unlock()
	documents := map[string]fileDocument{}
	for id := range s.stored {
		line, err := s.store.Get([]byte(id), store.Latest)
		if s.ok(err); line != nil {
			var d fileDocument
			s.ok(json.Unmarshal(line, &d))
			documents[strings.TrimPrefix(id, s.root+"/")] = d
		}
	}
	return documents
}

func (s *site) texts() map[string]string {
	texts := map[string]string{}
	for name, d := range s.documents() {
		texts[name] = d.Text
	}
	return texts
}

func (s *site) await(what string, holds func() bool) {
	s.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.Fatalf("gave up waiting for %s: %+v, %+v, with %q", what, s.Progress(), s.Report(), s.texts())
		}
	}
}

func (s *site) idle() bool {
	status := s.Report()
	return !status.Scanning && status.Waiting == 0
}

// holds waits until nothing is left to do, and the store has just these names and texts.
func (s *site) holds(files ...string) {
	s.Helper()
	want := map[string]string{}
	for file := range slices.Chunk(files, 2) {
		want[file[0]] = file[1]
	}
	s.await(strings.Join(files, " "), func() bool { return s.idle() && maps.Equal(s.texts(), want) })
}

func (s *site) awaitProblem(text string) {
	s.Helper()
	s.await(text, func() bool { return s.idle() && strings.Contains(s.Report().Locations[0].Problem, text) })
}

// unwatched returns the location of a crawl that looks at nothing below its top, unless the test does.
func (s *site) unwatched(files ...string) *location {
	s.service.newWatcher = func(notices) (watcher, error) { return nil, errors.New("no watches here") }
	s.save(files...)
	s.start()
	s.holds(files...)
	return s.locations[0]
}

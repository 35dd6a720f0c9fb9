package backup

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/cluster"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

const testCluster = "CLUSTER"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func ok(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantFailure(t *testing.T, err error, reason, text string) {
	t.Helper()
	if !failedWith(err, reason) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %+v, want %s with %q", err, reason, text)
	}
}

// source is a column with one collection, and what it should hold.
type source struct {
	t         testing.TB
	store     *store.Store
	documents map[string]string
	index     uint64
}

func newSource(t testing.TB) *source {
	s := &source{t: t, store: must(store.Open(disk.Dir{FS: disk.OS, Path: t.TempDir()}, 0)), documents: map[string]string{}}
	t.Cleanup(s.store.Close)
	return s
}

// put seals a file with the documents from..to, of which each has so many random bytes. With a negative size it deletes them.
func (s *source) put(from, to, size int) *source {
	s.index++
	random := rand.NewChaCha8([32]byte{byte(s.index)})
	var packer store.Packer
	for n := from; n < to; n++ {
		id := fmt.Sprint("d", n)
		if delete(s.documents, id); size >= 0 {
			noise := make([]byte, size)
			_, _ = random.Read(noise)
			s.documents[id] = fmt.Sprintf(`{"id":%q,"text":"%x"}`, id, noise)
		}
		packer.Add(slot.KeyOf([]byte(id)), []byte(id), []byte(s.documents[id]))
	}
	must(s.store.Append(s.index, packer.Finish()))
	must(s.store.Seal())
	return s
}

func (s *source) capture() *volume.Capture {
	c := &volume.Capture{Slots: slot.All(), Collections: []volume.Captured{{
		Name: "books", Fields: mapping.Mapping{Version: 2, Born: 2, State: mapping.ReadOnly, Fields: []mapping.Field{{Name: "text", Type: mapping.Text, Declared: true}}},
		Stored: s.index, Documents: int64(len(s.documents)), Files: s.store.Sealed(),
	}}}
	s.t.Cleanup(c.Release)
	return c
}

// take makes a whole backup of one column. Its id is its name.
func take(ctx context.Context, d destination, clusterID, name string, full bool, capture *volume.Capture) (*record, error) {
	u, err := newUpload(ctx, objectsOf(d, clusterID), 0, name, full, capture)
	if err != nil {
		return nil, err
	}
	manifest, err := u.run(ctx, func(int) {})
	if err != nil {
		return nil, err
	}
	r := &record{Name: name, ID: name, Cluster: "demo", ClusterID: clusterID, Manifests: []string{manifest}}
	return r, r.complete(ctx, d)
}

// read returns the documents of a backup, by id.
func read(t *testing.T, d destination, name string) (map[string]string, error) {
	r, err := findRecord(t.Context(), d, name, "")
	if err != nil {
		return nil, err
	}
	s := objectsOf(d, r.ClusterID)
	o, err := s.survey(t.Context(), r.Manifests)
	if err != nil {
		return nil, err
	}
	documents, volume := map[string]string{}, disk.Dir{FS: disk.OS, Path: t.TempDir()}
	for _, step := range o.steps {
		err := s.replay(t.Context(), volume, step, func(batch []cluster.Document) error {
			for _, document := range batch {
				if documents[string(document.ID)] != "" {
					t.Errorf("%s comes twice", document.ID)
				}
				documents[string(document.ID)] = string(document.Source)
			}
			return nil
		})
		if left := must(volume.List()); len(left) > 0 {
			t.Errorf("the step left %v", left)
		}
		if err != nil {
			return nil, err
		}
	}
	return documents, nil
}

func wantDocuments(t *testing.T, d destination, name string, want map[string]string) {
	t.Helper()
	got, err := read(t, d, name)
	if ok(t, err); !maps.Equal(got, want) {
		t.Errorf("backup %s has %d documents, which are not the %d that were captured", name, len(got), len(want))
	}
}

// memory is a destination whose listings, like those of S3, are no snapshot.
type memory struct {
	// pause comes before each step.
	pause func()

	mu      sync.Mutex
	objects map[string][]byte
}

func newMemory() *memory { return &memory{pause: func() {}, objects: map[string][]byte{}} }

func (m *memory) step(act func()) {
	m.pause()
	m.mu.Lock()
	defer m.mu.Unlock()
	act()
}

func (m *memory) close() {}

func (m *memory) put(_ context.Context, key string, data []byte) error {
	m.step(func() { m.objects[key] = append([]byte{}, data...) })
	return nil
}

func (m *memory) remove(_ context.Context, key string) error {
	m.step(func() { delete(m.objects, key) })
	return nil
}

func (m *memory) get(_ context.Context, key string, _ int64) (data []byte, _ error) {
	if m.step(func() { data = m.objects[key] }); data == nil {
		return nil, absent(key)
	}
	return data, nil
}

func (m *memory) list(_ context.Context, dir, prefix string) (map[string]int64, error) {
	sizes, after := map[string]int64{}, ""
	for more := true; more; {
		m.step(func() {
			keys := slices.Sorted(maps.Keys(m.objects))
			i := slices.IndexFunc(keys, func(key string) bool { return key > after && strings.HasPrefix(key, path.Clean(dir)+"/"+prefix) })
			if more = i >= 0; more {
				after = keys[i]
				sizes[path.Base(after)] = int64(len(m.objects[after]))
			}
		})
	}
	return sizes, nil
}

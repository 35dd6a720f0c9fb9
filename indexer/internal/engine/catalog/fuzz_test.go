package catalog

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk/disktest"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// FuzzRecords gives real segments any manifest and any unfinished merge, behind right checksums.
// The index may be dropped, but it must open, and hold only segments that are there.
func FuzzRecords(f *testing.F) {
	files := map[string][]byte{}
	for _, path := range must(filepath.Glob("testdata/merge-1/*")) {
		files[filepath.Base(path)] = must(os.ReadFile(path))
	}
	body := func(name string) []byte { return files[name][bytes.IndexByte(files[name], '\n')+1:] }
	f.Add(body(manifestName), body(mergeName))
	f.Add([]byte(`{"segments":[{"name":"../1-4"}]}`), []byte("null"))
	f.Add([]byte(`{"segments":[{"name":"1-4","kind":7}]}`), []byte("{}"))
	f.Add([]byte(`{"segments":[{"name":"./1-4","kind":1}]}`), []byte("{}"))
	scheduler := NewScheduler(Environment{
		Settings: func() Settings { return Settings{}.WithDefaults(0) }, Conditions: func() Conditions { return Conditions{} },
		Logger: slog.New(slog.DiscardHandler), Report: func(Event) {},
	})
	f.Fuzz(func(t *testing.T, manifest, merge []byte) {
		memory := disktest.New()
		for name, data := range files {
			memory.Put(memory.Dir().Join(name), data)
		}
		memory.Put(memory.Dir().Join(manifestName), disktest.Record(manifestName, manifest))
		c, err := Open("c", memory.Dir(), must(store.Open(disktest.New().Dir(), 0)), func() Orders { return Orders{Fields: fields} }, scheduler)
		if err != nil {
			if json.Unmarshal(manifest, &Manifest{}) == nil {
				t.Fatal(err)
			}
			return
		}
		defer c.Close()
		view := c.View()
		defer view.Release()
		parts := view.parts
		var record mergeRecord
		if json.Unmarshal(merge, &record) == nil {
			inputs, _ := record.inputs(view)
			parts = append(inputs, parts...)
		}
		for _, p := range parts {
			if files[p.info.Name+segmentSuffix] == nil || p.Excluded.Len() > p.Segment.Docs() {
				t.Errorf("it took %+v", p.info)
			}
		}
		c.Stats()
	})
}

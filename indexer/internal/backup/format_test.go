package backup

import (
	"bytes"
	"flag"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

var writeFormat = flag.String("write-format", "", "write a backup in the newest format into this `directory`, to be checked in")

const format1 = "testdata/format1"

func TestABackupOfFormat1CanBeRead(t *testing.T) {
	s := newSource(t).put(0, 4, 2).put(1, 2, -1).put(3, 5, 1)
	d := must(open(client.Destination{}, format1))
	defer d.close()
	if got := must(read(t, d, "sample")); len(got) != 4 || !maps.Equal(got, s.documents) {
		t.Errorf("got %v, want %v", got, s.documents)
	}
	o := must(objectsOf(d, testCluster).survey(t.Context(), must(readRecord(t.Context(), d, "sample", "sample")).Manifests))
	if got := o.schemas["books"]; got.State != mapping.ReadOnly || !reflect.DeepEqual(got.Fields, []mapping.Field{{Name: "text", Type: mapping.Text, Declared: true}}) {
		t.Errorf("the collection is %+v", got)
	}
}

func TestABackupOfFormat2KeepsIDsThatAreNotInTheSources(t *testing.T) {
	s := newSource(t).put(0, 2, 2)
	formatOf := func(d destination) int {
		return must(objectsOf(d, testCluster).survey(t.Context(), must(readRecord(t.Context(), d, "sample", "sample")).Manifests)).format
	}
	taken := func(d destination) destination {
		must(take(t.Context(), d, testCluster, "sample", false, s.capture()))
		return d
	}
	if format := formatOf(taken(newMemory())); format != firstFormat {
		t.Errorf("a backup that the first release can read has format %d", format)
	}
	var packer store.Packer
	s.index, s.documents["apart"] = s.index+1, "{\n  \"text\": \"no id\"\n}"
	packer.Add(slot.KeyOf([]byte("apart")), []byte("apart"), []byte(s.documents["apart"]))
	must(s.store.AppendNumbered(s.index, packer.Finish(), store.Numbering{Base: 1 << 47}))
	must(s.store.Seal())
	if *writeFormat != "" {
		taken(must(openDirectory(*writeFormat, "")))
	}
	for _, d := range []destination{must(open(client.Destination{}, "testdata/format2")), taken(newMemory())} {
		defer d.close()
		wantDocuments(t, d, "sample", s.documents)
		if format := formatOf(d); format != secondFormat {
			t.Errorf("the backup has format %d", format)
		}
	}
}

func TestANewerFormatAsksForTheNewerRelease(t *testing.T) {
	_, err := parseRecord("backups/a_a", encode(kindRecord, newestFormat+1, record{}))
	wantFailure(t, err, reasonTooNew, "has format 3")
}

// FuzzManifest gives each body a right checksum, which would otherwise stop all input at the door.
func FuzzManifest(f *testing.F) {
	path := must(filepath.Glob(format1 + "/clusters/*/manifests/*_sample"))[0]
	_, body, _ := bytes.Cut(bytes.TrimSpace(must(os.ReadFile(path))), []byte("\n"))
	f.Add(body)
	for _, swap := range [][2]string{{`"name":"0`, `"name":"../0`}, {`"sha256":"`, `"sha256":"/`}, {`"size":`, `"size":-`}, {`"size":`, `"size":99999`}, {`"column":0`, `"column":-1`}} {
		f.Add(bytes.Replace(body, []byte(swap[0]), []byte(swap[1]), 1))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		if _, err := parseManifest(path, body); err != nil && !unreadable(err) {
			t.Fatalf("without a header: %v", err)
		}
		m, err := parseManifest(path, sealed(kindManifest, newestFormat, body))
		if err != nil {
			return
		}
		for _, c := range m.Collections {
			for _, file := range c.Files {
				if !filepath.IsLocal(file.Name) || strings.Contains(file.Name, "/") {
					t.Errorf("a file may be named %q", file.Name)
				}
			}
		}
		for c := range m.chunks {
			if name := m.chunkName(*c); strings.ContainsAny(name, "./") || c.Size <= 0 || c.Size > chunkBytes {
				t.Errorf("a chunk may be %q, of %d bytes", name, c.Size)
			}
		}
		if again, err := parseManifest(path, encode(kindManifest, m.format, m)); err != nil || !bytes.Equal(encode(kindManifest, m.format, again), encode(kindManifest, m.format, m)) {
			t.Errorf("written and read again, it differs: %v", err)
		}
	})
}

func FuzzRecord(f *testing.F) {
	const key = "backups/sample_sample"
	_, body, _ := bytes.Cut(bytes.TrimSpace(must(os.ReadFile(filepath.Join(format1, key)))), []byte("\n"))
	f.Add(body)
	f.Add(bytes.Replace(body, []byte(testCluster), []byte(".."), 1))
	f.Add(bytes.Replace(body, []byte(`["`), []byte(`["../`), 1))
	f.Fuzz(func(t *testing.T, body []byte) {
		if r, err := parseRecord(key, sealed(kindRecord, firstFormat, body)); err == nil && strings.ContainsAny(r.ClusterID+strings.Join(r.Manifests, ""), "./") {
			t.Errorf("a record may be %+v", r)
		}
	})
}

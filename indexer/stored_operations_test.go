package indexer_test

import (
	"encoding/json"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

var writeOperations = flag.String("write-operations", "", "write a volume with operations, and its ETags, to this new directory under testdata")

// storedSources is what fillByOperations leaves.
var storedSources = map[string]string{"a": `{"text":"old river","year":1901}`, "b": `{"text":"new stone"}`, "d": `{"id":"d","text":"new bread"}`}

// fillByOperations leaves versions and a session's results in a checkpoint and a store file, and further operations in the log.
func fillByOperations(t *testing.T, dir string) {
	s := start(t, standalone(filepath.Join(dir, "volume")))
	s.write(201, "PUT "+bookA, `{"text":"old river"}`)
	s.write(201, "PUT "+books+"/documents/b", `{"text":"old stone"}`)
	gone := s.write(201, "PUT "+books+"/documents/c", `{"text":"old house"}`)
	s.write(200, "PATCH "+bookA, `{"year":1901}`)
	s.do(200, "POST "+books+"/merge?wait=done", nil)
	s.write(200, "POST "+books+"/operations", strings.Join([]string{
		`{"action":"update","id":"b","document":{"text":"new stone"}}`, `{"action":"update","id":"a","document":{"year":1901}}`,
		`{"action":"create","id":"a","document":{}}`, `{"action":"index","id":"a","document":{},"ifVersion":1}`,
	}, "\n"))
	s.write(200, "DELETE "+books+"/documents/c", "", "If-Match", gone)
	s.feed(storedSources["d"])
	tags := map[string]string{}
	for id, source := range storedSources {
		tags[id] = s.holds(id, source)
	}
	s.stop()
	encoded, _ := json.Marshal(tags) // Strings always encode.
	// Indexes have test data of their own, and are rebuilt from the store.
	if err := errors.Join(os.WriteFile(filepath.Join(dir, "etags.json"), encoded, 0o600), os.RemoveAll(filepath.Join(dir, "volume", "indexes"))); err != nil {
		t.Fatal(err)
	}
}

func TestAStoredVolumeWithOperationsKeepsItsVersions(t *testing.T) {
	if *writeOperations != "" {
		fillByOperations(t, filepath.Join("testdata", *writeOperations))
	}
	dir := t.TempDir()
	var tags map[string]string
	encoded, err := os.ReadFile("testdata/operations-2/etags.json")
	if err := errors.Join(err, json.Unmarshal(encoded, &tags), os.CopyFS(dir, os.DirFS("testdata/operations-2/volume"))); err != nil {
		t.Fatal(err)
	}
	s := start(t, standalone(dir))
	for id, source := range storedSources {
		if tag := s.holds(id, source); tag == "" || tag != tags[id] {
			t.Errorf("%s has the ETag %s, and had %s", id, tag, tags[id])
		}
	}
	s.write(200, "PATCH "+bookA+"?wait=visible", `{"year":1902}`, "If-Match", tags["a"])
	s.finds("sort=id", "a b d")
}

package indexer_test

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/client"
)

var writeMappings = flag.String("write-mappings", "", "write a volume with aliases and changed fields to this new directory under testdata")

// fillWithMappings leaves a changed field and an alias in the checkpoint, and another alias in the log after it.
func fillWithMappings(s *server) {
	s.do(200, "PUT "+books, strings.NewReader(`{"fields":[{"name":"text","type":"text","language":"en"},
		{"name":"text.keyword","type":"keyword","parent":"text"},{"name":"sold","type":"date","format":"dd/MM/yyyy"}]}`))
	s.feed(`{"id":"a","text":"running rivers","code":"10","sold":"31/01/2024"}` + "\n" + `{"id":"b","text":"stones","code":"9"}`)
	s.do(200, "PUT "+books+"?rebuild=true", strings.NewReader(`{"fields":[{"name":"code","type":"integer"}]}`))
	for ask[client.RebuildStatus](s, 200, "GET "+books+"/rebuild", "").Running {
		time.Sleep(10 * time.Millisecond)
	}
	s.do(200, "POST /v1/aliases", strings.NewReader(`{"set":[{"name":"saved","collections":["books"]}]}`))
	s.do(200, "POST "+books+"/merge?wait=done", nil)
	s.do(200, "POST /v1/aliases", strings.NewReader(`{"set":[{"name":"logged","collections":["books"]}]}`))
}

func TestAStoredVolumeKeepsItsAliasesAndChangedFields(t *testing.T) {
	if *writeMappings != "" {
		s := start(t, standalone(filepath.Join("testdata", *writeMappings)))
		fillWithMappings(s)
		s.stop()
	}
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/mappings-2")); err != nil {
		t.Fatal(err)
	}
	s := start(t, standalone(dir))
	s.finds("sort=code", "b a")
	s.finds("q=river+AND+sold:2024-01-31+AND+text.keyword:%22running+rivers%22", "a")
	for _, alias := range []string{"saved", "logged"} {
		state := ask[client.ContentIndexState](s, 200, "GET /v1/collections/"+alias+"/state", "")
		if state.CTotalDocuments != 2 || state.CFilteredDocuments != 0 {
			t.Errorf("through the alias %s, the stored index is not found as it was: %+v", alias, state)
		}
	}
}

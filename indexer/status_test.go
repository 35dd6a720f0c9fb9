package indexer_test

import (
	"encoding/xml"
	"fmt"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/client"
)

func (s *server) validStatusXML(want ...string) {
	s.t.Helper()
	document := ask[map[string]string](s, 200, "POST /fsiadm/indexer_info/status", "{}")["result"]
	if err := xml.Unmarshal([]byte(document), new(struct{})); err != nil {
		s.t.Fatalf("%v in\n%s", err, document)
	}
	for _, part := range want {
		if !strings.Contains(document, part) {
			s.t.Errorf("no %s in\n%s", part, document)
		}
	}
}

func TestStateStatusAndMetricsFollowTheLifeCycle(t *testing.T) {
	s := start(t, standalone(t.TempDir()))
	s.feed(`{"id":"a","text":"one two"}` + "\n" + `{"id":"b","text":"three"}` + "\nbad")
	s.feed(`{"id":"a","text":"four"}`)
	state := ask[client.ContentIndexState](s, 200, "GET "+books+"/state", "")
	if state.CWordList != 2 || state.CPersistentIndex != 0 || state.CFreshTest != 2 || state.CFilteredDocuments != 3 || state.CTotalDocuments != 2 {
		t.Errorf("before the merge: %+v", state)
	}
	s.validStatusXML(`state="Standalone"`, `total="2" indexed="2" not_indexed="0"`, `active="2" total="3"`, `status_updates="1"`, `api="3"`)

	state = ask[client.ContentIndexState](s, 200, "POST "+books+"/merge?wait=done", "")
	if state.CWordList != 0 || state.CPersistentIndex != 1 || state.CFreshTest != 0 || state.EState&client.StateMasterMerge != 0 || state.DwIndexSize != 1 || state.CUniqueKeys < 2 {
		t.Errorf("after the merge: %+v", state)
	}
	s.validStatusXML(`active="2" total="2"`)
	s.do(400, "POST /fsiadm/indexer_info/status", nil, "Interface-Version", "4.0")
	s.do(202, "POST "+books+"/merge", nil)
	metrics, _ := s.do(200, "GET /metrics", nil)
	for _, want := range []string{`colonnade_documents{collection="books"} 2`, "colonnade_master 1", `colonnade_http_requests_total{code="200",route="feed"} 2`} {
		if !strings.Contains(metrics, want) {
			t.Errorf("no %s in the metrics", want)
		}
	}
	var indexBytes int
	_, sample, _ := strings.Cut(metrics, `colonnade_index_size_bytes{collection="books"} `)
	if _, err := fmt.Sscan(sample, &indexBytes); err != nil || indexBytes < 1 || indexBytes > 64<<10 || !strings.Contains(metrics, `colonnade_index_size_megabytes{collection="books"} 1`) {
		t.Errorf("an index of two documents has %d bytes, or does not round up to 1 MiB: %v", indexBytes, err)
	}
	paths := ask[struct{ Paths map[string]map[string]any }](s, 200, "GET /openapi.json", "").Paths
	if paths["/v1/collections/{collection}/documents/{id}"]["delete"] == nil || paths["/v1/collections/{collection}/search"]["get"] == nil {
		t.Errorf("the OpenAPI document has %v", paths)
	}
}

package indexer_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer"
)

// patient is the data directory of a stopped indexer, with what it should hold.
type patient struct {
	dir   string
	model map[string]string
	// versions has what each ETag that was handed out stood for, by id.
	versions map[string]map[string]string
	batches  int
}

const patientIDs = 30

// newPatient writes, replaces and deletes documents through an ordered feed. Half of that is in store files and an index, and half only in the log.
func newPatient(t *testing.T) *patient {
	p := &patient{dir: t.TempDir(), model: map[string]string{}, versions: map[string]map[string]string{}}
	s, random := start(t, standalone(p.dir)), rand.New(rand.NewPCG(1, 0))
	s.do(200, "PUT "+books, strings.NewReader(`{"fields":[{"name":"code","type":"keyword"}]}`))
	s.do(201, "PUT "+books+"/documents/first", strings.NewReader(`{"text":"waits for version 2"}`), "If-None-Match", "*")
	for p.batches < 12 {
		var ids, lines []string
		for range 6 {
			id := fmt.Sprint("d", random.IntN(patientIDs))
			p.model[id] = fmt.Sprintf(`{"id":%q,"text":"all %x %x","round%d":%d}`, id, random.Uint64(), random.Uint64(), p.batches, p.batches)
			ids, lines = append(ids, id), append(lines, p.model[id])
		}
		p.batches++
		s.do(200, fmt.Sprintf("POST %s/documents?feed=f&sequence=%d", books, p.batches), strings.NewReader(strings.Join(lines, "\n")))
		for _, id := range ids {
			p.checkVersion(s, id)
		}
		doomed := fmt.Sprint("d", random.IntN(patientIDs))
		s.do(200, "DELETE "+books+"/documents/"+doomed, nil)
		delete(p.model, doomed)
		if p.batches == 6 {
			s.do(200, "POST "+books+"/merge?wait=done", nil)
		}
	}
	s.stop()
	return p
}

// checkVersion returns an id's document, or "". It fails if its ETag has ever stood for another.
func (p *patient) checkVersion(s *server, id string) string {
	s.t.Helper()
	request, _ := http.NewRequestWithContext(s.t.Context(), http.MethodGet, s.url+books+"/documents/"+id, nil)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		s.t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	var body bytes.Buffer
	if _, err := body.ReadFrom(response.Body); err != nil || response.StatusCode != http.StatusOK && response.StatusCode != http.StatusNotFound {
		s.t.Fatalf("%s: status %d: %s %v", id, response.StatusCode, &body, err)
	} else if response.StatusCode == http.StatusNotFound {
		return ""
	}
	document, tag := strings.TrimSpace(body.String()), response.Header.Get("ETag")
	if earlier, known := p.versions[id][tag]; tag == "" || known && earlier != document {
		s.t.Errorf("the version %s of %s was %s, and is now %s", tag, id, earlier, document)
	}
	if p.versions[id] == nil {
		p.versions[id] = map[string]string{}
	}
	p.versions[id][tag] = document
	return document
}

func readTree(t *testing.T, dir string) map[string][]byte {
	files := map[string][]byte{}
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[name], err = os.ReadFile(filepath.Join(dir, name))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// damaged returns a copy in which harm has changed the largest file that matches each pattern.
func (p *patient) damaged(t *testing.T, harm func(data []byte) []byte, patterns ...string) *patient {
	hurt := &patient{dir: t.TempDir(), model: p.model, batches: p.batches, versions: map[string]map[string]string{}}
	for id, tags := range p.versions {
		hurt.versions[id] = maps.Clone(tags)
	}
	if err := os.CopyFS(hurt.dir, os.DirFS(p.dir)); err != nil {
		t.Fatal(err)
	}
	files := readTree(t, hurt.dir)
	for _, pattern := range patterns {
		names, _ := fs.Glob(os.DirFS(hurt.dir), pattern)
		name := slices.MaxFunc(names, func(a, b string) int { return len(files[a]) - len(files[b]) })
		if err := os.WriteFile(filepath.Join(hurt.dir, name), harm(files[name]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return hurt
}

func (p *patient) repair(t *testing.T) indexer.RepairReport {
	t.Helper()
	report, err := indexer.Repair(t.Context(), indexer.RepairConfig{DataDir: p.dir})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// examine starts the indexer, and fails unless each document is right or the report tells of it.
func (p *patient) examine(t *testing.T, report indexer.RepairReport) *server {
	t.Helper()
	s, c, stored := start(t, standalone(p.dir)), report.Collections[0], 0
	for i := range patientIDs {
		id := fmt.Sprint("d", i)
		document := p.checkVersion(s, id)
		if document != "" {
			stored++
		}
		switch lost := slices.Contains(c.Lost, id); {
		case lost && document != "":
			t.Errorf("%s is listed as lost, and is %s", id, document)
		case lost, document == p.model[id], c.Incomplete, slices.Contains(c.Uncertain, id), document == "" && c.LostUnnamed > 0:
		default:
			t.Errorf("%s is %q, want %q; the report is %+v", id, document, p.model[id], report)
		}
	}
	var again []string
	for i := range patientIDs {
		again = append(again, fmt.Sprintf(`{"id":"d%d","text":"again"}`, i))
	}
	s.feed(`{"id":"other"}`)
	if found := ask[client.SearchReply](s, 200, "GET "+books+"/search?q=all&limit=100", "").Hits; len(found) != stored {
		t.Errorf("a search finds %d of %d documents", len(found), stored)
	}
	s.feed(strings.Join(again, "\n"))
	for i := range patientIDs {
		p.checkVersion(s, fmt.Sprint("d", i))
	}
	return s
}

const (
	logFiles   = "log/*.log"
	storeFiles = "stores-*/*/*.store"
)

// garble changes so many bytes from an offset on.
func garble(data []byte, at, count int) []byte {
	for i := at; i < min(len(data), at+count); i++ {
		data[i] ^= byte(0x35 + i%7*0x10)
	}
	return data
}

func TestOneFlippedBitInAnyFileIsRepairedWithNoLoss(t *testing.T) {
	p, random := newPatient(t), rand.New(rand.NewPCG(2, 0))
	flip := func(data []byte) []byte {
		data[random.IntN(1+random.IntN(len(data)))] ^= 1 << random.IntN(8)
		return data
	}
	for _, patterns := range [][]string{{logFiles}, {logFiles}, {storeFiles}, {"checkpoint"}, {"identity", "identity-spare"}, {"indexes/*/*.segment"}, {"indexes/*/manifest"}} {
		for range 2 {
			hurt := p.damaged(t, flip, patterns...)
			report := hurt.repair(t)
			if len(report.Damage) == 0 || !report.Lossless() {
				t.Errorf("%s: %+v", patterns, report)
			}
			hurt.examine(t, report).stop()
		}
	}
}

func TestWiderDamageLosesOnlyWhatTheReportTellsOf(t *testing.T) {
	p, random := newPatient(t), rand.New(rand.NewPCG(3, 0))
	for round := range 16 {
		pattern := []string{logFiles, logFiles, logFiles, storeFiles}[round%4]
		hurt := p.damaged(t, func(data []byte) []byte {
			at := random.IntN(len(data))
			if pattern == storeFiles {
				at = random.IntN(1 + at)
			}
			return garble(data, at, 2+random.IntN(1+random.IntN(300)))
		}, pattern)
		report := hurt.repair(t)
		if c := report.Collections[0]; int(c.Documents) < len(p.model)/2 && pattern == logFiles {
			t.Errorf("round %d: only %d documents of %d are kept: %+v", round, c.Documents, len(p.model), report)
		}
		hurt.examine(t, report).stop()
	}
}

// inEntry garbles the log a number of bytes before the end of the entry that has a text.
func inEntry(text string, beforeEnd int) func([]byte) []byte {
	return func(data []byte) []byte {
		// The records follow a header of 12 bytes. Each is a frame of 16, which starts with the size of the rest.
		for start := 12; start < len(data); {
			end := start + 16 + int(binary.LittleEndian.Uint32(data[start:]))
			if bytes.Contains(data[start:end], []byte(text)) {
				return garble(data, end-beforeEnd, 4)
			}
			start = end
		}
		panic("no entry has " + text)
	}
}

func TestARepairKeepsTheEntriesAfterALostOneAndNamesItsDocuments(t *testing.T) {
	p := newPatient(t)
	hurt := p.damaged(t, inEntry(`"feed":"f","sequence":11,`, 8), logFiles)
	if _, err := indexer.Start(t.Context(), standalone(hurt.dir)); err == nil || !strings.Contains(err.Error(), "colonnade repair --data "+hurt.dir) || strings.Contains(err.Error(), "master") {
		t.Fatalf("the start gave %v", err)
	}
	before := readTree(t, hurt.dir)
	dry, err := indexer.Repair(t.Context(), indexer.RepairConfig{DataDir: hurt.dir, DryRun: true})
	if err != nil || !maps.EqualFunc(before, readTree(t, hurt.dir), bytes.Equal) {
		t.Fatalf("the dry run has changed files: %v", err)
	}

	report := hurt.repair(t)
	dry.Kept = report.Kept
	if diff := cmp.Diff(dry, report); diff != "" {
		t.Errorf("the dry run and the repair differ: %s", diff)
	}
	c, batch11 := report.Collections[0], 0
	for id, document := range p.model {
		if strings.Contains(document, "round10") {
			batch11++
		} else if slices.Contains(c.Lost, id) {
			t.Errorf("%s is lost, though it is from another batch", id)
		}
	}
	if report.LostEntries != 1 || len(c.Lost) == 0 || len(c.Lost)+c.LostUnnamed < batch11 || int(c.Documents) != 1+len(p.model)-batch11 {
		t.Errorf("%d documents were last written in the lost batch: %+v", batch11, report)
	}
	kept := readTree(t, report.Kept)
	for name, content := range before {
		if strings.HasPrefix(name, "log/") && !bytes.Equal(kept["replaced/"+name], content) {
			t.Errorf("%s is not kept", name)
		}
	}
	var outdated struct{ ID string }
	if err := json.NewDecoder(bytes.NewReader(kept["outdated.jsonl"])).Decode(&outdated); err != nil || !strings.HasPrefix(outdated.ID, "d") {
		t.Errorf("no older version is kept: %v", err)
	}
	if again := hurt.repair(t); len(again.Damage) > 0 || again.Kept != "" {
		t.Errorf("a second repair found %+v", again)
	}
	s := hurt.examine(t, report)
	s.do(200, fmt.Sprintf("POST %s/documents?feed=f&sequence=%d", books, p.batches+1), strings.NewReader(`{"id":"next"}`))
	if _, err := indexer.Repair(t.Context(), indexer.RepairConfig{DataDir: hurt.dir}); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("the repair of a running indexer gave %v", err)
	}
}

func TestALostDeclarationCostsNoDocument(t *testing.T) {
	dir := t.TempDir()
	s := start(t, standalone(dir))
	s.feed(`{"id":"a","text":"old river"}`)
	s.feed(`{"id":"b","year":1850}`)
	s.stop()
	hurt := (&patient{dir: dir}).damaged(t, inEntry(`"name":"text"`, 8), logFiles)
	if report := hurt.repair(t); !report.Collections[0].Incomplete || report.Collections[0].Documents != 2 {
		t.Errorf("%+v", report)
	}
	s = start(t, standalone(hurt.dir))
	s.feed(`{"id":"c"}`)
	s.finds("q=river+OR+year:1850&sort=id", "a b")
}

func TestRecordsThatAreGoneArePutTogetherFromWhatIsLeft(t *testing.T) {
	p := newPatient(t)
	for _, patterns := range [][]string{{"checkpoint"}, {"identity", "identity-spare"}} {
		hurt := p.damaged(t, func(data []byte) []byte { return make([]byte, len(data)) }, patterns...)
		report := hurt.repair(t)
		if c := report.Collections[0]; c.Name != "books" || int(c.Documents) != 1+len(p.model) || c.Incomplete || len(c.Lost)+len(c.Uncertain) > 0 {
			t.Errorf("%s: %+v", patterns, report)
		}
		s := hurt.examine(t, report)
		s.do(200, fmt.Sprintf("POST %s/documents?feed=f&sequence=%d", books, p.batches+1), strings.NewReader(`{"id":"next"}`))
		s.stop()
	}
}

func TestDamageToLogThatACheckpointCoversLosesNothing(t *testing.T) {
	dir := t.TempDir()
	s := start(t, standalone(dir))
	s.feed(`{"id":"a","text":"old river"}`)
	log := readTree(t, filepath.Join(dir, "log"))
	s.do(200, "POST "+books+"/merge?wait=done", nil)
	s.stop()
	// The log's first file comes back, as if it had not been dropped yet.
	for name, content := range log {
		if _, err := os.Stat(filepath.Join(dir, "log", name)); err != nil {
			if err := os.WriteFile(filepath.Join(dir, "log", name), content, 0o600); err != nil {
				t.Fatal(err)
			}
		}
	}
	hurt := (&patient{dir: dir}).damaged(t, inEntry(`"session"`, 8), logFiles)
	if report := hurt.repair(t); len(report.Damage) == 0 || !report.Lossless() {
		t.Errorf("%+v", report)
	}
	start(t, standalone(hurt.dir)).finds("q=river", "a")
}

func TestAVolumeOfTheFirstReleaseIsRepaired(t *testing.T) {
	hurt := (&patient{dir: "testdata/volume-1"}).damaged(t, func(data []byte) []byte { return garble(data, len(data)-40, 8) }, "stores-*/*/*.store")
	if report := hurt.repair(t); len(report.Damage) == 0 || !report.Lossless() {
		t.Errorf("%+v", report)
	}
	s := start(t, standalone(hurt.dir))
	s.feed(`{"id":"g"}`)
	s.finds("sort=id", "a b d e f g")
}

package child

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/colonnade-search/colonnade/internal/filter"
)

var (
	// shared serves all tests, so that PDFium is compiled once for them.
	shared *filter.Pool
	// scratch is its cache, and has the samples.
	scratch string
)

func TestMain(m *testing.M) {
	ServeIfAsked()
	var err error
	if scratch, err = os.MkdirTemp("", "filters"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	shared = filter.NewPool(filter.Config{Command: []string{os.Args[0], Argument}, CacheDir: scratch, Timeout: 2 * time.Minute})
	code := m.Run()
	shared.Close()
	_ = os.RemoveAll(scratch)
	os.Exit(code)
}

func through(t *testing.T, pool *filter.Pool, name, content string) (filter.Result, error) {
	t.Helper()
	file, err := os.CreateTemp(t.TempDir(), "")
	if err == nil {
		_, err = file.WriteString(content)
	}
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	return pool.Filter(t.Context(), file, name)
}

func read(t *testing.T, name, content string) filter.Result {
	t.Helper()
	got, err := through(t, shared, name, content)
	if err != nil {
		t.Fatalf("%s, %.60q: %v", name, content, err)
	}
	return got
}

func expect(t *testing.T, name, content string, want filter.Result) {
	t.Helper()
	if diff := cmp.Diff(want, read(t, name, content)); diff != "" {
		t.Errorf("%s (-want +got):\n%s", name, diff)
	}
}

// expectWords compares texts without regard to which white space is between their words.
func expectWords(t *testing.T, name string, words map[string]string) {
	t.Helper()
	for content, want := range words {
		if got := strings.ReplaceAll(read(t, name, content).Text, "\n", " "); got != want {
			t.Errorf("%.200q:\n got %.200q\nwant %.200q", content, got, want)
		}
	}
}

func expectBad(t *testing.T, name, content, reason string) {
	t.Helper()
	got, err := through(t, shared, name, content)
	if !filter.IsBad(err) || !strings.Contains(err.Error(), reason) {
		t.Errorf("%s: got %.60q, %v; want a bad file: %s", name, got.Text, err, reason)
	}
}

func TestTheContentDecidesTheFormatBeforeTheName(t *testing.T) {
	for _, test := range []struct{ name, content, contentType, text string }{
		{"README", "one  two\r\n\r\nthree\x00", plainType, "one two\nthree"},
		{"a.log", "\x1b[1;32mhigh\x1b[0m wa\x1b[31m\x1b[Kter\x1b[2Cat\x1bnoon [1m", plainType, "high water at noon [1m"},
		{"empty.docx", "", plainType, ""},
		{"a.txt", "BMW and *more*", plainType, "BMW and *more*"},
		{"A.MD", "BMW and *more*", markdownType, "BMW and more"},
		{"a.txt", "\n<!-- saved -->\n<!DOCTYPE HTML><p>page", htmlType, "page"},
		{"a.xls", "<html><td>1<td>2", htmlType, "1 2"},
		{"a.pdf", "<html>Not found", htmlType, "Not found"},
		{"a.HTM", "a <b>fragment", htmlType, "a fragment"},
		{"a.html", `<?xml version="1.0"?><div>one<br><![CDATA[two]]>`, htmlType, "one\ntwo"},
		{"a.config", `<?xml version="1.0"?><list>one</list>`, xmlType, "one"},
		{"a.txt", "A file starts with %PDF-1.7.", plainType, "A file starts with %PDF-1.7."},
		{"memo.txt", "From: us\nSubject: tea\n\nat four", plainType, "From: us\nSubject: tea\nat four"},
		{"1700000000.M1", "From: us\nMessage-ID: <1@example.org>\n\nat four", mailType, "us\nat four"},
		{"a.png", "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x00\x01", "image/png", ""},
		{"a.txt", "\x00\x01\x02\x03\xff\x00\x00\x04words", binaryType, ""},
		{"a.rtf", `{\rtf1 words}`, "application/rtf", ""},
		{"a.zip", zipOf(t, "a.txt", "words"), zipType, ""},
	} {
		if got := read(t, test.name, test.content); got.ContentType != test.contentType || got.Text != test.text {
			t.Errorf("%s, %.40q: got %s, %q; want %s, %q", test.name, test.content, got.ContentType, got.Text, test.contentType, test.text)
		}
	}
	expectBad(t, "a.PDF", strings.Repeat("\x00", 100), "its name ends in .pdf, but its content is application/octet-stream")
}

// checkInProcess is for fuzzing, which sees no coverage in a child. PDF has no Go code of ours to steer by.
func checkInProcess(t *testing.T, extension string, content []byte) {
	got, err := new(filters).handle(filter.Job{
		Content: io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))), Extension: extension,
		SetUp: func(func() error) error { return filter.Bad("no PDF here") },
	})
	if err != nil && !filter.IsBad(err) {
		t.Errorf("%v would be retried for ever", err)
	}
	checkLimits(t, got)
}

func FuzzAnyFileGivesAResultOrAReason(f *testing.F) {
	f.Add(".md", []byte("---\ntitle: a: b\n---\n\x1b[1m> - [a](<b"))
	f.Add(".eml", []byte(strings.ReplaceAll(mixed("\nbody", attachment("a.eml", message)), "\n", "\r")))
	f.Add(".docx", []byte(openXML(f, "<document><p><t>a</t></p></document>")))
	for extension, content := range map[string]string{
		".html": page, ".md": notes, ".xml": feed, ".eml": message, ".mbox": "From a Mon Jan  1 00:00:00 2001\n" + message, ".txt": "\xff\xfea\x00",
	} {
		f.Add(extension, []byte(content))
		f.Add(extension, []byte(content[:len(content)/2]))
	}
	f.Fuzz(checkInProcess)
}

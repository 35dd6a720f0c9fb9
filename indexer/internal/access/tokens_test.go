package access

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const first, second = "first-secret-0123456789", "second-secret-0123456789"

func TestTokensFollowTheirFiles(t *testing.T) {
	dir := t.TempDir()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	write := func(name, content string) { must(os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600)) }
	write("Read.txt", first)
	write("notes", second)
	var log strings.Builder
	tokens, err := LoadTokens(dir, slog.New(slog.NewTextHandler(&log, nil)))
	must(err)
	expect := func(polls int, secret string, role Role, collection string, want bool) {
		t.Helper()
		for range polls {
			tokens.poll()
		}
		if got := tokens.Lookup(secret).Allow(role, collection); got != want {
			t.Errorf("%s as %s in %q: %t, want %t", secret, role, collection, got, want)
		}
	}
	expect(0, first, Read, "", true)
	expect(0, first, Write, "books", false)
	expect(0, second, Read, "", false)
	expect(0, "", Read, "", false)

	// A file that is caught before its collections are written grants nothing.
	write("admin.books", second+"\n")
	expect(1, second, Admin, "", false)
	write("admin.books", second+"\nbooks")
	expect(1, second, Admin, "", false)
	expect(1, second, Admin, "books", true)
	expect(0, second, Read, "", false)

	// A token in two files has both grants, and no mix of them.
	write("read.all", second)
	expect(2, second, Read, "", true)
	expect(0, second, Write, "notes", false)

	// A bad file keeps its token, and does not hold up the removal of another.
	write("admin.books", second+" books")
	must(os.Remove(filepath.Join(dir, "Read.txt")))
	expect(2, first, Read, "", false)
	expect(5, second, Admin, "books", true)
	if text := log.String(); strings.Count(text, "admin.books") != 1 || strings.Contains(text, "-secret-") {
		t.Errorf("the log is:\n%s", text)
	}

	must(os.Rename(dir, dir+".away"))
	expect(2, second, Admin, "books", true)
	must(os.Mkdir(dir, 0o700))
	expect(2, second, Read, "books", false)
}

func FuzzCertificates(f *testing.F) {
	block := "-----BEGIN CERTIFICATE-----\nMAA=\n-----END CERTIFICATE-----\n"
	for _, seed := range []string{"", block, block[:40], "\xff\xfe-\x00", strings.ReplaceAll(block, "CERTIFICATE", "PRIVATE KEY")} {
		f.Add([]byte(seed), []byte(seed), []byte(seed))
	}
	f.Fuzz(func(t *testing.T, certificate, key, ca []byte) {
		c := &Certificates{name: "demo.default.svc"}
		if err := c.take(snapshot{"tls.crt": {data: certificate}, "tls.key": {data: key}, "ca.crt": {data: ca}}); err == nil || c.current.Load() != nil {
			t.Error("made-up files were taken")
		}
	})
}

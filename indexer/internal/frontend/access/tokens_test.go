package access

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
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

func TestTokensAreHeldToTheirLimits(t *testing.T) {
	dir := t.TempDir()
	write := func(name, content string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	files := []struct {
		token     string
		size      int
		complaint string
	}{
		{token: strings.Repeat("a", 16)}, {token: strings.Repeat("b", 4096)}, {token: first, size: 128 << 10},
		{strings.Repeat("c", 15), 0, "16 to 4096 characters"}, {strings.Repeat("d", 4097), 0, "16 to 4096 characters"},
		{second, 128<<10 + 1, "larger than 128 KiB"}, {strings.Repeat("e", 16), 1<<20 + 1, "larger than 1 MiB"},
	}
	for i := range 1024 {
		content := fmt.Sprintf("%016d", i)
		if i < len(files) {
			content = files[i].token + strings.Repeat("\n", max(files[i].size-len(files[i].token), 0))
		}
		write(fmt.Sprint("read.", i), content)
	}
	var log strings.Builder
	logger := slog.New(slog.NewTextHandler(&log, nil))
	tokens, err := LoadTokens(dir, logger)
	if err != nil {
		t.Fatal(err)
	}
	for i, file := range files {
		logged := regexp.MustCompile(fmt.Sprintf(`read\.%d\\": [^\\]*%s`, i, file.complaint)).MatchString(log.String())
		if good := file.complaint == ""; tokens.Lookup(file.token).Allow(Read, "") != good || logged == good {
			t.Errorf("file %d should count: %t. The log is:\n%s", i, good, &log)
		}
	}

	write("admin", second)
	tokens.poll()
	if tokens.poll(); !strings.Contains(log.String(), "more than 1024 files") || len(tokens.Lookup(second)) > 0 || len(tokens.Lookup(first)) == 0 {
		t.Errorf("one file too many changed the tokens, or was not logged:\n%s", &log)
	}
	if _, err := LoadTokens(dir, logger); err == nil || !strings.Contains(err.Error(), "more than 1024 files") {
		t.Errorf("a start with one file too many gave %v", err)
	}
}

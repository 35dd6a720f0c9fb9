package cli

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"testing"
)

func TestServeIndexesItsPaths(t *testing.T) {
	page := file(t, "page.html", "<title>Tides</title><p>the harbour</p>")
	dir := filepath.Dir(page)
	if err := os.WriteFile(dir+"/page.tmp", []byte("harbour"), 0o600); err != nil {
		t.Fatal(err)
	}
	url := serve(t, dir, dir+"/.", "--exclude", "*.tmp")
	colonnade(t, "files", "--wait", url).expect(t, 0, "1 file, 0 with a problem, 0 waiting", dir, "watched")
	colonnade(t, "search", "files", "+harbour +title:tides", "-o", "json", url).expect(t, 0, page)
	colonnade(t, "files", "--scan", "--path", dir+"-other", url).expect(t, exitFailed, "within a location")
	if err := os.Rename(dir, dir+"-other"); err != nil {
		t.Fatal(err)
	}
	colonnade(t, "files", "--scan", "--full", "--wait", url).expect(t, exitFailed, "1 file", "not scanned", "cannot be scanned: no such file")
}

func TestFilesThatCannotBeFoundYetHaveTheExitCodeOfAFeed(t *testing.T) {
	server := mock(t, func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `{"files": 1, "notVisible": "indexing is suspended"}`)
	})
	colonnade(t, "files", "--wait", server).expect(t, exitNotVisible, "1 file", "cannot all be found yet: indexing is suspended")
}

func TestServeRefusesAPathBehindALinkInAnother(t *testing.T) {
	dir, target := t.TempDir(), t.TempDir()
	if err := os.Symlink(target, dir+"/link"); err != nil {
		t.Fatal(err)
	}
	colonnade(t, "serve", "--data", t.TempDir(), "--listen", "127.0.0.1:0", dir, dir+"/link").expect(t, exitUsage, "behind a link", target)
}

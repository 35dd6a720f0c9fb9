package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/colonnade-search/colonnade/internal/extract/child"
)

// TestMain lets serve start this binary as its filter.
func TestMain(m *testing.M) {
	child.ServeIfAsked()
	m.Run()
}

func TestServeIndexesItsPaths(t *testing.T) {
	page := file(t, "page.html", "<title>Tides</title><p>the harbour</p>")
	dir := filepath.Dir(page)
	if err := os.WriteFile(dir+"/page.tmp", []byte("harbour"), 0o600); err != nil {
		t.Fatal(err)
	}
	url := serve(t, dir, dir+"/.", "--exclude", "*.tmp")
	colonnade(t, "files", "--wait", url).expect(t, 0, "1 file, 0 with a problem, 0 waiting", dir, "watched")
	for deadline := time.Now().Add(time.Minute); !strings.Contains(colonnade(t, "search", "files", "+harbour +title:tides", "-o", "json", url).stdout, page); {
		if time.Sleep(10 * time.Millisecond); time.Now().After(deadline) {
			t.Fatal("the page is not found")
		}
	}
	colonnade(t, "files", "--scan", "--path", dir+"-other", url).expect(t, exitFailed, "within a location")
	if err := os.Rename(dir, dir+"-other"); err != nil {
		t.Fatal(err)
	}
	colonnade(t, "files", "--scan", "--full", "--wait", url).expect(t, exitFailed, "1 file", "not scanned", "cannot be scanned: no such file")
}

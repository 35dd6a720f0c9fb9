package child

import (
	"os"
	"testing"

	"github.com/colonnade-search/colonnade/internal/filter"
)

func TestMain(m *testing.M) {
	ServeIfAsked()
	os.Exit(m.Run())
}

func TestPlainTextComesBackFromAChild(t *testing.T) {
	pool := filter.NewPool(filter.Config{Command: []string{os.Args[0], Argument}})
	defer pool.Close()
	path := t.TempDir() + "/a.txt"
	_ = os.WriteFile(path, []byte("one  two\r\n"), 0o600)
	file, _ := os.Open(path)
	if got, err := pool.Filter(t.Context(), file, path); err != nil || got.Text != "one two" {
		t.Fatal(got, err)
	}
}

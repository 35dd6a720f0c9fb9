package localcluster

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

const startTimeout = 2 * time.Minute

// New starts a cluster that ends with the test. Binary and Dir may be left
// empty. If the test fails, the end of each member's log is printed.
func New(t testing.TB, cfg Config) *Cluster {
	t.Helper()
	if cfg.Binary == "" {
		cfg.Binary = Binary(t)
	}
	if cfg.Dir == "" {
		cfg.Dir = t.TempDir()
	}
	ctx, cancel := context.WithTimeout(t.Context(), startTimeout)
	defer cancel()
	c, err := Start(ctx, cfg)
	if err != nil {
		t.Fatal(err)
	}
	closeWith(t, c.All)
	return c
}

// NewStandalone is [New] for "colonnade serve".
func NewStandalone(t testing.TB, args ...string) *Member {
	t.Helper()
	binary := Binary(t)
	ctx, cancel := context.WithTimeout(t.Context(), startTimeout)
	defer cancel()
	m, err := Serve(ctx, binary, t.TempDir(), args...)
	if err != nil {
		t.Fatal(err)
	}
	closeWith(t, func() []*Member { return []*Member{m} })
	return m
}

func closeWith(t testing.TB, members func() []*Member) {
	t.Cleanup(func() {
		for _, m := range members() {
			m.Close()
		}
		if t.Failed() {
			for _, m := range members() {
				t.Logf("the log of %s ends:\n%s", m.Name, m.LogTail(40))
			}
		}
	})
}

// Binary returns the path of colonnade, which it builds once for all the
// tests of a package. $COLONNADE_BINARY names one to use in its place.
func Binary(t testing.TB) string {
	t.Helper()
	if path := os.Getenv("COLONNADE_BINARY"); path != "" {
		return path
	}
	path, err := buildOnce()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

var buildOnce = sync.OnceValues(func() (string, error) { return Build("colonnade") })

// Root returns the directory of the module.
func Root() (string, error) {
	goMod, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return "", fmt.Errorf("finding the module: %w", err)
	}
	return filepath.Dir(strings.TrimSpace(string(goMod))), nil
}

// Build builds colonnade under a name, with further flags for go build, and returns its path.
func Build(name string, flags ...string) (string, error) {
	root, err := Root()
	if err != nil {
		return "", err
	}
	// go test reuses a result until a file or directory that the test opened
	// changes. It cannot see what the build below reads.
	for _, source := range []string{"go.mod", "api", "client", "cmd", "controllers", "indexer", "internal"} {
		if err := filepath.WalkDir(filepath.Join(root, source), func(_ string, _ fs.DirEntry, err error) error { return err }); err != nil {
			return "", err
		}
	}

	// Packages that are tested side by side share one file, and so one run of the linker.
	dir := filepath.Join(root, ".cache", "test")
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return "", err
	}
	lock, err := os.Open(dir)
	if err != nil {
		return "", err
	}
	defer func() { _ = lock.Close() }()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return "", fmt.Errorf("locking %s: %w", dir, err)
	}
	binary := filepath.Join(dir, name)
	build := exec.Command("go", slices.Concat([]string{"-C", root, "build", "-ldflags=-s -w", "-o", binary}, flags, []string{"./cmd/colonnade"})...)
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building colonnade: %w\n%s", err, output)
	}
	return binary, nil
}

// ReserveAddress returns an address that a process may listen on, and that none is given by chance until the test ends.
func ReserveAddress(t testing.TB) string {
	t.Helper()
	var holder Member
	address, err := holder.reservePort()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(holder.releasePorts)
	return address
}

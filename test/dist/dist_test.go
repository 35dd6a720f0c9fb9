//go:build e2e

// Package dist tests what `make dist` writes, and `go install`, outside the checkout.
// The image, the charts and install.yaml need a Kubernetes: test/e2e installs from them.
package dist

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/colonnade-search/colonnade/test/localcluster"
)

var (
	release = flag.String("release", "", "a copy of what `make dist` wrote")
	version = flag.String("version", "", "its version")
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// shell runs programs in one directory, with further variables.
type shell struct {
	*testing.T
	dir string
	env []string
}

func (s shell) try(program string, args ...string) (string, error) {
	command := exec.CommandContext(s.Context(), program, args...)
	var complaints strings.Builder
	command.Dir, command.Env, command.Stderr = s.dir, append(os.Environ(), s.env...), &complaints
	out, err := command.Output()
	if err != nil {
		err = fmt.Errorf("%s %v: %w\n%s%s", program, args, err, out, &complaints)
	}
	return strings.TrimSpace(string(out)), err
}

func (s shell) run(program string, args ...string) string {
	s.Helper()
	out, err := s.try(program, args...)
	must(s.T, err)
	return out
}

func checkout(t *testing.T) shell {
	root, err := localcluster.Root()
	must(t, err)
	return shell{T: t, dir: root}
}

// wantWorking has a binary tell its version, serve, feed and search.
func wantWorking(t *testing.T, binary, version string) {
	s := shell{T: t, dir: t.TempDir()}
	if got := s.run(binary, "version"); !strings.HasPrefix(got, "colonnade "+version+" ") {
		t.Errorf("it says %q, and should be %s", got, version)
	}
	server, err := localcluster.Serve(t.Context(), binary, t.TempDir())
	must(t, err)
	defer server.Close()
	must(t, os.WriteFile(filepath.Join(s.dir, "books.csv"), []byte("id,text\nmoby,Call me Ishmael\nbleak,Fog everywhere\n"), 0o600))
	s.run(binary, "feed", "books", "books.csv", "--url", server.URL)
	if got := s.run(binary, "search", "books", "fog", "--url", server.URL); !strings.Contains(got, "bleak") || strings.Contains(got, "moby") {
		t.Errorf("the search printed:\n%s", got)
	}
}

func TestChecksumsCoverEveryFile(t *testing.T) {
	t.Parallel()
	checked := shell{t, *release, []string{"LC_ALL=C"}}.run("sha256sum", "--check", "--strict", "SHA256SUMS")
	files, err := os.ReadDir(*release)
	must(t, err)
	for _, file := range files {
		if file.Name() != "SHA256SUMS" && !strings.Contains(checked, file.Name()+": OK") {
			t.Errorf("%s has no checksum", file.Name())
		}
	}
}

func TestPackagedBinaryWorksAndComesWithItsLicences(t *testing.T) {
	t.Parallel()
	s, name := shell{T: t, dir: t.TempDir()}, fmt.Sprintf("colonnade-%s-%s-%s", *version, runtime.GOOS, runtime.GOARCH)
	s.run("tar", "-xzf", filepath.Join(*release, name+".tar.gz"))
	binary := filepath.Join(s.dir, name, "colonnade")
	wantWorking(t, binary, *version)

	licences := s.run("cat", name+"/LICENSE", name+"/NOTICES")
	_, modules, found := strings.Cut(s.run("go", "version", "-m", binary), "\tdep\t")
	if !found {
		t.Fatal("the binary lists no module")
	}
	for module := range strings.SplitSeq(modules, "\tdep\t") {
		if path := strings.Fields(module)[0]; !strings.Contains(licences, "==== "+path+": ") {
			t.Errorf("NOTICES has no licence for %s", path)
		}
	}
}

func TestBadReleaseIsRefusedBeforeAnythingCompiles(t *testing.T) {
	t.Parallel()
	for setting, want := range map[string]string{
		"VERSION=1.2":                      "must be like v1.2.3",
		"VERSION=v1.2.3+build":             "must be like v1.2.3",
		"VERSION=v1.2.3-01":                "must be like v1.2.3",
		"REPOSITORY=team/colonnade":        "must be like registry.example.com/colonnade",
		"REPOSITORY=localhost/colonnade:1": "with no tag",
		"PLATFORMS=windows/amd64":          "takes linux or darwin",
		"PLATFORMS=darwin/arm64":           "needs a Linux platform",
	} {
		if _, err := checkout(t).try("make", "dist", setting); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want a refusal with %q", setting, err, want)
		}
	}
}

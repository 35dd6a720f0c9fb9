package main

import (
	"archive/tar"
	"bytes"
	"io"
	"log"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-containerregistry/pkg/authn"
	"github.com/google/go-containerregistry/pkg/name"
	"github.com/google/go-containerregistry/pkg/registry"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/layout"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"github.com/google/go-containerregistry/pkg/v1/validate"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// newJob builds an empty program for each architecture.
func newJob(t *testing.T, imageName string, architectures ...string) job {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "main.go"), []byte("package main\nfunc main() {}\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	j := job{name: imageName, archive: filepath.Join(dir, "dist", "image.tar"), keychain: authn.NewMultiKeychain()}
	for _, arch := range architectures {
		build := exec.CommandContext(t.Context(), "go", "build", "-o", arch, "main.go")
		build.Dir, build.Env = dir, append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux", "GOARCH="+arch)
		if out, err := build.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		j.binaries = append(j.binaries, filepath.Join(dir, arch))
	}
	return j
}

func TestArchiveAndRegistryHoldEachBinaryAsEntryPoint(t *testing.T) {
	server := httptest.NewServer(registry.New(registry.Logger(log.New(io.Discard, "", 0))))
	defer server.Close()
	architectures := []string{"arm64", "amd64"}
	j := newJob(t, server.Listener.Addr().String()+"/team/colonnade:1", architectures...)
	j.push = true
	if err := j.run(); err != nil {
		t.Fatal(err)
	}

	tag, dir := must(name.NewTag(j.name)), t.TempDir()
	must(exec.CommandContext(t.Context(), "tar", "-xf", j.archive, "-C", dir).Output())
	archive := must(layout.ImageIndexFromPath(dir))
	entry := must(archive.IndexManifest()).Manifests[0]
	if err := validate.Index(archive); err != nil || entry.Annotations["io.containerd.image.name"] != j.name {
		t.Errorf("the archive has %+v: %v", entry, err)
	}
	if must(remote.Head(tag)).Digest != entry.Digest || must(must(packAll(j.binaries)).Digest()) != entry.Digest {
		t.Error("the pushed image, the archive and a second packing differ")
	}
	for i, arch := range architectures {
		pushed := must(remote.Image(tag, remote.WithPlatform(v1.Platform{OS: "linux", Architecture: arch})))
		config := must(pushed.ConfigFile())
		if config.Architecture != arch || config.Config.User != "65532:65532" || !slices.Equal(config.Config.Entrypoint, []string{"/colonnade"}) {
			t.Errorf("the configuration for %s is %+v", arch, config)
		}
		files := tar.NewReader(mutate.Extract(pushed))
		header := must(files.Next())
		if header.Name != "colonnade" || header.Mode != 0o755 || !bytes.Equal(must(io.ReadAll(files)), must(os.ReadFile(j.binaries[i]))) {
			t.Errorf("the first file for %s is not its binary: %+v", arch, header)
		}
	}
}

func TestArchiveOfOneArchitectureIsAlsoInDockersFormat(t *testing.T) {
	j := newJob(t, "localhost/colonnade:dev", "arm64")
	if err := j.run(); err != nil {
		t.Fatal(err)
	}
	archived := must(tarball.ImageFromPath(j.archive, new(must(name.NewTag(j.name)))))
	if must(archived.Digest()) != must(must(pack(j.binaries[0])).Digest()) {
		t.Error("manifest.json leads to another image")
	}
}

func TestBadInputIsRefused(t *testing.T) {
	for want, change := range map[string]func(*job){
		`"colonnade:1" is not a name`:         func(j *job) { j.name = "colonnade:1" },
		`"team/colonnade:1" is not a name`:    func(j *job) { j.name = "team/colonnade:1" },
		`"localhost/colonnade" is not a name`: func(j *job) { j.name = "localhost/colonnade" },
		"not a Linux binary":                  func(j *job) { j.binaries[0] = "main.go" },
		"are both for arm64":                  func(j *job) { j.binaries = append(j.binaries, j.binaries[0]) },
	} {
		j := newJob(t, "localhost/colonnade:dev", "arm64")
		change(&j)
		if err := j.run(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %s", err, want)
		}
	}
}

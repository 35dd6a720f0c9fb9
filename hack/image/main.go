// Command image packs static binaries, one for each architecture, as a container
// image, with no container engine. It writes an OCI archive, and can push the
// image to the registry in its name.
package main

import (
	"archive/tar"
	"bytes"
	"debug/elf"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/google/go-containerregistry/pkg/authn"
	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"github.com/google/go-containerregistry/pkg/v1/types"
)

// The Dockerfile says the same. The user is a number, so that the kubelet can tell that it is not root.
const (
	entryPoint = "colonnade"
	user       = "65532:65532"
)

type job struct {
	binaries      []string
	name, archive string
	push          bool
	keychain      authn.Keychain
}

func main() {
	j := job{keychain: authn.DefaultKeychain}
	flag.StringVar(&j.name, "name", "", "the image's name, as REGISTRY/REPOSITORY:TAG")
	flag.StringVar(&j.archive, "archive", "", "the archive to write")
	flag.BoolVar(&j.push, "push", false, "also push the image, with the credentials of docker login")
	flag.Parse()
	j.binaries = flag.Args()
	if err := j.run(); err != nil {
		fmt.Fprintln(os.Stderr, "image:", err)
		os.Exit(1)
	}
}

func (j job) run() error {
	if len(j.binaries) == 0 || j.archive == "" {
		return errors.New("-name, -archive and at least one static Linux binary are needed")
	}
	// No default registry: a slip in the name must not send the image to a public one.
	tag, err := name.NewTag(j.name, name.WithDefaultRegistry(""), name.WithDefaultTag(""))
	if err != nil || tag.TagStr() == "" || (tag.RegistryStr() == "" && !strings.HasPrefix(j.name, "localhost/")) {
		return fmt.Errorf("%q is not a name of the form REGISTRY/REPOSITORY:TAG", j.name)
	}
	if j.push && strings.HasPrefix(j.name, "localhost/") {
		return fmt.Errorf("%q names no registry to push to", j.name)
	}
	index, err := packAll(j.binaries)
	if err != nil {
		return err
	}
	if err := writeArchive(j.archive, tag, index); err != nil {
		return fmt.Errorf("writing %s: %w", j.archive, err)
	}
	fmt.Printf("Packed %s as %s\n", j.name, filepath.Base(j.archive))
	if j.push {
		if err := remote.WriteIndex(tag, index, remote.WithAuthFromKeychain(j.keychain)); err != nil {
			return fmt.Errorf("pushing %s: %w", j.name, err)
		}
		fmt.Printf("Pushed %s\n", j.name)
	}
	return nil
}

func packAll(binaries []string) (v1.ImageIndex, error) {
	index := mutate.IndexMediaType(empty.Index, types.DockerManifestList)
	packed := map[string]string{}
	for _, binary := range binaries {
		image, err := pack(binary)
		if err != nil {
			return nil, fmt.Errorf("packing %s: %w", binary, err)
		}
		config, err := image.ConfigFile()
		if err != nil {
			return nil, err
		}
		if other, ok := packed[config.Architecture]; ok {
			return nil, fmt.Errorf("%s and %s are both for %s", other, binary, config.Architecture)
		}
		packed[config.Architecture] = binary
		index = mutate.AppendManifests(index, mutate.IndexAddendum{Add: image, Descriptor: v1.Descriptor{Platform: config.Platform()}})
	}
	return index, nil
}

// pack records no time, so that the same binary gives the same digest.
func pack(path string) (v1.Image, error) {
	binary, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	arch, err := architecture(binary)
	if err != nil {
		return nil, err
	}
	var files bytes.Buffer
	archive := tar.NewWriter(&files)
	if err := archive.WriteHeader(&tar.Header{Name: entryPoint, Mode: 0o755, Size: int64(len(binary))}); err != nil {
		return nil, err
	}
	if _, err := archive.Write(binary); err != nil {
		return nil, err
	}
	if err := archive.Close(); err != nil {
		return nil, err
	}
	layer, err := tarball.LayerFromOpener(func() (io.ReadCloser, error) {
		return io.NopCloser(bytes.NewReader(files.Bytes())), nil
	}, tarball.WithCompressedCaching)
	if err != nil {
		return nil, err
	}
	base, err := mutate.ConfigFile(empty.Image, &v1.ConfigFile{
		OS: "linux", Architecture: arch,
		Config: v1.Config{Entrypoint: []string{"/" + entryPoint}, User: user},
		RootFS: v1.RootFS{Type: "layers"},
	})
	if err != nil {
		return nil, err
	}
	return mutate.AppendLayers(base, layer)
}

func architecture(binary []byte) (string, error) {
	file, err := elf.NewFile(bytes.NewReader(binary))
	if err != nil {
		return "", errors.New("it is not a Linux binary: build it with GOOS=linux")
	}
	if slices.ContainsFunc(file.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
		return "", errors.New("it needs shared libraries, which the image lacks: build it with CGO_ENABLED=0")
	}
	arch, ok := map[elf.Machine]string{elf.EM_X86_64: "amd64", elf.EM_AARCH64: "arm64"}[file.Machine]
	if !ok {
		return "", fmt.Errorf("it is for %v: build it with GOARCH=amd64 or GOARCH=arm64", file.Machine)
	}
	return arch, nil
}

package main

import (
	"archive/tar"
	"encoding/json"
	"errors"
	"os"
	"path"
	"path/filepath"

	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/layout"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
)

// writeArchive writes an OCI image layout as a tar file.
func writeArchive(archive string, tag name.Tag, index v1.ImageIndex) error {
	dir, err := os.MkdirTemp("", "image")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	files, err := layout.Write(dir, empty.Index)
	if err != nil {
		return err
	}
	names := map[string]string{"io.containerd.image.name": tag.String(), "org.opencontainers.image.ref.name": tag.TagStr()}
	if err := errors.Join(files.AppendIndex(index, layout.WithAnnotations(names)), describeForDocker(files, tag, index)); err != nil {
		return err
	}

	if err := os.MkdirAll(filepath.Dir(archive), 0o755); err != nil {
		return err
	}
	out, err := os.Create(archive)
	if err != nil {
		return err
	}
	writer := tar.NewWriter(out)
	return errors.Join(writer.AddFS(os.DirFS(dir)), writer.Close(), out.Close())
}

// describeForDocker adds the manifest.json of `docker save`, which can give a name to one architecture only.
func describeForDocker(files layout.Path, tag name.Tag, index v1.ImageIndex) error {
	list, err := index.IndexManifest()
	if err != nil || len(list.Manifests) != 1 {
		return err
	}
	image, err := index.Image(list.Manifests[0].Digest)
	if err != nil {
		return err
	}
	manifest, err := image.Manifest()
	if err != nil {
		return err
	}
	blob := func(d v1.Descriptor) string { return path.Join("blobs", d.Digest.Algorithm, d.Digest.Hex) }
	text, err := json.Marshal(tarball.Manifest{{Config: blob(manifest.Config), RepoTags: []string{tag.String()}, Layers: []string{blob(manifest.Layers[0])}}})
	if err != nil {
		return err
	}
	return files.WriteFile("manifest.json", text, 0o644)
}

package backup

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/mapping"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

const (
	// transfers is how many chunks are on their way at once.
	transfers = 3
	// maxParents is how many of a column's newest manifests are searched for chunks to share.
	maxParents = 4
	// spareAttempts is how many earlier attempts keep their manifests, since a deposed master may be about to name one in the record.
	spareAttempts = 3
	// tidyTimeout bounds what is done for work that has been called off.
	tidyTimeout = 5 * time.Second
)

// upload puts one column's capture into a destination. It needs no lock against a sweep:
//
//   - The manifest is written before any of its own chunks, and a sweep lists the chunks before the manifests.
//   - It shares only chunks of a sound manifest that is still there after its own is written. So a sweep meets one of the two.
type upload struct {
	clusterObjects
	manifest *manifest
	// content holds the capture's bytes by their digest.
	content map[string][]byte
	// full shares chunks only with earlier attempts at the same backup.
	full bool
}

// newUpload reads the whole capture. A checksum over damaged bytes would only preserve them, so it checks the stores' own first.
func newUpload(ctx context.Context, s clusterObjects, number int, id string, full bool, capture *volume.Capture) (*upload, error) {
	u := &upload{clusterObjects: s, manifest: &manifest{format: firstFormat, Column: number, Backup: id, Slots: capture.Slots}, content: map[string][]byte{}, full: full}
	if aliases := capture.Checkpoint.Aliases.ByName; len(aliases) > 0 {
		u.manifest.Aliases, u.manifest.format = aliases, secondFormat
	}
	for _, captured := range capture.Collections {
		if err := verify(ctx, captured); err != nil {
			return nil, err
		}
		c := collection{Name: captured.Name, Schema: captured.Fields, Stored: captured.Stored, Documents: captured.Documents}
		if c.Schema.Generation > 0 || slices.ContainsFunc(c.Schema.Fields, mapping.Field.HasOptions) {
			u.manifest.format = secondFormat
		}
		for _, stored := range captured.Files {
			if stored.Numbered() {
				u.manifest.format = secondFormat
			}
			f := file{Name: stored.Name}
			for piece := range slices.Chunk(stored.Data, chunkBytes) {
				if ctx.Err() != nil {
					return nil, ctx.Err()
				}
				sum := digest(piece)
				f.Chunks, u.content[sum] = append(f.Chunks, chunk{SHA256: sum, Size: int64(len(piece))}), piece
			}
			c.Files = append(c.Files, f)
		}
		u.manifest.Collections = append(u.manifest.Collections, c)
	}
	return u, nil
}

func verify(ctx context.Context, captured volume.Captured) error {
	documents, err := store.Open(disk.Dir{FS: sealedFS{files: captured.Files}, Path: captured.Name}, captured.Stored)
	if err == nil {
		defer documents.Close()
		err = documents.Verify(func(int) error { return ctx.Err() })
	}
	if errors.Is(err, disk.ErrDamaged) {
		return fail(reasonStore, "%v; the backup goes on once the column has replaced its master's volume, for which it needs another row", err)
	}
	return err
}

// run returns the name of a manifest whose chunks are all there.
func (u *upload) run(ctx context.Context, progress func(percent int)) (string, error) {
	var sent atomic.Int64
	for {
		sound, err := u.announce(ctx)
		if sound {
			if err = u.send(ctx, &sent, progress); err == nil {
				return u.manifest.name(), nil
			}
		}
		// An attempt that has sent something saves the next one work. The others must not pile up.
		if sent.Load() == 0 && u.manifest.Upload != "" {
			u.withdraw(ctx)
		}
		if err != nil {
			return "", err
		}
	}
}

// announce decides where each chunk comes from, and writes the manifest. It reports false if a parent was deleted meanwhile.
func (u *upload) announce(ctx context.Context) (bool, error) {
	shared, parents, err := u.sharable(ctx)
	if err != nil {
		return false, err
	}
	m := u.manifest
	m.Upload = uploadName()
	for c := range m.chunks {
		c.Upload = shared[c.SHA256]
		if c.Upload == "" {
			c.Upload = m.Upload
		}
	}
	encoded := encode(kindManifest, m.format, m)
	if len(encoded) > maxManifestBytes {
		return false, fail(reasonRefused, "its manifest would exceed %d MiB: use more columns", maxManifestBytes>>20)
	}
	if err := u.put(ctx, u.manifests+m.name(), encoded); err != nil {
		return false, err
	}
	present, err := u.list(ctx, u.manifests, columnPrefix(m.Column))
	if err != nil || slices.ContainsFunc(parents, func(name string) bool { return present[name] == 0 }) {
		return false, err
	}
	err = u.put(ctx, u.manifests+m.name()+soundSuffix, nil)
	return err == nil, err
}

// sharable returns the attempts that have uploaded chunks, by the chunks' digests, and the manifests that say so.
func (u *upload) sharable(ctx context.Context) (shared map[string]string, parents []string, err error) {
	prefix := columnPrefix(u.manifest.Column)
	manifests, err := u.list(ctx, u.manifests, prefix)
	if err != nil {
		return nil, nil, err
	}
	sizes, err := u.list(ctx, u.chunks, prefix)
	if err != nil {
		return nil, nil, err
	}
	shared = map[string]string{}
	for _, name := range slices.Backward(slices.Sorted(maps.Keys(manifests))) {
		if _, sound := manifests[name+soundSuffix]; !sound || len(parents) == maxParents || u.full && !belongsTo(name, u.manifest.Backup) {
			continue
		}
		parent, err := u.readManifest(ctx, name)
		if unreadable(err) {
			continue
		} else if err != nil {
			return nil, nil, err
		}
		parents = append(parents, name)
		for c := range parent.chunks {
			if shared[c.SHA256] == "" && sizes[parent.chunkName(*c)] == c.Size {
				shared[c.SHA256] = c.Upload
			}
		}
	}
	return shared, parents, nil
}

// unreadable reports whether the fault lies with one object, and not with the destination.
func unreadable(err error) bool {
	return failedWith(err, reasonDamaged) || failedWith(err, reasonTooNew)
}

func (u *upload) send(ctx context.Context, sent *atomic.Int64, progress func(percent int)) error {
	own := map[chunk]bool{}
	var total int64
	for c := range u.manifest.chunks {
		if c.Upload == u.manifest.Upload && !own[*c] {
			own[*c], total = true, total+c.Size
		}
	}
	sending, running := errgroup.WithContext(ctx)
	sending.SetLimit(transfers)
	for c := range own {
		sending.Go(func() error {
			if running.Err() != nil {
				return running.Err()
			}
			// The transport may read a body after its call has ended, when the file is no longer mapped.
			data := bytes.Clone(u.content[c.SHA256])
			if digest(data) != c.SHA256 {
				return fail(reasonStore, "a store file changed while it was read: check the master's volume")
			}
			err := u.put(running, u.chunks+u.manifest.chunkName(c), data)
			if err == nil {
				progress(int(100 * sent.Add(c.Size) / total))
			}
			return err
		})
	}
	return sending.Wait()
}

// prune removes the manifests of this column's early attempts, which pile up while another column keeps failing.
// Their marks stay, to tell which chunks this backup uploaded.
func (u *upload) prune(ctx context.Context, backupName string) error {
	manifests, err := u.list(ctx, u.manifests, columnPrefix(u.manifest.Column))
	if err != nil {
		return err
	}
	earlier := slices.DeleteFunc(slices.Sorted(maps.Keys(manifests)), func(name string) bool {
		return !validManifest.MatchString(name) || !belongsTo(name, u.manifest.Backup) || name >= u.manifest.name()
	})
	if len(earlier) <= spareAttempts {
		return nil
	}
	if complete, err := u.claim(ctx, backupName, u.manifest.Backup); complete != nil || err != nil {
		return err
	}
	for _, name := range earlier[:len(earlier)-spareAttempts] {
		if err := u.remove(ctx, u.manifests+name); err != nil {
			return err
		}
	}
	return nil
}

// withdraw removes a manifest that no record can name. If it fails, the manifest goes with its backup.
func (u *upload) withdraw(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), tidyTimeout)
	defer cancel()
	key := u.manifests + u.manifest.name()
	_ = errors.Join(u.remove(ctx, key+soundSuffix), u.remove(ctx, key))
}

// sealedFS shows captured files as the directory of a store that is only read.
type sealedFS struct {
	disk.FS
	files []store.SealedFile
}

func (s sealedFS) List(string) ([]string, error) {
	names := make([]string, len(s.files))
	for i, f := range s.files {
		names[i] = f.Name
	}
	return names, nil
}

func (s sealedFS) Map(path string) ([]byte, func(), error) {
	for _, f := range s.files {
		if f.Name == filepath.Base(path) {
			return f.Data, func() {}, nil
		}
	}
	return nil, nil, disk.Damaged(path, "it is missing")
}

func (sealedFS) Remove(string) error { return nil }

package backup

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"
	"syscall"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
)

// directory is a destination on a mounted volume. It does not go through
// [disk.FS]: many rows write here at once, no link may lead out, and a mapped
// file on a network volume would turn each of its faults into a signal.
type directory struct {
	root   *os.Root
	prefix string
}

func openDirectory(dir, prefix string) (destination, error) {
	if dir == "" {
		return nil, fail(reasonNoDirectory, "a row has no volume for backups: under the operator, wait until the rows have restarted with it; otherwise start them with --backup-dir")
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, fail(reasonNoDirectory, "the directory for backups, %s, cannot be opened (%v): mount a volume there", dir, innermost(err))
	}
	return &directory{root: root, prefix: prefix}, nil
}

func (d *directory) close() { _ = d.root.Close() }

// Nothing is buffered.

func (d *directory) put(ctx context.Context, key string, data []byte) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	name := path.Join(d.prefix, key)
	unfinished := name + "." + rand.Text() + disk.Unfinished
	err := d.mkdir(path.Dir(name))
	if err == nil {
		err = d.write(unfinished, data)
	}
	if err == nil {
		err = d.root.Rename(unfinished, name)
	}
	if err != nil {
		_ = d.root.Remove(unfinished) // Otherwise it goes with its backup.
		return d.explain(err)
	}
	return d.explain(d.sync(path.Dir(name)))
}

func (d *directory) write(name string, data []byte) error {
	file, err := d.root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o660)
	if err != nil {
		return err
	}
	if _, err = file.Write(data); err == nil {
		err = file.Sync()
	}
	if closing := file.Close(); err == nil {
		err = closing
	}
	return err
}

// mkdir makes a directory and its parents, durably.
func (d *directory) mkdir(name string) error {
	if _, err := d.root.Stat(name); !errors.Is(err, fs.ErrNotExist) || name == "." {
		return err
	}
	if err := d.mkdir(path.Dir(name)); err != nil {
		return err
	}
	if err := d.root.Mkdir(name, 0o770); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return d.sync(path.Dir(name))
}

func (d *directory) sync(name string) error {
	dir, err := d.root.Open(name)
	if err != nil {
		return err
	}
	defer func() { _ = dir.Close() }()
	if err := dir.Sync(); !errors.Is(err, syscall.EINVAL) { // Some network file systems have no such call.
		return err
	}
	return nil
}

func (d *directory) get(ctx context.Context, key string, limit int64) ([]byte, error) {
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	file, err := d.root.Open(path.Join(d.prefix, key))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, absent(key)
	} else if err != nil {
		return nil, d.explain(err)
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return nil, d.explain(err)
	}
	if info.Size() > limit {
		return nil, damage(key, "is too long")
	}
	data := make([]byte, info.Size())
	_, err = io.ReadFull(file, data)
	return data, d.explain(err)
}

func (d *directory) list(ctx context.Context, dir, prefix string) (map[string]int64, error) {
	sizes := map[string]int64{}
	file, err := d.root.Open(path.Join(d.prefix, dir))
	if errors.Is(err, fs.ErrNotExist) {
		return sizes, nil
	} else if err != nil {
		return nil, d.explain(err)
	}
	defer func() { _ = file.Close() }()
	names, err := file.Readdirnames(0)
	if err != nil {
		return nil, d.explain(err)
	}
	for _, name := range names {
		if !strings.HasPrefix(name, prefix) || ctx.Err() != nil {
			continue
		}
		if info, err := d.root.Lstat(path.Join(d.prefix, dir, name)); err == nil && !info.IsDir() {
			sizes[name] = info.Size()
		} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, d.explain(err)
		}
	}
	return sizes, ctx.Err()
}

// remove is durable, or a crash could bring a backup's record back without its chunks.
func (d *directory) remove(ctx context.Context, key string) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	name := path.Join(d.prefix, key)
	err := d.root.Remove(name)
	if err == nil {
		err = d.sync(path.Dir(name))
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return d.explain(err)
}

func (d *directory) explain(err error) error {
	switch dir := d.root.Name(); {
	case err == nil:
		return nil
	case disk.IsFull(err):
		return fail(reasonFull, "the volume at %s is full: expand it, or delete old backups", dir)
	case errors.Is(err, syscall.EROFS):
		return fail(reasonReadOnly, "the volume at %s is read-only: make it writable, or use another", dir)
	case errors.Is(err, fs.ErrPermission):
		return fail(reasonDenied, "user %d may not use the volume at %s: give it the right to read and write there", os.Getuid(), dir)
	default:
		return fail(reasonRefused, "the volume at %s fails under the prefix %q (%v): check the volume and the prefix", dir, d.prefix, innermost(err))
	}
}

// innermost leaves out the paths and ports that differ from try to try.
func innermost(err error) error {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return err
}

package disk

import (
	"bufio"
	"errors"
	"io"
	"path/filepath"
)

// Unfinished ends the name of a file that is still being written.
const Unfinished = ".tmp"

// Dir is a directory of a file system.
type Dir struct {
	FS   FS
	Path string
}

// Join returns the path of a name in the directory.
func (d Dir) Join(name string) string { return filepath.Join(d.Path, name) }

// Sub returns a subdirectory, which it creates if need be. It and its names are durable.
func (d Dir) Sub(name string) (Dir, error) {
	sub := Dir{FS: d.FS, Path: d.Join(name)}
	if err := d.FS.Mkdir(sub.Path); err != nil {
		return Dir{}, err
	}
	return sub, errors.Join(d.Sync(), sub.Sync())
}

// Sync makes the directory's names durable. A killed process leaves names that can be read and
// are not, so a start must call this before it relies on them, or removes what they replace.
func (d Dir) Sync() error { return d.FS.SyncDir(d.Path) }

// List returns the names in the directory, sorted.
func (d Dir) List() ([]string, error) { return d.FS.List(d.Path) }

// Space measures the directory's volume. One that cannot be measured is taken to have room: a write will tell if it has none.
func (d Dir) Space() Space {
	space, err := d.FS.Space(d.Path)
	if err != nil || space.Total == 0 {
		return Space{Free: 1 << 50, Total: 1 << 50}
	}
	return space
}

// Remove removes a file or a tree.
func (d Dir) Remove(name string) error { return d.FS.Remove(d.Join(name)) }

// Sweep removes the entries that are unwanted.
func (d Dir) Sweep(unwanted func(name string) bool) error {
	names, err := d.List()
	for _, name := range names {
		if unwanted(name) {
			err = errors.Join(err, d.Remove(name))
		}
	}
	return err
}

// Write creates or replaces a file. After a crash the name has its old content or all of the new.
func (d Dir) Write(name string, content func(io.Writer) error) error {
	file, err := d.FS.Create(d.Join(name + Unfinished))
	if err != nil {
		return err
	}
	buffered := bufio.NewWriterSize(file, 64<<10)
	if err = content(buffered); err == nil {
		err = buffered.Flush()
	}
	if err == nil {
		err = d.Publish(file, name+Unfinished, name)
	}
	if err = errors.Join(err, file.Close()); err != nil {
		_ = d.Remove(name + Unfinished) // Its owner's next start sweeps it otherwise.
	}
	return err
}

// Publish makes a finished file durable under its final name.
func (d Dir) Publish(file File, from, to string) error {
	if err := file.Sync(); err != nil {
		return err
	}
	if err := d.FS.Rename(d.Join(from), d.Join(to)); err != nil {
		return err
	}
	return d.Sync()
}

// Map returns a file's content and the first reference to it.
func (d Dir) Map(name string) ([]byte, *Refs, error) {
	data, unmap, err := d.FS.Map(d.Join(name))
	if err != nil {
		return nil, nil, err
	}
	return data, NewRefs(unmap), nil
}

// Package disk owns all access to files: one small interface, behind which
// tests inject faults, and the safe ways to write and map a file.
package disk

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// FS is a file system.
type FS interface {
	// Create makes an empty file, replacing any other of that name.
	Create(path string) (File, error)
	// Open opens a file that exists. Writes go to its end.
	Open(path string) (File, error)
	// Map returns a file's content, which stays readable after a removal, until unmap.
	Map(path string) (data []byte, unmap func(), err error)
	Rename(from, to string) error
	// Remove removes a file or a tree. A missing one is no error.
	Remove(path string) error
	// Mkdir makes a directory and its parents, if need be.
	Mkdir(path string) error
	// List returns the names in a directory, sorted.
	List(path string) ([]string, error)
	SyncDir(path string) error
	// Space measures the volume that holds a path.
	Space(path string) (Space, error)
}

// File is an open file that grows at its end.
type File interface {
	io.WriteCloser
	io.ReaderAt
	Sync() error
	Truncate(size int64) error
	// Allocate makes the file take up size bytes of the volume.
	Allocate(size int64) error
}

// OS is the operating system's file system.
var OS FS = system{}

type system struct{}

type systemFile struct{ *os.File }

func (system) Create(path string) (File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_APPEND|os.O_CREATE|os.O_TRUNC, 0o660)
	return systemFile{file}, err
}

func (system) Open(path string) (File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_APPEND, 0)
	return systemFile{file}, err
}

// fill allocates by writing, where the file system has no quicker way.
func (f systemFile) fill(size int64) error {
	info, err := f.Stat()
	if err == nil && info.Size() < size {
		_, err = f.Write(make([]byte, size-info.Size()))
	}
	return err
}

func (system) Space(path string) (Space, error) {
	var stat unix.Statfs_t
	err := unix.Statfs(path, &stat)
	return Space{Free: int64(stat.Bavail * uint64(stat.Bsize)), Total: int64(stat.Blocks * uint64(stat.Bsize))}, err
}

func (system) Rename(from, to string) error { return os.Rename(from, to) }
func (system) Remove(path string) error     { return os.RemoveAll(path) }
func (system) Mkdir(path string) error      { return os.MkdirAll(path, 0o770) }

func (system) Map(path string) ([]byte, func(), error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil || info.Size() == 0 {
		return nil, func() {}, err
	}
	data, err := unix.Mmap(int(file.Fd()), 0, int(info.Size()), unix.PROT_READ, unix.MAP_SHARED)
	if err != nil {
		return nil, nil, fmt.Errorf("map %s: %w", path, err)
	}
	forget := noteMapping(path, data)
	return data, func() {
		forget()
		_ = unix.Munmap(data)
	}, nil
}

func (system) List(path string) ([]string, error) {
	entries, err := os.ReadDir(path)
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, err
}

func (system) SyncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// Lock keeps other processes out of a directory, which it creates if need be,
// until the result is closed or this process ends.
func Lock(path string) (io.Closer, error) {
	if err := mkdirDurably(filepath.Clean(path)); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(filepath.Join(path, "lock"), os.O_RDWR|os.O_CREATE, 0o660)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		_ = file.Close()
		if errors.Is(err, unix.EWOULDBLOCK) {
			return nil, fmt.Errorf("%s is in use by another indexer: stop that one, or choose another directory", path)
		}
		return nil, fmt.Errorf("lock %s: %w", path, err)
	}
	return file, nil
}

// mkdirDurably makes a directory and its parents, and syncs the name of each that it makes.
func mkdirDurably(path string) error {
	parent := filepath.Dir(path)
	if _, err := os.Stat(path); !errors.Is(err, os.ErrNotExist) || parent == path {
		return os.MkdirAll(path, 0o750)
	}
	if err := mkdirDurably(parent); err != nil {
		return err
	}
	if err := os.MkdirAll(path, 0o750); err != nil {
		return err
	}
	return OS.SyncDir(parent)
}

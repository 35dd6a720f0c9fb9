package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"sync/atomic"
)

// Strict returns a file system on which a failed sync is final. The kernel may have dropped the pages
// that it could not write, and a second sync would then succeed without them. So failed is told, and every later sync fails too.
func Strict(base FS, failed func(error)) FS { return &strictFS{FS: base, failed: failed} }

type strictFS struct {
	FS
	failed func(error)
	first  atomic.Pointer[error]
}

func (s *strictFS) sync(path string, sync func() error) error {
	if first := s.first.Load(); first != nil {
		return *first
	}
	err := sync()
	// A directory that has been removed meanwhile has lost nothing.
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("the disk failed to sync %s, and what it holds of it is unknown: %w", path, err)
		if s.first.CompareAndSwap(nil, &err) {
			s.failed(err)
		}
	}
	return err
}

func (s *strictFS) SyncDir(path string) error {
	return s.sync(path, func() error { return s.FS.SyncDir(path) })
}

func (s *strictFS) Create(path string) (File, error) {
	file, err := s.FS.Create(path)
	return strictFile{File: file, fs: s, path: path}, err
}

func (s *strictFS) Open(path string) (File, error) {
	file, err := s.FS.Open(path)
	return strictFile{File: file, fs: s, path: path}, err
}

type strictFile struct {
	File
	fs   *strictFS
	path string
}

func (f strictFile) Sync() error { return f.fs.sync(f.path, f.File.Sync) }

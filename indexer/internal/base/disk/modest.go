package disk

import (
	"io/fs"
	"syscall"
)

// checkBytes is how much a modest file takes between two looks at the free space.
const checkBytes = 256 << 10

// Modest returns the directory as merges and copies see it: their writes fail
// when the volume's Room is used up, and so leave the rest to the log.
func (d Dir) Modest() Dir {
	if reserve, ok := d.FS.(*Reserve); ok {
		d.FS = reserve.FS
	}
	return Dir{FS: modestFS{FS: d.FS, root: d.Path}, Path: d.Path}
}

type modestFS struct {
	FS
	root string
}

func (m modestFS) Create(path string) (File, error) {
	file, err := m.FS.Create(path)
	return &modestFile{File: file, fs: m, path: path}, err
}

func (m modestFS) Open(path string) (File, error) {
	file, err := m.FS.Open(path)
	return &modestFile{File: file, fs: m, path: path}, err
}

type modestFile struct {
	File
	fs        modestFS
	path      string
	unchecked int
}

func (f *modestFile) Write(data []byte) (int, error) {
	f.unchecked += len(data)
	if f.unchecked >= checkBytes {
		f.unchecked = 0
		if (Dir{FS: f.fs, Path: f.fs.root}).Space().Room() < int64(len(data)) {
			return 0, &fs.PathError{Op: "write", Path: f.path, Err: syscall.ENOSPC}
		}
	}
	return f.File.Write(data)
}

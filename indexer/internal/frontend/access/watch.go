// Package access owns who may do what: tokens and their roles, certificates, reading both again
// when their files change, and how many connections a port keeps for callers with and without them.
package access

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	pollInterval = 500 * time.Millisecond
	// maxFiles and maxFileBytes are above what a Secret of 1 MiB holds in real use.
	maxFiles     = 1024
	maxFileBytes = 1 << 20
)

// file is what one read of a file gave.
type file struct {
	data []byte
	err  error
}

// snapshot holds a directory's files by name.
type snapshot map[string]file

func (s snapshot) equal(other snapshot) bool {
	return maps.EqualFunc(s, other, func(a, b file) bool { return bytes.Equal(a.data, b.data) && (a.err == nil) == (b.err == nil) })
}

// readDir passes over hidden names, under which Kubernetes keeps the versions of a Secret.
func readDir(dir string) (snapshot, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	entries = slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return strings.HasPrefix(e.Name(), ".") })
	if len(entries) > maxFiles {
		return nil, fmt.Errorf("%s has more than %d files", dir, maxFiles)
	}
	files := snapshot{}
	for _, entry := range entries {
		data, err := readFile(filepath.Join(dir, entry.Name()))
		if !errors.Is(err, fs.ErrNotExist) {
			files[entry.Name()] = file{data, err}
		}
	}
	return files, nil
}

func readFile(path string) ([]byte, error) {
	// Opening a named pipe would block.
	if info, err := os.Stat(path); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() {
		return nil, errors.New("it is not a regular file")
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	data, err := io.ReadAll(io.LimitReader(f, maxFileBytes+1))
	if err == nil && len(data) > maxFileBytes {
		return nil, fmt.Errorf("it is larger than %d MiB", maxFileBytes>>20)
	}
	return data, err
}

// watcher follows a directory. It polls, which works on every kind of volume and through a swap of links.
type watcher struct {
	dir    string
	logger *slog.Logger
	// apply takes up what it can of a snapshot. Its error must quote no file's content.
	apply func(snapshot) error

	seen, applied snapshot
	complaint     string
}

// poll applies only what two reads in a row have seen, so that it takes no file that is being written.
func (w *watcher) poll() {
	files, err := readDir(w.dir)
	if err == nil {
		steady := files.equal(w.seen)
		// What was refused is tried again: a certificate can become valid with time.
		w.seen = files
		if !steady || w.complaint == "" && files.equal(w.applied) {
			return
		}
		err = w.apply(files)
		if !files.equal(w.applied) {
			w.applied, w.complaint = files, ""
		}
	}
	if err == nil {
		w.complaint = ""
		w.logger.Info("credentials were read again", "directory", w.dir)
	} else {
		w.complain(err)
	}
}

func (w *watcher) complain(err error) {
	if w.complaint != err.Error() {
		w.complaint = err.Error()
		w.logger.Warn("a file of credentials is bad, and its last good content stays in force", "directory", w.dir, "cause", err)
	}
}

// load is the first read.
func (w *watcher) load() (err error) {
	if w.seen, err = readDir(w.dir); err != nil {
		return err
	}
	w.applied = w.seen
	return w.apply(w.seen)
}

// Watch takes up changes to the directory, within about a second, until ctx ends.
func (w *watcher) Watch(ctx context.Context) {
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			w.poll()
		case <-ctx.Done():
			return
		}
	}
}

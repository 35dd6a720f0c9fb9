// Package staging changes many files of a directory as one step, and keeps those that it replaces.
//
// A Stage is a file system that shows the directory with some changes, which lie in a scratch directory
// inside it. The directory's own files are untouched until Commit. A Commit that is interrupted
// leaves a plan, which Finish carries out.
package staging

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
)

const scratchName = "staged" + disk.Unfinished

// Stage is a directory with changes that have not been made yet.
type Stage struct {
	root    disk.Dir
	scratch string

	mu sync.Mutex
	// hidden holds the root's files and trees that are removed or replaced, and written the files in the scratch directory.
	// Both are by their paths from the root.
	hidden, written map[string]bool
}

// Begin starts with no changes. No Commit may be unfinished.
func Begin(root disk.Dir) (*Stage, error) {
	s := &Stage{root: root, scratch: root.Join(scratchName), hidden: map[string]bool{}, written: map[string]bool{}}
	if err := s.Discard(); err != nil {
		return nil, err
	}
	return s, root.FS.Mkdir(s.scratch)
}

// Dir returns the directory as it would be after Commit.
func (s *Stage) Dir() disk.Dir { return disk.Dir{FS: stagedFS{s}, Path: s.root.Path} }

// Discard removes the changes. It must not follow a Commit that failed.
func (s *Stage) Discard() error { return s.root.Remove(scratchName) }

func (s *Stage) relative(path string) string {
	name, _ := filepath.Rel(s.root.Path, path) // Every path comes from Dir, so it lies under the root.
	return name
}

func (s *Stage) inScratch(path string) string { return filepath.Join(s.scratch, s.relative(path)) }

// isHidden reports whether a name, or a directory above it, is hidden. The lock must be held.
func (s *Stage) isHidden(name string) bool {
	for ; name != "."; name = filepath.Dir(name) {
		if s.hidden[name] {
			return true
		}
	}
	return false
}

func (s *Stage) noteWritten(path string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.written[s.relative(path)], s.hidden[s.relative(path)] = true, true
}

// stagedFS implements disk.FS for a Stage.
type stagedFS struct{ *Stage }

func (s stagedFS) Create(path string) (disk.File, error) {
	if err := s.Mkdir(filepath.Dir(path)); err != nil {
		return nil, err
	}
	s.noteWritten(path)
	return s.root.FS.Create(s.inScratch(path))
}

// Open finds only staged files, since it is for appending.
func (s stagedFS) Open(path string) (disk.File, error) { return s.root.FS.Open(s.inScratch(path)) }

func (s stagedFS) Map(path string) ([]byte, func(), error) {
	s.mu.Lock()
	written, hidden := s.written[s.relative(path)], s.isHidden(s.relative(path))
	s.mu.Unlock()
	switch {
	case written:
		return s.root.FS.Map(s.inScratch(path))
	case hidden:
		return nil, nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrNotExist}
	}
	return s.root.FS.Map(path)
}

// Rename moves only staged files.
func (s stagedFS) Rename(from, to string) error {
	if err := s.root.FS.Rename(s.inScratch(from), s.inScratch(to)); err != nil {
		return fmt.Errorf("rename a staged file: %w", err)
	}
	s.noteWritten(to)
	return s.Remove(from)
}

func (s stagedFS) Remove(path string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	name := s.relative(path)
	s.hidden[name] = true
	for written := range s.written {
		if written == name || strings.HasPrefix(written, name+string(filepath.Separator)) {
			delete(s.written, written)
		}
	}
	return s.root.FS.Remove(s.inScratch(path))
}

func (s stagedFS) Mkdir(path string) error { return s.root.FS.Mkdir(s.inScratch(path)) }

func (s stagedFS) List(path string) ([]string, error) {
	own, ownErr := s.root.FS.List(path)
	staged, stagedErr := s.root.FS.List(s.inScratch(path))
	if ownErr != nil && (stagedErr != nil || !errors.Is(ownErr, fs.ErrNotExist)) {
		return nil, ownErr
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	own = slices.DeleteFunc(own, func(name string) bool {
		return name == scratchName || s.isHidden(s.relative(filepath.Join(path, name)))
	})
	return slices.Compact(slices.Sorted(slices.Values(append(own, staged...)))), nil
}

// SyncDir leaves the work to Commit.
func (s stagedFS) SyncDir(string) error { return nil }

func (s stagedFS) Space(string) (disk.Space, error) { return s.root.FS.Space(s.root.Path) }

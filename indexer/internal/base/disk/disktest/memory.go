// Package disktest is a file system in memory that can lose power and fail.
package disktest

import (
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
)

// Root is the one directory that a new Memory has.
const Root = "/data"

// Capacity is the size of a Memory.
const Capacity = 1 << 30

// Memory is a disk.FS that keeps apart what was written and what was synced.
type Memory struct {
	mu         sync.Mutex
	root       *node
	beforeSync func(path string) error
	// free is what writes may still take. Truncating gives bytes back, and removing does not.
	free int64
}

// node is a file, or a directory if it has entries.
type node struct {
	// No byte of data or synced is ever changed in place, so copies of a Memory can share them.
	data, synced []byte
	// settled is how much of synced no truncation has touched since.
	settled int
	// allocated is space that the file takes up beside its data.
	allocated int64

	entries, syncedEntries map[string]*node
	// pending leads from syncedEntries to entries.
	pending []change
}

// change unlinks one name, links another, or as a rename does both at once.
type change struct {
	unlink, link string
	node         *node
}

func (c change) applyTo(entries map[string]*node) {
	delete(entries, c.unlink)
	if c.node != nil {
		entries[c.link] = c.node
	}
}

func newDirectory() *node {
	return &node{entries: map[string]*node{}, syncedEntries: map[string]*node{}}
}

func (n *node) change(c change) {
	c.applyTo(n.entries)
	n.pending = append(n.pending, c)
}

// New returns an empty file system.
func New() *Memory { return &Memory{root: newDirectory(), free: Capacity} }

// Dir returns the root.
func (m *Memory) Dir() disk.Dir { return disk.Dir{FS: m, Path: Root} }

// BeforeSync sets a hook for every sync of a file or directory. Its error fails the sync.
func (m *Memory) BeforeSync(hook func(path string) error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.beforeSync = hook
}

// SetFree sets how much more can be written, as if someone else had filled or emptied the volume.
func (m *Memory) SetFree(bytes int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.free = bytes
}

// Space implements disk.FS.
func (m *Memory) Space(string) (disk.Space, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return disk.Space{Free: m.free, Total: Capacity}, nil
}

// Damage flips a bit of a file. A negative offset counts from its end.
func (m *Memory) Damage(path string, offset int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	n := m.lookup(path)
	offset = (offset + len(n.data)) % len(n.data)
	n.data, n.synced = slices.Clone(n.data), slices.Clone(n.synced)
	n.data[offset] ^= 0x10
	if offset < n.settled {
		n.synced[offset] ^= 0x10
	}
}

// Size returns the bytes of all files under a directory.
func (m *Memory) Size(dir string) int {
	m.mu.Lock()
	defer m.mu.Unlock()
	if n := m.lookup(dir); n != nil {
		return n.size()
	}
	return 0
}

func (n *node) size() int {
	size := len(n.data)
	for _, entry := range n.entries {
		size += entry.size()
	}
	return size
}

// lookup returns nil if there is no such path.
func (m *Memory) lookup(path string) *node {
	if path == Root {
		return m.root
	}
	if strings.HasPrefix(path, Root+"/") {
		if parent := m.lookup(filepath.Dir(path)); parent != nil {
			return parent.entries[filepath.Base(path)]
		}
	}
	return nil
}

func (m *Memory) find(path string, directory bool) (*node, error) {
	switch n := m.lookup(path); {
	case n == nil:
		return nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrNotExist}
	case (n.entries != nil) != directory:
		return nil, &fs.PathError{Op: "open", Path: path, Err: syscall.EINVAL}
	default:
		return n, nil
	}
}

func (m *Memory) sync(path string, effect func() error) error {
	m.mu.Lock()
	hook := m.beforeSync
	m.mu.Unlock()
	if hook != nil {
		if err := hook(path); err != nil {
			return err
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return effect()
}

// Create implements disk.FS. As with O_TRUNC, a file that exists is emptied and stays the same file.
func (m *Memory) Create(path string) (disk.File, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	parent, err := m.find(filepath.Dir(path), true)
	if err != nil {
		return nil, err
	}
	if m.lookup(path) == nil {
		parent.change(change{link: filepath.Base(path), node: &node{}})
	}
	n, err := m.find(path, false)
	if err != nil {
		return nil, err
	}
	n.data, n.settled, n.allocated = nil, 0, 0
	return &file{fs: m, path: path, node: n}, nil
}

// Open implements disk.FS.
func (m *Memory) Open(path string) (disk.File, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	n, err := m.find(path, false)
	return &file{fs: m, path: path, node: n}, err
}

// Map implements disk.FS. Unmapping scribbles over the data, so that a later use shows.
func (m *Memory) Map(path string) ([]byte, func(), error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	n, err := m.find(path, false)
	if err != nil {
		return nil, nil, err
	}
	data := slices.Clone(n.data)
	return data, func() { clear(data) }, nil
}

// Rename implements disk.FS. Only within one directory is it atomic in a power loss.
func (m *Memory) Rename(from, to string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	n, source := m.lookup(from), m.lookup(filepath.Dir(from))
	target, err := m.find(filepath.Dir(to), true)
	switch {
	case n == nil || err != nil:
		return &fs.PathError{Op: "rename", Path: from, Err: fs.ErrNotExist}
	case source == target:
		target.change(change{unlink: filepath.Base(from), link: filepath.Base(to), node: n})
	default:
		source.change(change{unlink: filepath.Base(from)})
		target.change(change{link: filepath.Base(to), node: n})
	}
	return nil
}

// Remove implements disk.FS. A tree goes one entry at a time.
func (m *Memory) Remove(path string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if parent := m.lookup(filepath.Dir(path)); parent != nil {
		parent.remove(filepath.Base(path))
	}
	return nil
}

func (n *node) remove(name string) {
	if entry := n.entries[name]; entry != nil {
		for _, inner := range entry.names() {
			entry.remove(inner)
		}
		n.change(change{unlink: name})
	}
}

func (n *node) names() []string { return slices.Sorted(maps.Keys(n.entries)) }

// Mkdir implements disk.FS.
func (m *Memory) Mkdir(path string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.mkdir(path)
}

func (m *Memory) mkdir(path string) error {
	if m.lookup(path) == nil && strings.HasPrefix(path, Root+"/") {
		if err := m.mkdir(filepath.Dir(path)); err != nil {
			return err
		}
		m.lookup(filepath.Dir(path)).change(change{link: filepath.Base(path), node: newDirectory()})
	}
	_, err := m.find(path, true)
	return err
}

// List implements disk.FS.
func (m *Memory) List(dir string) ([]string, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	n, err := m.find(dir, true)
	if err != nil {
		return nil, err
	}
	return n.names(), nil
}

// SyncDir implements disk.FS.
func (m *Memory) SyncDir(dir string) error {
	return m.sync(dir, func() error {
		n, err := m.find(dir, true)
		if err == nil {
			n.syncedEntries, n.pending = maps.Clone(n.entries), nil
		}
		return err
	})
}

package store

import (
	"encoding/binary"
	"fmt"
	"hash/maphash"
	"math/bits"
	"slices"
	"sync"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
	"github.com/colonnade-search/colonnade/indexer/internal/base/slot"
)

// tail is the file that takes new changes. It is never synced before it is
// sealed: after a crash the log brings its changes back.
type tail struct {
	refs       *disk.Refs
	name, path string
	file       *bufferedFile
	writer     *fileWriter
	supersedes int64
	offsets    offsets
	// after is the log index at which the file before this one ends.
	after uint64
	// frozen is set once the tail takes no more changes.
	frozen *summary

	// versions is by ordinal. buckets and older chain those with the same hash, newest first, as ordinals plus one.
	versions []version
	buckets  []uint32
	older    []uint32
	seed     maphash.Seed
}

func newTail(dir disk.Dir, after uint64, format int) (*tail, error) {
	name := fmt.Sprintf("%016x.tail%s", after, disk.Unfinished)
	file, err := dir.FS.Create(dir.Join(name))
	if err != nil {
		return nil, err
	}
	t := &tail{
		refs: disk.NewRefs(func() { _ = file.Close() }), name: name, path: dir.Join(name), file: &bufferedFile{File: file},
		after: after, buckets: make([]uint32, 16), seed: maphash.MakeSeed(),
	}
	t.writer, _ = newFileWriter(t.file, format) // It writes to memory.
	return t, nil
}

func (t *tail) source() blockSource {
	return blockSource{Refs: t.refs, path: t.path, content: t.file, extents: t.writer.extents, offsets: t.offsets}
}

func (t *tail) bucket(key slot.Key) *uint32 {
	return &t.buckets[maphash.Comparable(t.seed, key)&uint64(len(t.buckets)-1)]
}

func (t *tail) add(key slot.Key, sequence uint64, size uint32) {
	first := len(t.versions)
	if first == len(t.buckets) {
		t.buckets, t.older, first = make([]uint32, 2*first), make([]uint32, 0, 2*first), 0
		t.versions = slices.Grow(t.versions, len(t.versions))
	}
	t.versions = append(t.versions, version{key: key, sequence: sequence, ordinal: uint32(len(t.versions)), size: size})
	for _, v := range t.versions[first:] {
		newest := t.bucket(v.key)
		t.older, *newest = append(t.older, *newest), v.ordinal+1
	}
}

func (t *tail) find(key slot.Key, sequence uint64) (version, bool) {
	for i := *t.bucket(key); i > 0; i = t.older[i-1] {
		if v := t.versions[i-1]; v.key == key && v.sequence <= sequence {
			return v, true
		}
	}
	return version{}, false
}

// sorted returns the versions in the order of a key table. Keys are hashes, so their first bytes nearly sort them.
func (t *tail) sorted() []version {
	shift := 64 - min(16, bits.Len(uint(len(t.versions))))
	group := func(v version) uint64 { return binary.BigEndian.Uint64(v.key[:]) >> shift }
	sorted, ends := make([]version, len(t.versions)), make([]uint32, 1<<(64-shift)+1)
	for _, v := range t.versions {
		ends[group(v)+1]++
	}
	for i := range ends[1:] {
		ends[i+1] += ends[i]
	}
	for _, v := range t.versions {
		sorted[ends[group(v)]] = v
		ends[group(v)]++
	}
	start := uint32(0)
	for _, end := range ends {
		slices.SortFunc(sorted[start:end], compareVersions)
		start = end
	}
	return sorted
}

// seal finishes a frozen tail, makes it durable, and opens it as a sealed file. Readers may go on meanwhile.
func (t *tail) seal(dir disk.Dir) (*file, error) {
	if err := t.writer.finish(slices.Values(t.sorted()), t.offsets, *t.frozen); err != nil {
		return nil, err
	}
	if err := t.file.flush(); err != nil {
		return nil, err
	}
	name := fileName(t.frozen.After, t.frozen.Last)
	if err := dir.Publish(t.file, t.name, name); err != nil {
		return nil, err
	}
	return openFile(dir, name)
}

// bufferedFile takes writes in memory, and reads them back from there until a
// flush. So no lock is held while a write waits for room on a full disk.
type bufferedFile struct {
	disk.File
	mu      sync.RWMutex
	flushed int64
	pending []byte
}

func (f *bufferedFile) Write(data []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.pending = append(f.pending, data...)
	return len(data), nil
}

// ReadAt must not cross the bounds of a Write.
func (f *bufferedFile) ReadAt(data []byte, offset int64) (int, error) {
	f.mu.RLock()
	defer f.mu.RUnlock()
	if offset >= f.flushed {
		return copy(data, f.pending[offset-f.flushed:]), nil
	}
	return f.File.ReadAt(data, offset)
}

func (f *bufferedFile) flush() error {
	if _, err := f.File.Write(f.pending); err != nil {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.flushed, f.pending = f.flushed+int64(len(f.pending)), f.pending[:0]
	if cap(f.pending) > 1<<20 {
		f.pending = nil
	}
	return nil
}

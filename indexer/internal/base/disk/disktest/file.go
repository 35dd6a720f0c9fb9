package disktest

import (
	"bytes"
	"slices"
	"syscall"
)

type file struct {
	fs   *Memory
	path string
	*node
}

func (f *file) Close() error { return nil }

func (f *file) Sync() error {
	return f.fs.sync(f.path, func() error {
		f.synced, f.settled = slices.Clip(f.data), len(f.data)
		return nil
	})
}

func (f *file) Write(p []byte) (int, error) {
	f.fs.mu.Lock()
	defer f.fs.mu.Unlock()
	n := int(min(int64(len(p)), f.fs.free))
	f.data, f.fs.free = append(f.data, p[:n]...), f.fs.free-int64(n)
	if n < len(p) {
		return n, syscall.ENOSPC
	}
	return n, nil
}

func (f *file) Allocate(size int64) error {
	f.fs.mu.Lock()
	defer f.fs.mu.Unlock()
	if size-f.allocated > f.fs.free {
		return syscall.ENOSPC
	}
	f.allocated, f.fs.free = size, f.fs.free-(size-f.allocated)
	return nil
}

func (f *file) ReadAt(p []byte, offset int64) (int, error) {
	f.fs.mu.Lock()
	defer f.fs.mu.Unlock()
	return bytes.NewReader(f.data).ReadAt(p, offset)
}

func (f *file) Truncate(size int64) error {
	f.fs.mu.Lock()
	defer f.fs.mu.Unlock()
	if f.allocated > 0 {
		f.allocated, f.fs.free = size, f.fs.free+f.allocated-size
		return nil
	}
	f.fs.free += int64(len(f.data)) - size
	f.data, f.settled = f.data[:size:size], min(f.settled, int(size))
	return nil
}

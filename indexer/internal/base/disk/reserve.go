package disk

import (
	"context"
	"errors"
	"sync"
	"syscall"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
)

const (
	reserveName = "reserve" + Unfinished
	// reserveSteps is how many parts the reserve is given up in, so that others do not get all of it at once.
	reserveSteps = 16
	roomInterval = 200 * time.Millisecond
)

// Space is the size of a volume, and what is free of it, in bytes.
type Space struct {
	Free, Total int64
}

// Floor is the free space below which a volume counts as full, and takes no more documents.
func (s Space) Floor() int64 { return min(s.Total/20, 128<<20) }

// Room is what merges may use. They get half of the floor, so that they can still drop what has been deleted.
func (s Space) Room() int64 { return s.Free - s.Floor()/2 }

// IsFull reports whether an error means that the volume has no room.
func IsFull(err error) bool { return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) }

// Reserve is a file system for what must go on when the volume is full. It holds
// some space back, and spends that when a write finds no room. With none left, a write waits.
//
// A failed sync is not retried here: it is fatal whatever its cause.
type Reserve struct {
	FS
	ctx context.Context
	dir Dir

	mu sync.Mutex
	// file has no name, so the space comes back when the process ends, and a restart has room.
	file       File
	held, goal int64
}

// NewReserve returns the reserve of a directory's volume. Writes stop waiting when ctx ends.
func NewReserve(ctx context.Context, dir Dir) *Reserve {
	r := &Reserve{FS: dir.FS, ctx: ctx, dir: dir}
	r.Refill(dir.Space())
	return r
}

// Refill takes back what has been spent, if the volume is not full. A failure leaves it for the next call.
func (r *Reserve) Refill(space Space) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.goal = min(space.Floor()/2, 8<<20)
	if r.held >= r.goal || space.Free < space.Floor() || r.ctx.Err() != nil {
		return
	}
	if r.file == nil {
		file, err := r.FS.Create(r.dir.Join(reserveName))
		if err != nil {
			return
		}
		r.file = file
		_ = r.dir.Remove(reserveName) // With a name it serves as well, until the next start replaces it.
	}
	if r.file.Allocate(r.goal) == nil {
		r.held = r.goal
	}
}

// Close gives the space back.
func (r *Reserve) Close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.file != nil {
		_ = r.file.Close() // It holds nothing.
	}
	r.file, r.held = nil, 0
}

func (r *Reserve) spend() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.held == 0 {
		return false
	}
	r.held = max(0, r.held-r.goal/reserveSteps-1)
	return r.file.Truncate(r.held) == nil
}

func (r *Reserve) insist(attempt func() error) error {
	for {
		if err := attempt(); !IsFull(err) || !r.spend() && !notify.Pause(r.ctx, roomInterval) {
			return err
		}
	}
}

// Create implements FS.
func (r *Reserve) Create(path string) (File, error) {
	var file File
	err := r.insist(func() (err error) { file, err = r.FS.Create(path); return err })
	return insistentFile{file, r}, err
}

// Open implements FS.
func (r *Reserve) Open(path string) (File, error) {
	file, err := r.FS.Open(path)
	return insistentFile{file, r}, err
}

// Mkdir implements FS.
func (r *Reserve) Mkdir(path string) error { return r.insist(func() error { return r.FS.Mkdir(path) }) }

// Rename implements FS.
func (r *Reserve) Rename(from, to string) error {
	return r.insist(func() error { return r.FS.Rename(from, to) })
}

type insistentFile struct {
	File
	reserve *Reserve
}

func (f insistentFile) Write(data []byte) (written int, err error) {
	err = f.reserve.insist(func() error {
		n, err := f.File.Write(data[written:])
		written += n
		return err
	})
	return written, err
}

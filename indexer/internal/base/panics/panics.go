// Package panics turns a panic into an error, and tells a damaged file from a bug.
//
// A panic is damage only with evidence: a memory fault inside a mapped file, or an input that fails its checksum.
// Any other is a bug. Its stack is logged, it is counted, and nothing is dropped or rebuilt for it.
package panics

import (
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
)

// ErrBug is wrapped by the error for a panic that no damage explains.
var ErrBug = errors.New("this is a bug in Colonnade, and no sign of a damaged disk")

var (
	bugs atomic.Int64
	// loggers has a *slog.Logger under each key. A panic belongs to the process, which may hold several indexers.
	loggers sync.Map
	// rechecking keeps a query that panics over and over from spending more than one core on checksums.
	rechecking sync.Mutex
)

// Bugs returns how many panics of this process were bugs.
func Bugs() int64 { return bugs.Load() }

// LogTo sends the stacks of bugs to a logger, until stop is called. With none, they go to the default logger.
func LogTo(logger *slog.Logger) (stop func()) {
	key := new(byte)
	loggers.Store(key, logger)
	return func() { loggers.Delete(key) }
}

// Recover turns a panic of the function that defers it into that function's error. It must be deferred directly:
//
//	defer panics.Recover(&err, debug.SetPanicOnFault(true), recheck)
//
// It sets the goroutine back to panicOnFault. recheck verifies the checksums of what the function
// read without checking them. It is called only after a panic, and may be nil.
func Recover(err *error, panicOnFault bool, recheck func() error) {
	if cause := recover(); cause != nil {
		*err = explain(cause, recheck)
	}
	debug.SetPanicOnFault(panicOnFault)
}

// Catch runs work, and returns a panic of it as an error. A memory fault still ends the process,
// since work may meet one anywhere that it reads a mapped file, also under a lock that nobody would release.
func Catch(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = explain(cause, nil)
		}
	}()
	return work()
}

// CatchFaults is Catch for work that shares no lock with others. It also returns a memory fault as an error.
func CatchFaults(work func() error) (err error) {
	defer Recover(&err, debug.SetPanicOnFault(true), nil)
	return work()
}

// explain runs on the stack that panicked.
func explain(cause any, recheck func() error) error {
	if fault, ok := cause.(interface{ Addr() uintptr }); ok {
		if path, offset, mapped := disk.MappedAt(fault.Addr()); mapped {
			return disk.Damaged(path, fmt.Sprintf("the disk cannot give its byte %d", offset))
		}
	}
	if recheck != nil {
		rechecking.Lock()
		err := CatchFaults(recheck)
		rechecking.Unlock()
		if errors.Is(err, disk.ErrDamaged) {
			return err
		}
	}
	bugs.Add(1)
	text := fmt.Sprint(cause)
	logStack(text, string(debug.Stack()))
	return fmt.Errorf("the indexer panicked with %.200q; %w: please report it, with the stack from the indexer's log", text, ErrBug)
}

func logStack(cause, stack string) {
	const message = "a bug has failed a request"
	logged := false
	for _, logger := range loggers.Range {
		logger.(*slog.Logger).Error(message, "panic", cause, "stack", stack)
		logged = true
	}
	if !logged {
		slog.Error(message, "panic", cause, "stack", stack)
	}
}

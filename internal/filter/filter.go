// Package filter owns the child processes that turn files into text: their
// pool, their limits, and both ends of the talk with them. It reads no file
// format; internal/extract/child does.
package filter

import (
	"errors"
	"fmt"
	"time"
)

// The limits of a Result.
const (
	// MaxText is the most bytes of Text, and MaxTextJSON those of its spelling in JSON.
	MaxText     = 4 << 20
	MaxTextJSON = 12 << 20
	// MaxValue is the most bytes of Title, Abstract and each author, also after NFKD and case folding.
	MaxValue   = 1000
	MaxAuthors = 32
)

const (
	defaultTimeout = 30 * time.Second
	defaultMemory  = 512 << 20
	defaultWorkers = 2
	// setUpTimeout is for what no file is to blame for: starting, and compiling PDFium.
	setUpTimeout = 3 * time.Minute
	idleTimeout  = 30 * time.Second
)

// Config describes a Pool. Zero values are defaults.
type Config struct {
	// Command is the argv of a process that calls Serve.
	Command []string
	// CacheDir keeps compiled code between children. Without it, each child that meets a PDF compiles for seconds.
	CacheDir string
	// Timeout is for one file.
	Timeout time.Duration
	// MemoryBytes is for one child.
	MemoryBytes int64
	// Workers is how many files are read at a time.
	Workers int
}

// Result is what a file holds. All strings are valid UTF-8. A file of a format that has no filter has only a ContentType.
type Result struct {
	ContentType, Title, Abstract, Text string
	Authors                            []string
	// Created is what the content says of itself, and may be zero.
	Created time.Time
	// Omitted says what of the file is missing from Text and why. It is empty if nothing is.
	Omitted string
}

// BadFile is an error that is the file's fault. Any other error is worth a retry.
type BadFile struct{ Reason string }

func (b *BadFile) Error() string { return b.Reason }

// IsBad reports whether an error is, or wraps, a BadFile.
func IsBad(err error) bool {
	_, bad := errors.AsType[*BadFile](err)
	return bad
}

// Bad returns a BadFile with a formatted reason.
func Bad(format string, args ...any) error {
	return &BadFile{Reason: fmt.Sprintf(format, args...)}
}

// OutOfMemory is the BadFile of a file that cannot be read within limit bytes.
func OutOfMemory(limit int64) error {
	return Bad("reading it takes more memory than the limit of %d MiB", limit>>20)
}

// Encrypted is the BadFile of a file that cannot be read without a password or a key.
func Encrypted() error { return Bad("it is encrypted, and cannot be read without its password or key") }

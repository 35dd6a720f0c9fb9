package pdf

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"

	"github.com/klippa-app/go-pdfium"
	"github.com/klippa-app/go-pdfium/webassembly"
	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"
	"golang.org/x/sys/unix"
)

// compileBytes is the least memory in which compiling succeeds. With less it would spend a long time and then fail, for each file.
const compileBytes = 320 << 20

// Engine is PDFium, compiled. It reads one file at a time.
type Engine struct {
	pool   pdfium.Pool
	memory memory
	limit  int64
}

// NewEngine compiles PDFium, which takes seconds unless cacheDir has the result.
// A cache that is missing, read-only, full or damaged only costs that time. memoryBytes is the limit of the whole process.
func NewEngine(cacheDir string, memoryBytes int64) (*Engine, error) {
	e := &Engine{limit: memoryBytes}
	defer debug.FreeOSMemory()
	if cacheDir != "" && e.startCached(filepath.Join(cacheDir, "pdfium")) == nil {
		return e, nil
	}
	if err := e.mayCompile(); err != nil {
		return nil, err
	}
	if err := e.start(wazero.NewRuntimeConfig()); err != nil {
		return nil, fmt.Errorf("cannot start PDFium: %w", err)
	}
	return e, nil
}

func (e *Engine) mayCompile() error {
	if e.limit < compileBytes {
		return fmt.Errorf("the PDF filter needs %d MiB of memory to start, and a filter process has %d MiB", compileBytes>>20, e.limit>>20)
	}
	return nil
}

func (e *Engine) startCached(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	lock, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer func() { _ = lock.Close() }()
	// The second child waits for the first one's work. Where there are no locks, it does that work again.
	_ = unix.Flock(int(lock.Fd()), unix.LOCK_EX)
	stored, _ := filepath.Glob(filepath.Join(dir, "wazero-*", "*"))
	if len(stored) == 0 {
		if err := errors.Join(e.mayCompile(), unix.Access(dir, unix.W_OK)); err != nil {
			return err
		}
	}
	cache, err := wazero.NewCompilationCacheWithDir(dir)
	if err != nil {
		return err
	}
	err = e.start(wazero.NewRuntimeConfig().WithCompilationCache(cache))
	if now, _ := filepath.Glob(filepath.Join(dir, "wazero-*", "*")); err != nil || len(now) > len(stored) {
		// What was there is damaged, or is of another version or processor.
		for _, name := range stored {
			_ = os.Remove(name)
		}
	}
	if err != nil {
		return errors.Join(err, cache.Close(context.Background()))
	}
	return nil
}

func (e *Engine) start(config wazero.RuntimeConfig) (err error) {
	e.pool, err = webassembly.Init(webassembly.Config{
		Context:  experimental.WithMemoryAllocator(context.Background(), &e.memory),
		MaxTotal: 1,
		// Without this, PDFium would see the whole file system.
		FSConfig:      wazero.NewFSConfig(),
		RuntimeConfig: config.WithCoreFeatures(api.CoreFeaturesV2 | experimental.CoreFeaturesExceptionHandling).WithDebugInfoEnabled(false),
		Stdout:        io.Discard,
		Stderr:        io.Discard,
	})
	return err
}

// memory is WebAssembly's, mapped outside Go's heap: there it would be copied as it grows, and stay after the file.
type memory struct {
	mapped []byte
	// exhausted says that the present file has been refused memory.
	exhausted bool
}

// reserve maps as much as the process may still have, up to most. Pages cost nothing until they are used.
func (m *memory) reserve(most int64) (err error) {
	const least, step = 32 << 20, 16 << 20
	m.exhausted = false
	for size := max(most, least); size >= least; size -= step {
		if m.mapped, err = unix.Mmap(-1, 0, int(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON); err == nil {
			break
		}
	}
	return err
}

func (m *memory) release() {
	_ = unix.Munmap(m.mapped) // It fails only for what was not mapped.
	m.mapped = nil
}

func (m *memory) Allocate(_, _ uint64) experimental.LinearMemory { return m }

func (m *memory) Reallocate(size uint64) []byte {
	if size > uint64(len(m.mapped)) {
		m.exhausted = true
		return nil
	}
	return m.mapped[:size]
}

// Free leaves the work to release, which also runs when an instance fails to start or to close.
func (m *memory) Free() {}
